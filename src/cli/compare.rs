//! `sunjitter compare`.

use super::Ending;
use super::job::Common;
use crate::report::results::compare::PRODUCT;
use crate::{Result, study};

/// Compare three Monte Carlo samplers with the exact curve, in error and in cost
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sunjitter compare design.toml --set monte_carlo.rays=2e6")]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let job = arguments.common.job(PRODUCT, &[])?;
    let comparison = study::compare(&job.config, &job.progress)?;
    job.finish(&comparison)
}
