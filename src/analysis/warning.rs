//! Results that are computed as asked, but may mislead.

use std::fmt;

use super::{Curve, FLAT_PERCENT, trend_of};
use crate::calibrator::Calibrator;
use crate::config::{Config, PassKind};
use crate::pass::Track;
use crate::sampling::Shortfall;
use crate::words::{counted, percent, rounded};

/// Elements this many days from their epoch may have drifted by a degree along the orbit.
const STALE_DAYS: f64 = 30.0;

/// The error of the mean over the disc rivals the jitter once it is over this share of it.
const RIVAL_SHARE: f64 = 0.1;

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
    /// The mean over the solar disc missed its tolerance, or its error rivals the jitter.
    DiscError,
    /// The Monte Carlo errors are larger than the jitter.
    WeakCheck,
    /// Anything else, such as a limit of a study's answer.
    Other,
    /// Part of the footprint is beyond the grating's holes.
    Footprint,
    /// The Sun stays far from the grating's axis, as if the angles were of another frame.
    OffAxis,
    /// A track's time steps are uneven, which biases the mean and the rms.
    UnevenSteps,
}

impl WarningKind {
    const NAMES: [(Self, &str); 10] = [
        (Self::Undersampled, "undersampled"),
        (Self::Diffraction, "diffraction"),
        (Self::Trend, "trend"),
        (Self::StaleElements, "old elements"),
        (Self::DiscError, "solar disc"),
        (Self::WeakCheck, "weak check"),
        (Self::Footprint, "footprint"),
        (Self::Other, "other"),
        (Self::OffAxis, "off axis"),
        (Self::UnevenSteps, "uneven steps"),
    ];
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

    /// Warnings as one cell of a table: each with its kind first, and with bars between them.
    pub(crate) fn to_cell(warnings: &[Self]) -> String {
        let labelled = |warning: &Self| {
            let name = WarningKind::NAMES.iter().find(|(kind, _)| *kind == warning.kind);
            format!(
                "{}: {}",
                name.map_or("other", |(_, name)| name),
                warning.text.replace('|', "/")
            )
        };
        warnings.iter().map(labelled).collect::<Vec<_>>().join(" | ")
    }

    pub(crate) fn from_cell(cell: &str) -> Vec<Self> {
        let parse = |(name, text): (&str, &str)| {
            let kind = WarningKind::NAMES.iter().find(|(_, known)| *known == name);
            Self { kind: kind.map_or(WarningKind::Other, |(kind, _)| *kind), text: text.to_owned() }
        };
        cell.split(" | ").filter_map(|part| part.split_once(": ")).map(parse).collect()
    }

    /// The same warning, with words before it that say what it is of.
    pub(crate) fn of(&self, subject: impl fmt::Display) -> Self {
        Self { kind: self.kind, text: format!("{subject}: {}", self.text) }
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
    let advice = match track.kind {
        Some(PassKind::File) => format!("Give the track at least {advised} evenly spaced samples"),
        _ => format!("Set pass.samples to at least {advised}"),
    };
    Warning::new(WarningKind::Undersampled, doubt, advice)
}

/// Warns if the mean over the solar disc missed its tolerance, or is too rough to show this jitter.
pub(crate) fn about_disc(error: f64, tolerance: f64, jitter_percent: f64) -> Option<Warning> {
    let (doubt, advice) = if error > tolerance {
        let error = rounded(error, 2);
        (
            format!("The mean over the solar disc is good to only {error}, with the finest rule"),
            "Raise sun.tolerance if that is enough".to_owned(),
        )
    } else if 100.0 * error > (RIVAL_SHARE * jitter_percent).max(FLAT_PERCENT)
        && jitter_percent > FLAT_PERCENT
    {
        // Most of the jitter shown may be error, so the advice leaves room for it to fall tenfold.
        let enough = (RIVAL_SHARE * jitter_percent / 1000.0).clamp(1e-9, tolerance);
        (
            format!(
                "The integration error over the solar disc, about {}%, rivals the jitter of {}",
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

/// The warnings that do not depend on the light.
pub(crate) fn about_model(config: &Config, calibrator: &Calibrator, track: &Track) -> Vec<Warning> {
    let mut warnings = [&calibrator.grating.warnings[..], &track.warnings].concat();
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
    warnings.extend(super::placement::about_taper(config, &calibrator.grating));
    warnings.extend(super::coverage::about_coverage(config, calibrator, track));
    warnings.extend(super::slips::about_track(track));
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

/// Warns if a low-degree polynomial holds most of the jitter's variance, unless an `earlier`
/// warning gives its cause, which detrending would only hide.
pub(crate) fn about_trend(curve: &Curve, degree: usize, earlier: &[Warning]) -> Option<Warning> {
    if earlier.iter().any(|warning| warning.kind == WarningKind::Footprint) {
        return None;
    }
    // With few samples a polynomial follows the ripple too.
    let highest = (degree + 3).min(curve.samples.len() / 5).min(20);
    if highest <= degree || curve.jitter_peak_to_peak_percent < FLAT_PERCENT {
        return None;
    }
    let left_by = |degree: usize| {
        let fit = trend_of(&curve.samples, degree, |sample| sample.jitter_percent).fitted;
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
