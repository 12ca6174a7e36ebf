//! From light to jitter: the curve, its trend, its peaks and its spectrum.

mod jitter;
mod peaks;

mod scores;

mod spectrum;
mod trend;

pub(crate) use peaks::Resolved;

pub(crate) use jitter::Jitter;
pub use scores::{Measure, Scores};
pub(crate) use spectrum::Spectrum;
pub(crate) use trend::Trend;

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
}

/// One detector's jitter over a pass.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DetectorCurve {
    /// Its name in its file, or its number in the grid.
    pub name: String,
    /// The samples, in order of time.
    pub samples: Vec<Sample>,
    /// Its own figures.
    pub scores: Scores,
}

/// The jitter over a pass. With several detectors, the samples and each jitter are the worst one's.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The samples, in order of time.
    pub samples: Vec<Sample>,
    /// The mean of the samples' transmittance, over all detectors.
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
    /// Every detector. It is empty if the config has no `detectors` table.
    pub detectors: Vec<DetectorCurve>,
    /// The largest range of the detectors' transmittances at one time, over their mean.
    pub striping_percent: f64,
    /// What a reader should know before trusting the numbers.
    pub warnings: Vec<Warning>,
    trend: Vec<f64>,
    /// The place of the detector with the most jitter, peak to peak.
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
            worst: 0,
            warnings: Vec::new(),
            trend,
        })
    }

    /// The curves of some detectors, with their names, as one.
    pub(crate) fn of_detectors(curves: Vec<(String, Self)>) -> Self {
        let scores = Scores::worst_of(curves.iter().map(|(_, curve)| curve.scores()));
        let is_worst = |(_, curve): &(String, Self)| {
            curve.jitter_peak_to_peak_percent == scores.jitter_peak_to_peak_percent
        };
        let worst = curves.iter().position(is_worst).unwrap_or(0);
        let mut whole = Self {
            mean_transmittance: scores.mean_transmittance,
            jitter_rms_percent: scores.jitter_rms_percent,
            worst,
            ..curves[worst].1.clone()
        };
        let own = |(name, curve): (String, Self)| DetectorCurve {
            name,
            scores: curve.scores(),
            samples: curve.samples,
        };
        whole.detectors = curves.into_iter().map(own).collect();
        whole.striping_percent =
            (0..whole.samples.len()).map(|sample| whole.striping_at(sample)).fold(0.0, f64::max);
        whole
    }

    /// The detector with the most jitter, peak to peak, if the config has a `detectors` table.
    pub fn worst_detector(&self) -> Option<&DetectorCurve> {
        self.detectors.get(self.worst)
    }

    pub(crate) fn striping_at(&self, sample: usize) -> f64 {
        striping_percent(
            self.detectors.iter().map(|detector| detector.samples[sample].transmittance),
        )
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
