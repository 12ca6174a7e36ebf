//! From light to jitter: the curve, its trend, its peaks and its spectrum.

mod bands;
mod jitter;
mod peaks;

mod scores;

mod spectrum;
mod trend;

pub(crate) use peaks::Resolved;

pub use bands::BandScores;
pub(crate) use jitter::Jitter;
pub use scores::{Measure, Scores};
pub(crate) use spectrum::Spectrum;
pub(crate) use trend::Trend;

use crate::calibrator::Channel;
use crate::exact::Light;
use crate::pass::Position;
use crate::{Result, Warning};

/// Jitter, in percent, that is no more than rounding error.
pub(crate) const FLAT_PERCENT: f64 = 1e-9;

/// One time of the pass: a row of `curve.csv`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The time.
    pub time_s: f64,
    /// The Sun's angle toward +y.
    pub elevation_deg: f64,
    /// The Sun's angle from +z toward +x.
    pub azimuth_deg: f64,
    /// The cross-section of the received beam. Times irradiance, it is power.
    pub signal_mm2: f64,
    /// The signal, as a share of what would arrive with no grating.
    pub transmittance: f64,
    /// The transmittance's departure from its trend.
    pub jitter_percent: f64,
    /// The transmittance times the diffuser's BRF, if the config has one.
    pub transmittance_brf: Option<f64>,
}

/// One detector's jitter over a pass, in one band.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DetectorCurve {
    /// Its name in its file, or its number in the grid.
    pub name: String,
    /// The samples, in order of time.
    pub samples: Vec<Sample>,
    /// Its own figures.
    pub scores: Scores,
    /// That of its band, if the config has a `bands` table.
    pub wavelength_nm: Option<f64>,
}

/// The jitter over a pass. With several detectors or bands, the samples and each jitter are the worst one's.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The samples, in order of time.
    pub samples: Vec<Sample>,
    /// The mean of the samples' transmittance, over all detectors and bands.
    pub mean_transmittance: f64,
    /// The highest jitter less the lowest.
    pub jitter_peak_to_peak_percent: f64,
    /// The root mean square of the jitter.
    pub jitter_rms_percent: f64,
    /// The degree of the polynomial that was divided out. 0 is the mean.
    pub detrend_degree: usize,
    /// That trend's highest value less its lowest, as a share of its mean.
    pub trend_percent: f64,
    /// The number of directions in the mean over the solar disc. It is 1 for a point Sun.
    pub disc_directions: usize,
    /// The estimated largest relative error that this mean, and those over a detector's field and the
    /// exposure, leave in a transmittance.
    pub disc_error: f64,
    /// Every detector, for each band in turn. It is empty if the config has no `detectors` table.
    pub detectors: Vec<DetectorCurve>,
    /// The largest range of the detectors' transmittances at one time and in one band, over their mean.
    pub striping_percent: f64,
    /// Each band's figures. It is empty if the config has no `bands` table.
    pub bands: Vec<BandScores>,
    /// The estimated largest error in the change that a reflectance map makes, over the mean transmittance.
    pub reflectance_error: f64,
    /// What a reader should know before trusting the numbers.
    pub warnings: Vec<Warning>,
    trend: Vec<f64>,
    /// With bands but no `detectors` table, the one detector in each band.
    on_axis: Vec<DetectorCurve>,
    /// The place of the channel with the most jitter, peak to peak.
    pub(crate) worst: usize,
}

impl Curve {
    /// A curve for a point Sun, with no warnings yet.
    pub(crate) fn new(
        positions: &[Position],
        lights: &[Light],
        detrend_degree: usize,
    ) -> Result<Self> {
        let times: Vec<f64> = positions.iter().map(|position| position.time_s).collect();
        let transmittances: Vec<f64> = lights.iter().map(|light| light.transmittance()).collect();
        let Jitter { percent, trend, scores } =
            Jitter::new(&times, &transmittances, detrend_degree)?;
        let sample = |k: usize| Sample {
            time_s: times[k],
            elevation_deg: positions[k].elevation_deg,
            azimuth_deg: positions[k].azimuth_deg,
            signal_mm2: lights[k].signal_mm2,
            transmittance: transmittances[k],
            jitter_percent: percent[k],
            transmittance_brf: None,
        };
        Ok(Self {
            samples: (0..times.len()).map(sample).collect(),
            mean_transmittance: scores.mean_transmittance,
            jitter_peak_to_peak_percent: scores.jitter_peak_to_peak_percent,
            jitter_rms_percent: scores.jitter_rms_percent,
            detrend_degree,
            trend_percent: scores.trend_percent,
            disc_directions: 1,
            disc_error: 0.0,
            detectors: Vec::new(),
            striping_percent: 0.0,
            bands: Vec::new(),
            reflectance_error: 0.0,
            on_axis: Vec::new(),
            worst: 0,
            warnings: Vec::new(),
            trend,
        })
    }

    /// The curves of some channels as one, with no striping or bands yet.
    pub(crate) fn of_channels(
        channels: &[Channel],
        curves: Vec<Self>,
        has_detectors: bool,
    ) -> Self {
        let scores = Scores::worst_of(curves.iter().map(Self::scores));
        let is_worst =
            |curve: &Self| curve.jitter_peak_to_peak_percent == scores.jitter_peak_to_peak_percent;
        let worst = curves.iter().position(is_worst).unwrap_or(0);
        let mut whole = Self {
            mean_transmittance: scores.mean_transmittance,
            jitter_rms_percent: scores.jitter_rms_percent,
            worst,
            ..curves[worst].clone()
        };
        let own = |(channel, curve): (&Channel, Self)| DetectorCurve {
            name: channel.name.clone(),
            wavelength_nm: channel.wavelength_nm,
            scores: curve.scores(),
            samples: curve.samples,
        };
        *(if has_detectors { &mut whole.detectors } else { &mut whole.on_axis }) =
            channels.iter().zip(curves).map(own).collect();
        whole
    }

    /// With the product of each transmittance and the `brf` of its band and sample, unless that is empty.
    pub(crate) fn with_brf(mut self, brf: &[Vec<f64>]) -> Self {
        let Some(first) = brf.first() else { return self };
        let multiply = |samples: &mut [Sample], brf: &[f64]| {
            for (sample, brf) in samples.iter_mut().zip(brf) {
                sample.transmittance_brf = Some(sample.transmittance * brf);
            }
        };
        let all = if self.detectors.is_empty() { &mut self.on_axis } else { &mut self.detectors };
        for (band, brf) in all.chunk_by_mut(|a, b| a.wavelength_nm == b.wavelength_nm).zip(brf) {
            band.iter_mut().for_each(|channel| multiply(&mut channel.samples, brf));
        }
        match all.get(self.worst) {
            Some(worst) => self.samples.clone_from(&worst.samples),
            None => multiply(&mut self.samples, first),
        }
        self
    }

    /// Every detector in every band, band by band. It is empty if the config has neither table.
    pub fn channels(&self) -> &[DetectorCurve] {
        if self.detectors.is_empty() { &self.on_axis } else { &self.detectors }
    }

    /// The detector with the most jitter, peak to peak, if the config has a `detectors` table.
    pub fn worst_detector(&self) -> Option<&DetectorCurve> {
        self.detectors.get(self.worst)
    }

    /// The band with the most jitter, peak to peak, if the config has a `bands` table.
    pub fn worst_band(&self) -> Option<&BandScores> {
        BandScores::worst(&self.bands)
    }

    pub(crate) fn scores(&self) -> Scores {
        Scores {
            mean_transmittance: self.mean_transmittance,
            jitter_peak_to_peak_percent: self.jitter_peak_to_peak_percent,
            jitter_rms_percent: self.jitter_rms_percent,
            detrend_degree: self.detrend_degree,
            trend_percent: self.trend_percent,
        }
    }

    /// The worst detector's.
    pub(crate) fn jitter(&self) -> Jitter {
        let percent = self.samples.iter().map(|sample| sample.jitter_percent).collect();
        Jitter { percent, trend: self.trend.clone(), scores: self.scores() }
    }

    /// The transmittance that a sample's jitter is taken against.
    #[cfg(feature = "cli")]
    pub(crate) fn trend_at(&self, sample: usize) -> f64 {
        self.trend[sample]
    }

    /// The period of the strongest ripple, or `None` if the curve is flat or has under two cycles.
    pub fn ripple_period_s(&self) -> Option<f64> {
        Spectrum::new(self).peak_hz.map(|frequency| 1.0 / frequency)
    }
}

/// The least-squares polynomial in time through one of the samples' values.
fn trend_of(samples: &[Sample], degree: usize, value: impl Fn(&Sample) -> f64) -> Trend {
    let (times, values): (Vec<f64>, Vec<f64>) =
        samples.iter().map(|sample| (sample.time_s, value(sample))).unzip();
    Trend::fit(&times, &values, degree)
}

/// The range of the detectors' transmittances at one time, over their mean.
pub(crate) fn striping_percent(all: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let (count, (low, high), sum) = (all.len() as f64, range(all.clone()), all.sum::<f64>());
    if sum > 0.0 { 100.0 * (high - low) * count / sum } else { 0.0 }
}

/// The lowest and the highest.
pub(crate) fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widened = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widened)
}

#[cfg(test)]
mod tests;
