//! `sunjitter run`.

use super::Ending;
use super::job::Common;
use crate::report::results::run::PRODUCT;
use crate::{Result, study};

/// Compute a calibrator's jitter curve, plot it, and check it by Monte Carlo
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter run design.toml --set sun.diameter_deg=0.533 --out results"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let job = arguments.common.job(PRODUCT, &[])?;
    let run = study::run(&job.config, &job.progress)?;
    job.finish(&run)
}
