//! What a finished sweep, or one shard of it, shows.

use std::path::Path;

use serde_json::json;

use crate::config::Config;
use crate::report::digest::{Digest, Ranked};
use crate::report::{Figure, Findings, Product, Report, pictures};
use crate::store::sweep::{Identity, Table};
use crate::study::grid::Grid;
use crate::words::{counted, percent, rounded};
use crate::{Result, Warning, WarningKind};

pub(crate) const PRODUCT: Product = Product {
    command: "sweep",
    tables: &["sweep.csv"],
    pictures: &["sweep", "sweep_best", "pareto"],
};

/// A shard's files are named after its number.
pub(crate) const SHARD: Product = Product { command: "sweep --shard", tables: &[], pictures: &[] };

/// A whole sweep. Its table is already written, since rows go to the disk as they come.
pub(crate) struct Swept<'a> {
    grid: &'a Grid,
    identity: &'a Identity,
    digest: Digest,
}

impl<'a> Swept<'a> {
    pub fn read(
        table: &Table,
        grid: &'a Grid,
        identity: &'a Identity,
        draws: bool,
    ) -> Result<Self> {
        Ok(Self { grid, identity, digest: Digest::read(table, grid, draws)? })
    }
}

impl Report for Swept<'_> {
    fn config(&self) -> &Config {
        self.grid.config()
    }

    fn findings(&self) -> Findings {
        findings(self)
    }

    fn figures(&self, name: &str) -> Vec<Figure> {
        pictures::sweep::figures(name, self.grid, &self.digest)
    }
}

/// A finished shard.
pub(crate) struct Part<'a> {
    pub grid: &'a Grid,
    pub identity: &'a Identity,
    pub folder: &'a Path,
}

impl Report for Part<'_> {
    fn config(&self) -> &Config {
        self.grid.config()
    }

    fn findings(&self) -> Findings {
        let (shard, designs) = (self.identity.shard, self.grid.len());
        let (own, all) = (counted(shard.rows(designs)), counted(designs));
        let headline = vec![
            (
                "Shard",
                format!("{} of {}, with {own} of the {all} designs", shard.number, shard.count),
            ),
            ("Next", format!("sunjitter merge {}", self.folder.display())),
        ];
        let warnings = self.identity.warning().into_iter().collect();
        Findings {
            headline,
            fields: json!({ "identity": self.identity }),
            warnings,
            ..Findings::default()
        }
    }

    fn figures(&self, _: &str) -> Vec<Figure> {
        Vec::new()
    }
}

fn findings(Swept { grid, identity, digest }: &Swept<'_>) -> Findings {
    let keys = || grid.axes().iter().map(|axis| axis.key.name);
    let sound = grid.len() - digest.undersampled - digest.inexact - digest.impossible;
    let inexact = match digest.inexact {
        0 => String::new(),
        count => format!(", {} inexact", counted(count)),
    };
    let counts = format!(
        "{} ok, {} undersampled{inexact}, {} impossible",
        counted(sound),
        counted(digest.undersampled),
        counted(digest.impossible)
    );
    let least = match digest.best.first() {
        Some(best) => best.scores.jitter_text(),
        None if digest.impossible == grid.len() => "none: no design is possible".to_owned(),
        None => "none: no design has figures that can be trusted".to_owned(),
    };
    let headline = vec![("Designs", counts), ("Least jitter", least)];
    let mut findings = Findings { headline, ..Findings::default() };
    let has_trend = digest.best.iter().any(|ranked| ranked.scores.detrend_degree > 0);
    if let Some(best) = digest.best.first() {
        let figures = ["transmittance", "peak to peak", "rms"];
        let header = keys().chain(figures).chain(has_trend.then_some("trend"));
        findings.table.push(header.map(str::to_owned).collect());
        // On a machine without the config's files, the table is still whole.
        let warnings = grid.outcome(best.design, &()).warnings;
        findings.warnings.extend(warnings.iter().map(|warning| warning.of("In the best design")));
    }
    for Ranked { design, scores } in &digest.best {
        let figures = [
            rounded(scores.mean_transmittance, 6),
            percent(scores.jitter_peak_to_peak_percent),
            percent(scores.jitter_rms_percent),
        ];
        let trend = has_trend.then(|| scores.trend_text().unwrap_or_default());
        findings.table.push([&grid.texts(*design)[..], &figures, trend.as_slice()].concat());
    }
    if digest.undersampled + digest.inexact > 0 {
        let doubt = format!(
            "{} designs are undersampled or inexact, and are left out of the best",
            counted(digest.undersampled + digest.inexact)
        );
        let advice =
            "The warnings column of sweep.csv gives the samples or tolerance that each needs";
        findings.warnings.push(Warning::new(WarningKind::Undersampled, doubt, advice));
    }
    findings.warnings.extend(digest.warnings.warnings(grid.len(), "designs"));
    if let Some(reason) = &digest.first_reason {
        let how_many = if digest.impossible == grid.len() {
            "No design is possible".to_owned()
        } else {
            format!("{} designs are impossible", counted(digest.impossible))
        };
        findings.warnings.push(Warning::new(
            WarningKind::Other,
            format!("{how_many} (the first: {reason})"),
            "The status column of sweep.csv gives each reason",
        ));
    }
    let described = |ranked: &Ranked| {
        let mut design: serde_json::Map<_, _> = keys()
            .map(str::to_owned)
            .zip(grid.values(ranked.design).iter().map(|value| json!(value)))
            .collect();
        design.extend(json!(ranked.scores).as_object().cloned().unwrap_or_default());
        design
    };
    findings.fields = json!({
        "designs": grid.len(),
        "undersampled": digest.undersampled,
        "inexact": digest.inexact,
    "impossible": digest.impossible,
        "best": digest.best.iter().map(described).collect::<Vec<_>>(),
        "identity": identity,
    });
    findings.warnings.extend(identity.warning());
    findings
}
