//! The description of a calibrator, from a TOML file or from Rust.
//!
//! Fields have the names and units of the file's keys. They are checked when a
//! [`Model`](crate::Model) is made from them.

mod key;
mod origin;
mod parse;
mod plans;
mod schema;
mod tables;
mod value;

use std::path::{Path, PathBuf};

use toml::{Table, Value};

pub(crate) use key::{Key, Range};
use origin::Origin;
pub(crate) use plans::{Axis, Bounds, Plans, Spread, Steps, Subject, Variation};
pub(crate) use schema::schema;
pub use tables::{
    Analysis, Aperture, ApertureKind, Diffuser, Grating, MonteCarlo, Mounting, Pass, PassKind,
    Pattern, Sampler, Sun,
};
pub(crate) use tables::{Objective, Optimize, Tolerance};
pub(crate) use value::{Kind, number, to_text};

use crate::{Error, Result};

/// The version of the config format, and of the JSON files that hold a config.
pub(crate) const FORMAT_VERSION: i64 = 1;

const TABLES: [(&str, &[Key]); 11] = [
    ("grating", Grating::KEYS),
    ("diffuser", Diffuser::KEYS),
    ("aperture", Aperture::KEYS),
    ("sun", Sun::KEYS),
    ("pass", Pass::KEYS),
    ("mounting", Mounting::KEYS),
    ("analysis", Analysis::KEYS),
    ("monte_carlo", MonteCarlo::KEYS),
    ("sweep", &[]),
    ("optimize", Optimize::KEYS),
    ("tolerance", Tolerance::KEYS),
];

/// A calibrator, the Sun's pass over it, and what to do with them.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Config {
    /// The plate of holes.
    pub grating: Grating,
    /// The plate that the spots land on.
    pub diffuser: Diffuser,
    /// The instrument's entrance.
    pub aperture: Aperture,
    /// The source.
    pub sun: Sun,
    /// The Sun's path.
    pub pass: Pass,
    /// The grating's attitude, for a pass on an orbit.
    pub mounting: Mounting,
    /// How jitter is taken from the transmittance.
    pub analysis: Analysis,
    /// The cross-check by ray tracing, if one is wanted.
    pub monte_carlo: Option<MonteCarlo>,
    pub(crate) optimize: Option<Optimize>,
    pub(crate) tolerance: Option<Tolerance>,
    pub(crate) plans: std::sync::Arc<Plans>,
    origin: std::sync::Arc<Origin>,
}

impl Config {
    /// Reads a TOML file. Paths in it are relative to its folder.
    ///
    /// # Errors
    /// The file cannot be read, is not TOML, or has an unknown key or a value of the wrong type.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        parse::parse(&crate::input::read_file(path, crate::limits::CONFIG_BYTES)?.text, Some(path))
    }

    /// Reads TOML text. Paths in it are relative to the working directory.
    ///
    /// # Errors
    /// As for [`Self::load`].
    pub fn from_toml(text: &str) -> Result<Self> {
        parse::parse(text, None)
    }

    /// Changes one key, as `--set grating.pitch_mm=3.1` does. An empty value restores the default.
    ///
    /// Setting `hole_diameter_mm` or `open_fraction` removes the other. Setting a `pattern` or a
    /// pass's `kind` removes the keys that it has no use for.
    ///
    /// # Errors
    /// There is no such key, or the value has the wrong type.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.set_all(&[(key, value)])
    }

    /// Changes several keys. Their order does not matter, except that a later value replaces an earlier.
    pub(crate) fn set_all(&mut self, changes: &[(&str, &str)]) -> Result<()> {
        let mut known = Vec::new();
        for &(name, text) in changes {
            let (name, flag) =
                (name.trim(), crate::words::printable(&format!("--set {name}={text}")));
            let value = (!text.trim().is_empty()).then(|| value::from_text(text));
            let located = |error: Error| error.within(&flag, None);
            if Plans::holds(name) {
                std::sync::Arc::make_mut(&mut self.plans)
                    .set(name, value.as_ref())
                    .map_err(located)?;
                continue;
            }
            let key = Key::named(name).map_err(located)?;
            std::sync::Arc::make_mut(&mut self.origin).flags.push((key.name, flag));
            known.push((key, value.map(|value| self.with_path_from_shell(key, value))));
        }
        let changes: Vec<_> = known.iter().map(|(key, value)| (*key, value.as_ref())).collect();
        self.change(&changes).map_err(|error| self.locate(error))
    }

    /// Replaces the varied keys of `[sweep]` or `[optimize]`, if any are given.
    pub(crate) fn vary(&mut self, table: &str, varied: &[(&str, &str)]) -> Result<()> {
        let plans = std::sync::Arc::make_mut(&mut self.plans);
        for (index, &(name, text)) in varied.iter().enumerate() {
            match (index, table) {
                (0, "sweep") => plans.axes.clear(),
                (0, _) => plans.bounds.clear(),
                _ => {}
            }
            let flag = crate::words::printable(&format!("--vary {name}={text}"));
            if varied[..index].iter().any(|(earlier, _)| *earlier == name) {
                return Err(Error::new(
                    "this key is varied twice",
                    "give all of its values in one flag",
                )
                .within(flag, None));
            }
            let value = if text.trim().starts_with('[') && !name.starts_with("mounting") {
                value::from_text(text)
            } else {
                text.into()
            };
            plans
                .set(&format!("{table}.{name}"), Some(&value))
                .map_err(|error| error.within(flag, None))?;
        }
        Ok(())
    }

    /// A relative path that is not beside the config, but is in the working directory, means that one.
    fn with_path_from_shell(&self, key: &Key, value: Value) -> Value {
        match value.as_str().map(Path::new) {
            Some(path) if key.kind == Kind::Path && !self.path(path).exists() && path.exists() => {
                absolute(path).to_string_lossy().as_ref().into()
            }
            _ => value,
        }
    }

    /// A study's design: this config with each of `keys` set to its value.
    pub(crate) fn with_values(
        &self,
        keys: impl Iterator<Item = &'static Key>,
        values: &[Value],
    ) -> Result<Self> {
        let mut config = self.clone();
        config.change(&keys.zip(values.iter().map(Some)).collect::<Vec<_>>())?;
        Ok(config)
    }

    /// Stores values, and removes the keys that they replace.
    fn change(&mut self, changes: &[(&'static Key, Option<&Value>)]) -> Result<()> {
        let given =
            |name: &str| changes.iter().any(|(key, value)| key.name == name && value.is_some());
        if given("grating.open_fraction") || given("grating.hole_diameter_mm") {
            (self.grating.open_fraction, self.grating.hole_diameter_mm) = (None, None);
        }
        for (key, value) in changes {
            key.store(self, *value)?;
        }
        if given("grating.pattern") || given("pass.kind") {
            for key in Key::all() {
                if !key.applies(self) && given(key.selector(self).0) {
                    key.store(self, None)?;
                }
            }
        }
        Ok(())
    }

    /// Checks each key by itself.
    pub(crate) fn check(&self) -> Result<()> {
        required(&self.grating.pattern, "grating.pattern")?;
        Key::all().try_for_each(|key| key.check(self))
    }

    /// Gives an error the file and line of its key.
    pub(crate) fn locate(&self, error: Error) -> Error {
        self.origin.locate(error)
    }

    /// Where a file that the config names is.
    pub(crate) fn path(&self, file: &Path) -> PathBuf {
        self.origin.file.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).join(file)
    }

    /// The files that the config names, in its keys and in its sweep.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let own = Key::all().filter(|key| key.kind == Kind::Path).filter_map(|key| (key.get)(self));
        let swept = self.plans.axes.iter().filter(|axis| axis.key.kind == Kind::Path);
        let files = own.chain(swept.flat_map(|axis| (0..axis.len()).map(|step| axis.at(step))));
        files.map(|file| self.path(Path::new(&to_text(&file)))).collect()
    }

    /// Every key that is in use, with defaults filled in and paths made absolute.
    pub(crate) fn resolved(&self) -> Table {
        let mut root = Table::new();
        let mut insert = |table: &str, field: &str, value: Value| {
            if let Value::Table(table) = root.entry(table).or_insert_with(|| Table::new().into()) {
                table.insert(field.to_owned(), value);
            }
        };
        for key in Key::all().filter(|key| key.applies(self)) {
            match self.value_in_use(key) {
                Some(Value::String(file)) if key.kind == Kind::Path => {
                    let path = absolute(&self.path(Path::new(&file)));
                    insert(key.table(), key.field(), path.to_string_lossy().as_ref().into());
                }
                Some(value) => insert(key.table(), key.field(), value),
                None => {}
            }
        }
        for (table, field, value) in self.plans.entries() {
            insert(table, field, value);
        }
        root
    }

    /// A key's value, or that of the key it follows by default.
    pub(crate) fn value_in_use(&self, key: &Key) -> Option<Value> {
        (key.get)(self).or_else(|| match key.name {
            "grating.pitch_y_mm" => self.grating.pitch_mm.map(Value::Float),
            "aperture.depth_mm" => self.diffuser.distance_mm.map(Value::Float),
            _ => None,
        })
    }

    /// The config as TOML that gives the same results from any folder.
    pub fn to_toml(&self) -> String {
        let mut text = format!("format_version = {FORMAT_VERSION}\n");
        for (name, table) in self.resolved() {
            text += &format!("\n[{name}]\n");
            for (field, value) in table.as_table().into_iter().flatten() {
                text += &format!("{field} = {value}\n");
            }
        }
        text
    }
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// The value of a key that has no default.
pub(crate) fn required<'a, T>(value: &'a Option<T>, name: &str) -> Result<&'a T> {
    value.as_ref().ok_or_else(|| {
        let cure = Key::named(name)
            .map(|key| format!("add {} to [{}]: {}", key.field(), key.table(), key.kind.wanted()));
        Error::missing_key(name, cure.unwrap_or_default())
    })
}

#[cfg(test)]
mod tests;
