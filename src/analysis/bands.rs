//! The figures of each wavelength band.

use serde::Serialize;

use super::Scores;

/// One band's figures.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BandScores {
    /// Its wavelength.
    pub wavelength_nm: f64,
    /// The Sun's limb darkening there.
    pub limb_darkening: f64,
    /// The worst jitter of its detectors, and the mean light of all.
    #[serde(flatten)]
    pub scores: Scores,
    /// The share of the geometric light that diffraction takes away, on average. A gain is negative.
    pub diffraction_loss_percent: f64,
    /// The estimated largest error in the change that diffraction makes, over the mean transmittance.
    pub diffraction_error: f64,
    /// Its detector with the most jitter, peak to peak, if the config has a `detectors` table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_detector: Option<String>,
    /// The striping among its detectors, if the config has that table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub striping_percent: Option<f64>,
}

impl BandScores {
    /// The first of those with the most jitter, peak to peak.
    pub(crate) fn worst<'a>(all: impl IntoIterator<Item = &'a Self>) -> Option<&'a Self> {
        let size = |band: &Self| band.scores.jitter_peak_to_peak_percent;
        all.into_iter().reduce(|most, next| if size(next) > size(most) { next } else { most })
    }

    /// Each band's worst jitter, striping and error on any of some passes, with its mean light and loss.
    pub(crate) fn over_passes(passes: &[&[Self]]) -> Vec<Self> {
        let of_band = |band: usize| {
            let all = || passes.iter().map(|pass| &pass[band]);
            Some(Self {
                scores: Scores::worst_of(all().map(|it| it.scores)),
                diffraction_loss_percent: all().map(|it| it.diffraction_loss_percent).sum::<f64>()
                    / passes.len() as f64,
                diffraction_error: all().map(|it| it.diffraction_error).fold(0.0, f64::max),
                striping_percent: all().filter_map(|it| it.striping_percent).reduce(f64::max),
                ..Self::worst(all())?.clone()
            })
        };
        (0..passes.first().map_or(0, |pass| pass.len())).filter_map(of_band).collect()
    }
}
