//! The warnings about a design: each a result that is computed as asked, but may mislead.

mod bands;
mod coverage;
mod geometry;
mod input_checks;
mod trend;

pub(super) use coverage::missed_holes;
#[cfg(feature = "cli")]
pub(crate) use geometry::about_assembly;
pub(crate) use trend::about_trend;

use super::sampling::Shortfall;
use super::{Directions, Evaluator};
use crate::analysis::{FLAT_PERCENT, Scores};
use crate::instrument::Instrument;
use crate::pass::{Track, TrackKind};
use crate::warning::{Accuracy, Setup};
use crate::{CrossCheck, Warning};

/// Elements this many days from their epoch may have drifted by a degree along the orbit.
const STALE_DAYS: f64 = 30.0;

/// The error of the mean over the disc rivals the jitter once it is over this share of it.
const RIVAL_SHARE: f64 = 0.1;

/// The warning for a pass whose samples miss its peaks.
pub(crate) fn about_samples(track: &Track, shortfall: Shortfall) -> Warning {
    let Shortfall { advised, true_percent } = shortfall;
    let (samples, is_listed) = (track.positions.len(), track.origin == TrackKind::Listed);
    Accuracy::Undersampled { samples, advised, true_percent, is_listed }.into()
}

/// Warns if the mean over the solar disc missed its tolerance, or is too rough to show this jitter.
pub(crate) fn about_disc(
    error: f64,
    instrument: &Instrument,
    jitter_percent: f64,
) -> Option<Warning> {
    let (tolerance, is_blurred) = (
        instrument.sun.tolerance,
        instrument.detectors.is_some() || instrument.pass.exposure_s > 0.0,
    );
    if error > tolerance {
        Some(Accuracy::ToleranceMissed { is_blurred, error }.into())
    } else if 100.0 * error > (RIVAL_SHARE * jitter_percent).max(FLAT_PERCENT)
        && jitter_percent > FLAT_PERCENT
    {
        // Most of the jitter shown may be error, so the advice leaves room for it to fall tenfold.
        let advised = (RIVAL_SHARE * jitter_percent / 1000.0).clamp(1e-9, tolerance);
        Some(Accuracy::ErrorRivalsJitter { is_blurred, error, jitter_percent, advised }.into())
    } else {
        None
    }
}

/// The warnings that do not depend on the light, under some or all of the evaluator's directions.
pub(crate) fn about_setup(
    Evaluator { instrument, calibrator, .. }: &Evaluator,
    suns: &Directions,
) -> Vec<Warning> {
    let mut warnings = instrument.warnings.clone();
    warnings.extend(suns.tracks.first().iter().flat_map(|track| track.warnings.clone()));
    warnings.extend(bands::about_diffraction(instrument, calibrator));
    if calibrator.channels.are_an_array()
        && instrument.aperture.standoff_mm == 0.0
        && instrument.aperture.depth_mm.is_none()
    {
        warnings.push(Setup::NoStandoff {}.into());
    }
    warnings.extend(geometry::about_geometry(instrument, calibrator, &suns.vectors));
    warnings.extend(input_checks::about_taper(instrument, &calibrator.grating));
    warnings.extend(coverage::about_coverage(instrument, calibrator, suns));
    let Some(track) = suns.tracks.first() else { return warnings };
    warnings.extend(input_checks::about_track(track));
    if track.epoch_gap_days > STALE_DAYS {
        warnings.push(Setup::StaleElements { days: track.epoch_gap_days }.into());
    }
    warnings
}

/// Warns if the rays' errors are too large to show the ripple.
pub(crate) fn about_check(check: &CrossCheck, scores: Scores) -> Option<Warning> {
    let ratio =
        100.0 * check.standard_error() / (scores.mean_transmittance * scores.jitter_rms_percent);
    (ratio > 1.0 && scores.jitter_rms_percent > FLAT_PERCENT)
        .then(|| Accuracy::WeakCheck { ratio }.into())
}

pub(crate) fn too_fine() -> Warning {
    Accuracy::TooFine {}.into()
}
