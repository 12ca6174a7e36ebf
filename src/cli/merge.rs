//! `sunjitter merge`.

use std::path::{Path, PathBuf};

use super::job::{Job, Output};
use super::{Ending, sweep};
use crate::Result;
use crate::model::Files;
use crate::study::sweep::{Shards, Table};

/// Join a sweep's shards into the files that one machine would have written
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sunjitter merge output/design/sweep")]
#[command(mut_arg("out", |out| out.help("The folder for the results [default: that of the first shard]")))]
pub(super) struct Arguments {
    /// The folders that hold the shards, or the shards' CSV files
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let (shards, first) = (Shards::gather(&arguments.shards)?, &arguments.shards[0]);
    let usual = if first.is_dir() {
        first
    } else {
        first.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
    };
    let mut job = Job::new(
        shards.grid.config.clone(),
        shards.identity.name.clone(),
        sweep::PRODUCT,
        sweep::PRODUCT.summary(),
        &arguments.output,
        usual,
    )?;
    let mut joined = Ok(());
    job.folder.write("sweep.csv", |out| shards.join(out).map(|result| joined = result))?;
    joined?;
    let mut findings = crate::report::sweep::findings(
        &job.name,
        job.draws(),
        &shards.grid,
        &shards.identity,
        &Table::open(&job.folder.staged("sweep.csv"))?,
        &Files::default(),
    )?;
    findings.warnings.extend(shards.identity.warning());
    job.finish(&findings)
}
