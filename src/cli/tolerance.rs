//! `sunjitter tolerance`.

use super::Ending;
use super::job::{Common, Passes};
use crate::report::results::tolerance::PRODUCT;
use crate::{Result, study};

/// Build many virtual units with the config's tolerances, and report their yield
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter tolerance design.toml --set 'tolerance.grating.pitch_mm={ normal = 0.002 }'"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    passes: Passes,
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &[])?;
    job.take_passes(&arguments.passes)?;
    let units = study::tolerance(&job.config, &job.progress)?;
    job.finish(&units)
}
