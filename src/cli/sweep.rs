//! `sunjitter sweep`.

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::Ending;
use super::job::{Common, Job};
use crate::model::Files;
use crate::report::{Findings, Product, pictures};
use crate::study::sweep::{self, Digest, Grid, Identity, Journal, Ranked, Shard, Start};
use crate::words::{counted, percent, rounded};
use crate::{Model, Result, Warning, WarningKind};

/// Compute the jitter for every combination of some keys' values
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter sweep design.toml --vary grating.pitch_mm=2:4:41 --vary grating.pattern=hexagonal,rectangular"
)]
pub(super) struct Arguments {
    /// A key and its values, as START:STOP:COUNT or A,B,C. May be repeated. Replaces the config's sweep table
    #[arg(long, value_name = "TABLE.KEY=VALUES")]
    vary: Vec<String>,
    /// Finish an interrupted sweep, or start it if there is none
    #[arg(long)]
    resume: bool,
    /// Discard an unfinished sweep, and start again
    #[arg(long, conflicts_with = "resume")]
    restart: bool,
    /// Compute only part K of N, counted from 1, for `sunjitter merge` to join
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    pub common: Common,
}

pub(super) const PRODUCT: Product =
    Product { command: "sweep", pictures: &["sweep", "sweep_best", "pareto"] };

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &arguments.vary)?;
    let (grid, files, shard) =
        (Grid::new(&job.config)?, Files::default(), arguments.shard.unwrap_or(Shard::WHOLE));
    let identity = Identity::new(&grid, shard, &job.name);
    grid.check_base(&files)?;
    let stem = arguments.shard.map_or_else(|| "sweep".to_owned(), Shard::stem);
    let start = match (arguments.resume, arguments.restart) {
        (true, _) => Start::Resume,
        (_, true) => Start::Restart,
        _ => Start::New,
    };
    job.folder.create()?;
    let mut journal = Journal::open(job.folder.path(), &stem, &grid, &identity, start)?;
    // The table is safe to abandon at any moment, so without this handler only the advice is lost.
    let _ = ctrlc::set_handler(|| {
        let _ = writeln!(
            std::io::stderr(),
            "\nInterrupted. The same command with --resume finishes the sweep."
        );
        std::process::exit(130);
    });
    sweep::fill(&grid, shard, &files, &mut journal, &job.progress)?;
    journal.settle()?;
    let findings = match arguments.shard {
        None => findings(&job, &grid, &identity, &journal.path, &files)?,
        Some(Shard { number, count }) => {
            job.product = Product { command: "sweep --shard", pictures: &[] };
            let rows = format!(
                "{number} of {count}, with {} of the {} designs",
                counted(journal.rows),
                counted(grid.len())
            );
            let headline = vec![
                ("Shard", rows),
                ("Next", format!("sunjitter merge {}", job.folder.path().display())),
            ];
            Findings { headline, fields: json!({ "identity": identity }), ..Findings::default() }
        }
    };
    job.folder.adopt(&format!("{stem}.csv"), journal.path.clone());
    job.folder.retire(&format!("{stem}.partial.json"));
    job.finish(&format!("{stem}.json"), &findings)
}

/// What a finished table shows.
pub(super) fn findings(
    job: &Job,
    grid: &Grid,
    identity: &Identity,
    table: &Path,
    files: &Files,
) -> Result<Findings> {
    let digest = Digest::read(table, grid, job.draws())?;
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
    if job.draws() {
        findings.figures = pictures::sweep::figures(&job.name, grid, &digest);
    }
    Ok(findings)
}
