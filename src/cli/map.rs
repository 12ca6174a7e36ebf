//! `sunjitter map`.

use super::Ending;
use super::job::Common;
use crate::config::Steps;
use crate::report::results::map::PRODUCT;
use crate::{Result, study};

/// Tabulate the transmittance over a grid of Sun directions, and find the worst azimuth
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter map design.toml --elevation -4:4:161 --azimuth -10:10:201"
)]
pub(super) struct Arguments {
    /// The elevations in degrees: first, last and count
    #[arg(long, value_name = "A:B:N", allow_hyphen_values = true)]
    elevation: Steps,
    /// The azimuths in degrees: first, last and count
    #[arg(long, value_name = "A:B:N", allow_hyphen_values = true)]
    azimuth: Steps,
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let job = arguments.common.job(PRODUCT, &[])?;
    let map = study::map(&job.config, arguments.elevation, arguments.azimuth, &job.progress)?;
    job.finish(&map)
}
