//! Results that are computed as asked, but may mislead.

use std::fmt;

use super::{Curve, FLAT_PERCENT, trend};
use crate::calibrator::{Calibrator, slope_of};
use crate::config::{Config, PassKind};
use crate::pass::{Position, Track};
use crate::words::{counted, rounded};

/// Elements this many days from their epoch may have drifted by a degree along the orbit.
const STALE_DAYS: f64 = 30.0;

/// What a [`Warning`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The samples are too sparse to catch the ripple's peaks.
    Undersampled,
    /// Diffraction, which the model leaves out, is not small.
    Diffraction,
    /// A smooth trend makes up most of the jitter.
    Trend,
    /// The orbital elements are far from their epoch.
    StaleElements,
    /// The mean over the solar disc missed its tolerance.
    DiscError,
    /// The Monte Carlo errors are larger than the jitter.
    WeakCheck,
    /// Anything else, such as a limit of a study's answer.
    Other,
}

/// A doubt about a result. It prints as the doubt, then advice.
#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    kind: WarningKind,
    text: String,
}

impl Warning {
    pub(crate) fn new(
        kind: WarningKind,
        doubt: impl fmt::Display,
        advice: impl fmt::Display,
    ) -> Self {
        Self { kind, text: format!("{doubt}. {advice}.") }
    }

    /// What the warning is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// How many evenly spaced samples would catch the peaks, if these positions are too sparse.
///
/// Between samples the rim may move a tenth of the holes' spacing, and half of the smallest detail:
/// a hole or the aperture, unless the solar disc blurs it.
pub(crate) fn samples_needed(calibrator: &Calibrator, positions: &[Position]) -> Option<u64> {
    let (mut widest, mut last) = (0.0_f64, slope_of(&positions[0].direction));
    for slope in positions.iter().map(|position| slope_of(&position.direction)) {
        widest = widest.max((slope - last).dot(slope - last));
        last = slope;
    }
    let (grating, depth) = (&calibrator.grating, calibrator.projection.depth_mm());
    let detail = grating.radii.0.min(calibrator.aperture.radius).max(depth * calibrator.sun.radius);
    let excess = depth * widest.sqrt() / detail.min(grating.spacing / 10.0);
    (excess > 1.0)
        .then(|| ((1.02 * excess * (positions.len() - 1) as f64).ceil() as u64).saturating_add(1))
}

/// The warnings that need no more of the curve than its error over the disc.
pub(crate) fn about_model(
    config: &Config,
    calibrator: &Calibrator,
    track: &Track,
    disc_error: f64,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if let Some((kind, needed)) =
        track.kind.and_then(|kind| Some((kind, samples_needed(calibrator, &track.positions)?)))
    {
        let doubt = format!(
            "{} samples are too sparse to catch the ripple's peaks, so the jitter may be understated",
            counted(track.positions.len())
        );
        let advice = match kind {
            PassKind::File => format!("Give the track at least {needed} evenly spaced samples"),
            _ => format!("Set pass.samples to at least {needed}"),
        };
        warnings.push(Warning::new(WarningKind::Undersampled, doubt, advice));
    }
    let diameter = calibrator.grating.smallest_diameter();
    let reach = config.sun.wavelength_nm * 1e-6 * calibrator.projection.depth_mm();
    if reach / diameter > 0.25 * diameter {
        let doubt = format!(
            "Diffraction at {} nm spreads a {} mm spot by about {} mm, which the model leaves out, so the real ripple is smoother",
            rounded(config.sun.wavelength_nm, 4),
            rounded(diameter, 3),
            rounded(reach / diameter, 2)
        );
        let advice = format!(
            "Use holes over {} mm, or a shorter distance",
            rounded((4.0 * reach).sqrt(), 2)
        );
        warnings.push(Warning::new(WarningKind::Diffraction, doubt, advice));
    }
    warnings.extend(super::placement::about_placement(config));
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
    if disc_error > config.sun.tolerance {
        let doubt = format!(
            "The mean over the solar disc is good to only {}, with the finest rule",
            rounded(disc_error, 2)
        );
        warnings.push(Warning::new(
            WarningKind::DiscError,
            doubt,
            "Raise sun.tolerance if that is enough",
        ));
    }
    warnings
}

/// Warns if a low-degree polynomial holds most of the jitter's variance.
pub(crate) fn about_trend(curve: &Curve, degree: usize) -> Option<Warning> {
    // With few samples a polynomial follows the ripple too.
    let highest = (degree + 3).min(curve.samples.len() / 5).min(20);
    if highest <= degree || curve.jitter_peak_to_peak_percent < FLAT_PERCENT {
        return None;
    }
    let left_by = |degree: usize| {
        let fit = trend::fit(&curve.samples, degree, |sample| sample.jitter_percent);
        curve
            .samples
            .iter()
            .zip(fit)
            .map(|(sample, fit)| (sample.jitter_percent - fit).powi(2))
            .sum::<f64>()
    };
    let (total, least) =
        (curve.jitter_rms_percent.powi(2) * curve.samples.len() as f64, left_by(highest));
    if least >= 0.5 * total {
        return None;
    }
    let enough =
        (degree + 1..highest).find(|&degree| left_by(degree) < 1.2 * least).unwrap_or(highest);
    let doubt = format!(
        "A smooth trend, not ripple, makes up {:.0}% of the jitter's variance",
        100.0 * (1.0 - least / total)
    );
    Some(Warning::new(
        WarningKind::Trend,
        doubt,
        format!("To see the ripple alone, set analysis.detrend_degree = {enough}"),
    ))
}
