//! What a command hands over: tables, JSON, pictures and an HTML report.

pub(crate) mod csv;
pub(crate) mod dxf;
mod figure;
mod html;
pub(crate) mod pictures;
pub(crate) mod sweep;

use rayon::prelude::*;
use serde_json::{Value, json};

pub(crate) use figure::Figure;
pub(crate) use html::animation;

use crate::config::{Config, FORMAT_VERSION};
use crate::store::{Folder, REPORT};
use crate::{Result, Warning};

/// The findings of one command, for the terminal, the JSON summary and the report alike.
#[derive(Default)]
pub(crate) struct Findings {
    /// Each headline figure's name and its text.
    pub headline: Vec<(&'static str, String)>,
    /// Whether the result is good, and the sentence that says so.
    pub verdict: Option<(bool, String)>,
    /// A header, then rows.
    pub table: Vec<Vec<String>>,
    pub warnings: Vec<Warning>,
    /// The command's own fields of the JSON summary.
    pub fields: Value,
    pub figures: Vec<Figure>,
    /// The data behind the time slider.
    pub animation: Option<Value>,
}

/// The names of a command and of its files.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Product {
    pub command: &'static str,
    /// The files that it writes besides its summary, pictures and report.
    pub tables: &'static [&'static str],
    /// Every picture that it may draw.
    pub pictures: &'static [&'static str],
}

impl Product {
    /// The name of its JSON summary.
    pub fn summary(self) -> String {
        format!("{}.json", if self.command == "run" { "summary" } else { self.command })
    }

    /// The names of its files besides the summary.
    pub fn files(self, draws: bool) -> Vec<String> {
        let mut files: Vec<String> = self.tables.iter().map(|&name| name.to_owned()).collect();
        if draws && !self.pictures.is_empty() {
            let pair = |name| ["png", "svg"].map(|kind| format!("{name}.{kind}"));
            files.extend(self.pictures.iter().flat_map(pair).chain([REPORT.to_owned()]));
        }
        files
    }
}

impl Findings {
    pub fn summary(&self, product: Product, config: &Config) -> Value {
        let mut summary = json!({
            "format_version": FORMAT_VERSION,
            "version": env!("CARGO_PKG_VERSION"),
            "command": product.command,
        });
        for (name, value) in self.fields.as_object().into_iter().flatten() {
            summary[name] = value.clone();
        }
        summary["warnings"] = self.warnings.iter().map(Warning::to_string).collect();
        summary["config"] = json!(config.resolved());
        summary["config_toml"] = config.to_toml().into();
        summary
    }

    /// Writes the pictures and the report, if there are any figures.
    pub fn illustrate(
        &self,
        folder: &mut Folder,
        product: Product,
        name: &str,
        config: &Config,
    ) -> Result<()> {
        if self.figures.is_empty() {
            return Ok(());
        }
        let pictures: Vec<_> = self.figures.par_iter().map(Figure::render).collect();
        for (figure, picture) in self.figures.iter().zip(&pictures) {
            debug_assert!(product.pictures.contains(&figure.name));
            folder.put(&format!("{}.png", figure.name), &picture.png)?;
            folder.put(&format!("{}.svg", figure.name), &picture.svg)?;
        }
        folder.put(REPORT, html::page(self, &pictures, product.command, name, config))
    }
}
