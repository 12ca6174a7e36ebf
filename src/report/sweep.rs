//! What a finished sweep shows.

use serde_json::json;

use super::{Findings, pictures};
use crate::model::Files;
use crate::study::sweep::{Digest, Grid, Identity, Ranked, Table};
use crate::words::{counted, percent, rounded};
use crate::{Model, Result, Warning, WarningKind};

/// What a finished table shows.
pub(crate) fn findings(
    name: &str,
    draws: bool,
    grid: &Grid,
    identity: &Identity,
    table: &Table,
    files: &Files,
) -> Result<Findings> {
    let digest = Digest::read(table, grid, draws)?;
    let keys = || grid.axes().iter().map(|axis| axis.key.name);
    let sound = grid.len() - digest.undersampled - digest.impossible;
    let counts = format!(
        "{} ok, {} undersampled, {} impossible",
        counted(sound),
        counted(digest.undersampled),
        counted(digest.impossible)
    );
    let mut findings = Findings { headline: vec![("Designs", counts)], ..Findings::default() };
    if let Some(best) = digest.best.first() {
        findings
            .headline
            .push(("Least jitter", format!("{} peak to peak", percent(best.jitter()))));
        findings.table.push(
            keys().chain(["transmittance", "peak to peak", "rms"]).map(str::to_owned).collect(),
        );
        // On a machine without the config's files, the table is still whole.
        let curve = grid
            .config_of(best.design)
            .and_then(|config| Model::with_files(&config, files)?.curve());
        findings.warnings = curve.map(|curve| curve.warnings).unwrap_or_default();
    }
    for Ranked { design, scores } in &digest.best {
        let figures = [
            rounded(scores.mean_transmittance, 6),
            percent(scores.jitter_peak_to_peak_percent),
            percent(scores.jitter_rms_percent),
        ];
        findings.table.push([&grid.texts(*design)[..], &figures].concat());
    }
    if digest.undersampled > 0 {
        let doubt = format!(
            "{} designs are undersampled, and are left out of the best",
            counted(digest.undersampled)
        );
        findings.warnings.push(Warning::new(
            WarningKind::Undersampled,
            doubt,
            "Raise pass.samples to judge them",
        ));
    }
    if let Some(reason) = &digest.first_reason {
        let doubt =
            format!("{} designs are impossible (the first: {reason})", counted(digest.impossible));
        findings.warnings.push(Warning::new(
            WarningKind::Other,
            doubt,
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
        "impossible": digest.impossible,
        "best": digest.best.iter().map(described).collect::<Vec<_>>(),
        "identity": identity,
    });
    if draws {
        findings.figures = pictures::sweep::figures(name, grid, &digest);
    }
    Ok(findings)
}
