//! `sunjitter tolerance`.

use super::Ending;
use super::job::Common;
use crate::report::results::tolerance::PRODUCT;
use crate::{Result, study};

/// Build many virtual units with the config's tolerances, and report their yield
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter tolerance design.toml --set 'tolerance.grating.pitch_mm={ normal = 0.002 }'"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let job = arguments.common.job(PRODUCT, &[])?;
    let units = study::tolerance(&job.config, &job.progress)?;
    job.finish(&units)
}
