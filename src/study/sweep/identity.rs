//! What a sweep's rows depend on. Rows are joined only if it is the same.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use toml::Table;

use super::{Grid, Shard};
use crate::config::{Config, FORMAT_VERSION, Key, Kind};
use crate::{Error, Result};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    /// The resolved config as TOML, with its `[sweep]`.
    config: String,
    /// Each file that the config names, and its SHA-256.
    files: Vec<(String, String)>,
    pub shard: Shard,
    /// What titles call the sweep. It is not compared.
    pub name: String,
}

impl Identity {
    pub fn new(grid: &Grid, shard: Shard, name: &str) -> Self {
        let hashed = |path: std::path::PathBuf| {
            (
                path.file_name().unwrap_or_default().display().to_string(),
                sha256(&path).unwrap_or_default(),
            )
        };
        Self {
            config: grid.config.to_toml(),
            files: grid.config.inputs().into_iter().map(hashed).collect(),
            shard,
            name: name.to_owned(),
        }
    }

    /// From the `identity` field of a JSON file.
    pub fn read(path: &Path) -> Result<Self> {
        let text = crate::input::read_file(path, 16 * crate::limits::CONFIG_BYTES)?.text;
        let damaged = |error: serde_json::Error| {
            Error::new(
                format!("this is not a sweep's record: {error}"),
                "run that sweep again with --restart",
            )
        };
        let parse = || {
            let mut record: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
            if record["format_version"].as_i64().is_some_and(|version| version > FORMAT_VERSION) {
                return Err(Error::new("a later sunjitter wrote this", "upgrade sunjitter"));
            }
            serde_json::from_value(
                record.get_mut("identity").map(serde_json::Value::take).unwrap_or_default(),
            )
            .map_err(damaged)
        };
        parse().map_err(|error| error.within(path.display(), None))
    }

    pub fn config(&self) -> Result<Config> {
        Config::from_toml(&self.config)
    }

    /// The first thing in which two sweeps differ. Comments, spelling and folders do not count, and
    /// neither do keys that a later release adds with a default.
    pub fn difference(&self, other: &Self) -> Result<Option<String>> {
        let (own, others) = (self.config()?, other.config()?);
        let [own_keys, other_keys] = [&own, &others].map(Config::resolved);
        let value = |table: &Table, key: &Key| {
            table.get(key.table())?.get(key.field()).map(ToString::to_string)
        };
        let differs = |key: &&Key| {
            key.shapes_curve()
                && key.kind != Kind::Path
                && value(&own_keys, key) != value(&other_keys, key)
        };
        let axes = |config: &Config| {
            config
                .plans
                .axes
                .iter()
                .map(|axis| (axis.key.name, axis.to_value().to_string()))
                .collect::<Vec<_>>()
        };
        let file = self.files.iter().zip(&other.files).find(|(own, other)| own.1 != other.1);
        Ok(match (Key::all().find(differs), file) {
            (Some(key), _) => Some(key.name.to_owned()),
            _ if axes(&own) != axes(&others) || self.files.len() != other.files.len() => {
                Some("the varied keys or their values".to_owned())
            }
            (_, file) => file.map(|((name, _), _)| format!("the content of {name}")),
        })
    }
}

fn sha256(path: &Path) -> Option<String> {
    let file = File::open(path).ok().filter(|file| {
        file.metadata().is_ok_and(|data| data.is_file() && data.len() <= crate::limits::TABLE_BYTES)
    })?;
    let (mut file, mut hash) = (BufReader::new(file), Sha256::new());
    loop {
        let bytes = file.fill_buf().ok()?;
        if bytes.is_empty() {
            return Some(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect());
        }
        hash.update(bytes);
        let length = bytes.len();
        file.consume(length);
    }
}
