//! `sunjitter run`.

use super::Ending;
use super::job::Common;
use crate::report::results::run::{PRODUCT, product};
use crate::{Result, study};

/// Compute a calibrator's jitter curve, plot it, and check it by Monte Carlo
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter run design.toml --set grating.rotation_deg=10 --out results"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &[])?;
    job.widen(product(&job.config))?;
    let run = study::run(&job.config, &job.progress)?;
    job.finish(&run)
}
