//! `sunjitter sweep`.

use std::io::Write;

use serde_json::json;

use super::Ending;
use super::job::Common;
use crate::Result;
use crate::model::Files;
use crate::report::sweep::findings;
use crate::report::{Findings, Product};
use crate::study::sweep::{self, Grid, Identity, Journal, Shard, Start};
use crate::words::counted;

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

pub(super) const PRODUCT: Product = Product {
    command: "sweep",
    tables: &["sweep.csv"],
    pictures: &["sweep", "sweep_best", "pareto"],
};

/// A shard's files are named after its number.
const SHARD: Product = Product { command: "sweep --shard", tables: &[], pictures: &[] };

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let (product, stem) =
        arguments.shard.map_or((PRODUCT, "sweep".to_owned()), |shard| (SHARD, shard.stem()));
    let mut job = arguments.common.job_of_part(product, format!("{stem}.json"), &arguments.vary)?;
    if arguments.shard.is_some() {
        job.folder.reserve(&[format!("{stem}.csv")])?;
    }
    let (grid, files, shard) =
        (Grid::new(&job.config)?, Files::default(), arguments.shard.unwrap_or(Shard::WHOLE));
    let mut identity = Identity::new(&grid, shard, &job.name);
    grid.check_base(&files)?;
    let start = match (arguments.resume, arguments.restart) {
        (true, _) => Start::Resume,
        (_, true) => Start::Restart,
        _ => Start::New,
    };
    job.folder.create()?;
    let mut journal = Journal::open(&job.folder, &stem, &grid, &mut identity, start)?;
    // The table is safe to abandon at any moment, so without this handler only the advice is lost.
    let _ = ctrlc::set_handler(|| {
        let _ = writeln!(
            std::io::stderr(),
            "\nInterrupted. The same command with --resume finishes the sweep."
        );
        std::process::exit(130);
    });
    sweep::fill(&grid, shard, &files, &mut journal, &job.progress)?;
    let mut findings = match arguments.shard {
        None => findings(&job.name, job.draws(), &grid, &identity, &journal.table, &files)?,
        Some(Shard { number, count }) => {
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
    findings.warnings.extend(identity.warning());
    journal.finish(&mut job.folder)?;
    job.finish(&findings)
}
