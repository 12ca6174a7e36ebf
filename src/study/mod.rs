//! Questions that take many curves: maps, sweeps, optimisation, tolerances and sampler costs.
//!
//! Threads take whole designs, and results are gathered in a fixed order, so their number changes nothing.

pub(crate) mod compare;
pub(crate) mod map;
pub(crate) mod optimize;
pub(crate) mod sweep;
pub(crate) mod tolerance;
mod unit;
pub(crate) mod workshop;

use serde::Serialize;

use crate::analysis::samples_needed;
use crate::{Curve, Error, Model, Result};

/// Whoever watches long work.
pub(crate) trait Progress: Sync {
    /// Starts a stage of `total` steps.
    fn stage(&self, name: &'static str, total: u64);
    fn advance(&self, steps: u64);
}

/// The figures by which designs are compared.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Scores {
    pub mean_transmittance: f64,
    pub jitter_peak_to_peak_percent: f64,
    pub jitter_rms_percent: f64,
}

impl Scores {
    pub const COLUMNS: [&str; 3] =
        ["mean_transmittance", "jitter_peak_to_peak_percent", "jitter_rms_percent"];

    pub fn of(curve: &Curve) -> Self {
        Self::from([
            curve.mean_transmittance,
            curve.jitter_peak_to_peak_percent,
            curve.jitter_rms_percent,
        ])
    }

    /// In the order of [`Self::COLUMNS`].
    pub fn values(self) -> [f64; 3] {
        [self.mean_transmittance, self.jitter_peak_to_peak_percent, self.jitter_rms_percent]
    }
}

impl From<[f64; 3]> for Scores {
    fn from(
        [mean_transmittance, jitter_peak_to_peak_percent, jitter_rms_percent]: [f64; 3],
    ) -> Self {
        Self { mean_transmittance, jitter_peak_to_peak_percent, jitter_rms_percent }
    }
}

/// What became of one design.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Outcome {
    Ok(Scores),
    /// Its samples may have missed the peaks, so its jitter may be too low.
    Undersampled(Scores),
    Impossible(String),
}

impl Outcome {
    pub fn of(model: Result<Model>) -> Self {
        let scored = model.and_then(|model| {
            let scores = Scores::of(&model.bare_curve(&|_| ())?);
            Ok(samples_needed(&model.calibrator, &model.track.positions)
                .map_or(Self::Ok(scores), |_| Self::Undersampled(scores)))
        });
        scored.unwrap_or_else(|error| Self::Impossible(reason(&error)))
    }

    pub fn scores(&self) -> Option<Scores> {
        match self {
            Self::Ok(scores) | Self::Undersampled(scores) => Some(*scores),
            Self::Impossible(_) => None,
        }
    }

    /// The three scores, which are empty for an impossible design, and the status.
    pub fn cells(&self) -> [String; 4] {
        let [a, b, c] = self
            .scores()
            .map(|scores| scores.values().map(crate::words::exact))
            .unwrap_or_default();
        let status = match self {
            Self::Ok(_) => "ok".to_owned(),
            Self::Undersampled(_) => "undersampled".to_owned(),
            Self::Impossible(reason) => format!("impossible: {reason}"),
        };
        [a, b, c, status]
    }
}

/// An error on one line, without its place.
fn reason(error: &Error) -> String {
    crate::words::printable(
        &error.key().map_or_else(
            || error.problem().to_owned(),
            |key| format!("{key}: {}", error.problem()),
        ),
    )
}
