//! `sunjitter draw`.

use super::Ending;
use super::job::Common;
use crate::report::results::draw::PRODUCT;
use crate::{Result, study};

/// Draw a calibrator to scale, even one that `run` refuses
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sunjitter draw design.toml --set diffuser.tilt_deg=45")]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let job = arguments.common.job(PRODUCT, &[])?;
    let drawing = study::draw::draw(&job.config)?;
    job.finish(&drawing)
}
