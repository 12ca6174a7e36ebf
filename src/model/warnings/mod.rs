//! The warnings about a design: each a result that is computed as asked, but may mislead.

mod coverage;
mod input_checks;
mod trend;

pub(super) use coverage::missed_holes;
pub(crate) use trend::about_trend;

use super::sampling::Shortfall;
use super::{Directions, Evaluator};
use crate::analysis::{FLAT_PERCENT, Scores};
use crate::formatting::{counted, percent, rounded};
use crate::instrument::Instrument;
use crate::pass::{Track, TrackKind};
use crate::{CrossCheck, Warning, WarningKind};

/// Elements this many days from their epoch may have drifted by a degree along the orbit.
const STALE_DAYS: f64 = 30.0;

/// The error of the mean over the disc rivals the jitter once it is over this share of it.
const RIVAL_SHARE: f64 = 0.1;

/// The warning for a pass whose samples miss its peaks.
pub(crate) fn about_samples(track: &Track, shortfall: Shortfall) -> Warning {
    let Shortfall { advised, true_percent } = shortfall;
    let effect = match true_percent {
        Some(jitter) => format!("the continuous curve's jitter is {}", percent(jitter)),
        None => "the jitter may be understated".to_owned(),
    };
    let doubt = format!(
        "{} samples are too sparse to catch the ripple's peaks: {effect}",
        counted(track.positions.len())
    );
    let advice = match track.origin {
        TrackKind::Listed => format!("Give the track at least {advised} evenly spaced samples"),
        _ => format!("Set pass.samples to at least {advised}"),
    };
    Warning::new(WarningKind::Undersampled, doubt, advice)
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
    let over = if is_blurred { "the solar disc, field and exposure" } else { "the solar disc" };
    let (doubt, advice) = if error > tolerance {
        let error = rounded(error, 2);
        (
            format!("The mean over {over} is good to only {error}, with the finest rule"),
            "Raise sun.tolerance if that is enough".to_owned(),
        )
    } else if 100.0 * error > (RIVAL_SHARE * jitter_percent).max(FLAT_PERCENT)
        && jitter_percent > FLAT_PERCENT
    {
        // Most of the jitter shown may be error, so the advice leaves room for it to fall tenfold.
        let enough = (RIVAL_SHARE * jitter_percent / 1000.0).clamp(1e-9, tolerance);
        (
            format!(
                "The integration error over {over}, about {}%, rivals the jitter of {}",
                rounded(100.0 * error, 2),
                percent(jitter_percent)
            ),
            format!("Set sun.tolerance = {}", rounded(enough, 1)),
        )
    } else {
        return None;
    };
    Some(Warning::new(WarningKind::DiscError, doubt, advice))
}

/// The warnings that do not depend on the light, under some or all of the evaluator's directions.
pub(crate) fn about_setup(
    Evaluator { instrument, calibrator, .. }: &Evaluator,
    suns: &Directions,
) -> Vec<Warning> {
    let mut warnings = instrument.warnings.clone();
    warnings.extend(suns.tracks.first().iter().flat_map(|track| track.warnings.clone()));
    let diameter = calibrator.grating.smallest_diameter();
    let reach = instrument.sun.wavelength_nm * 1e-6 * calibrator.depth_mm;
    if reach / diameter > 0.25 * diameter {
        let doubt = format!(
            "Diffraction at {} nm spreads a {} mm spot by about {} mm, which the model leaves out, so the real ripple is smoother",
            rounded(instrument.sun.wavelength_nm, 4),
            rounded(diameter, 3),
            rounded(reach / diameter, 2)
        );
        let advice = format!(
            "Use holes over {} mm, or a shorter distance",
            rounded((4.0 * reach).sqrt(), 2)
        );
        warnings.push(Warning::new(WarningKind::Diffraction, doubt, advice));
    }
    if calibrator.channels.list.len() > 1
        && instrument.aperture.standoff_mm == 0.0
        && instrument.aperture.depth_mm.is_none()
    {
        let doubt = "With no standoff the pupil is on the diffuser, so all detectors have almost the same footprint";
        warnings.push(Warning::new(
            WarningKind::Other,
            doubt,
            "Set aperture.standoff_mm to the pupil's distance from the diffuser",
        ));
    }
    warnings.extend(input_checks::about_taper(instrument, &calibrator.grating));
    warnings.extend(coverage::about_coverage(instrument, calibrator, suns));
    let Some(track) = suns.tracks.first() else { return warnings };
    warnings.extend(input_checks::about_track(track));
    if track.epoch_gap_days > STALE_DAYS {
        let doubt = format!(
            "The pass is {:.0} days from the elements' epoch, so the orbit may have drifted",
            track.epoch_gap_days
        );
        warnings.push(Warning::new(
            WarningKind::StaleElements,
            doubt,
            "Use elements from within a month of pass.start_utc",
        ));
    }
    warnings
}

/// Warns if the rays' errors are too large to show the ripple.
pub(crate) fn about_check(check: &CrossCheck, scores: Scores) -> Option<Warning> {
    let ratio =
        100.0 * check.standard_error() / (scores.mean_transmittance * scores.jitter_rms_percent);
    (ratio > 1.0 && scores.jitter_rms_percent > FLAT_PERCENT).then(|| {
        let doubt = format!("The Monte Carlo errors are {ratio:.1} times the rms jitter, so they check the level but not the ripple");
        let advice = "Raise monte_carlo.rays, or set monte_carlo.sampler = \"sobol\"";
        Warning::new(WarningKind::WeakCheck, doubt, advice)
    })
}

pub(crate) fn too_fine() -> Warning {
    let doubt = "The ripple is too fine for its peaks to be found";
    Warning::new(WarningKind::Undersampled, doubt, "Shorten the pass")
}
