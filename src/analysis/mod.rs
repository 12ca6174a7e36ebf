//! From light to jitter: the curve, its trend, its spectrum and its warnings.

mod coverage;
mod peaks;
mod placement;
mod scores;
mod slips;
mod spectrum;
mod trend;
mod warning;

pub(crate) use peaks::Resolved;
pub(crate) use placement::PLACEMENT_MARK;
pub(crate) use scores::Scores;
pub(crate) use spectrum::Spectrum;
pub(crate) use trend::Trend;
pub use warning::{Warning, WarningKind};
pub(crate) use warning::{about_disc, about_model, about_samples, about_trend};

use crate::exact::Light;
use crate::pass::Position;
use crate::{Error, Model, Result};

/// Jitter, in percent, that is no more than rounding error.
pub(crate) const FLAT_PERCENT: f64 = 1e-9;

const NO_LIGHT: &str = "no light reaches the aperture at any time";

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

/// The jitter over a pass.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The samples, in order of time.
    pub samples: Vec<Sample>,
    /// The mean of the samples' transmittance.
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
    /// The estimated largest relative error that this mean leaves in a transmittance.
    pub disc_error: f64,
    /// What a reader should know before trusting the numbers.
    pub warnings: Vec<Warning>,
    trend: Vec<f64>,
}

impl Curve {
    /// A curve for a point Sun, with no warnings yet.
    pub(crate) fn new(
        positions: &[Position],
        lights: &[Light],
        detrend_degree: usize,
    ) -> Result<Self> {
        let sample = |(position, light): (&Position, &Light)| Sample {
            time_s: position.time_s,
            elevation_deg: position.elevation_deg,
            azimuth_deg: position.azimuth_deg,
            signal_mm2: light.signal_mm2,
            transmittance: light.transmittance(),
            jitter_percent: 0.0,
        };
        Self::of_samples(positions.iter().zip(lights).map(sample).collect(), detrend_degree)
    }

    /// Fills in the jitter of samples that have their time and transmittance.
    pub(crate) fn of_samples(mut samples: Vec<Sample>, degree: usize) -> Result<Self> {
        const KEY: &str = "analysis.detrend_degree";
        if degree > 0 && degree + 1 >= samples.len() {
            let problem = format!(
                "a polynomial of degree {degree} passes through all {} samples",
                samples.len()
            );
            return Err(Error::at(KEY, problem, "lower the degree, or take more samples"));
        }
        let trend = trend_of(&samples, degree, |sample| sample.transmittance);
        let (mut low, mut high, mut sum, mut squares) =
            (f64::INFINITY, f64::NEG_INFINITY, 0.0, 0.0);
        for (sample, &trend) in samples.iter_mut().zip(&trend.fitted) {
            if trend <= 0.0 || trend.is_nan() {
                let problem = format!(
                    "the trend falls to zero at t = {} s, so jitter has no meaning there",
                    sample.time_s
                );
                return Err(Error::at(
                    KEY,
                    problem,
                    "lower the degree, or keep the pass to where there is light",
                ));
            }
            let jitter = 100.0 * (sample.transmittance / trend - 1.0);
            sample.jitter_percent = jitter;
            (low, high) = (low.min(jitter), high.max(jitter));
            (sum, squares) = (sum + sample.transmittance, squares + jitter * jitter);
        }
        Ok(Self {
            mean_transmittance: sum / samples.len() as f64,
            jitter_peak_to_peak_percent: high - low,
            jitter_rms_percent: (squares / samples.len() as f64).sqrt(),
            detrend_degree: degree,
            trend_percent: trend.size_percent(),
            disc_directions: 1,
            disc_error: 0.0,
            warnings: Vec::new(),
            samples,
            trend: trend.fitted,
        })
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

    /// The transmittance that a sample's jitter is taken against.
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

/// The lowest and the highest.
pub(crate) fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widened = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widened)
}

/// Checks that the footprint is always on the plate, and that some light arrives.
pub(crate) fn check_lit(model: &Model, lights: &[Light]) -> Result<()> {
    let Model { config, calibrator, track } = model;
    if let Some(index) = lights.iter().position(|light| light.open_mm2 <= 0.0) {
        let problem = format!("none of the footprint is on the plate {}", track.describe(index));
        return Err(Error::at(
            "diffuser",
            problem,
            "widen the plate, or move the aperture with x_mm and y_mm",
        ));
    }
    if lights.iter().all(|light| light.signal_mm2 <= 1e-15 * light.open_mm2) {
        if let Some((least_deg, cure)) = track.far_off_axis() {
            let problem = format!(
                "no light reaches the aperture, with the Sun {least_deg:.0}° or more off axis"
            );
            return Err(Error::at(
                "pass",
                problem,
                format!("widen or thin the grating, or {cure}"),
            ));
        }
        if let Some(error) = coverage::missed_holes(config, calibrator, track) {
            return Err(error.because(NO_LIGHT));
        }
        let cure = "check that the grating's width_mm, height_mm and offsets put holes over the footprint, \
                    and that its thickness_mm lets the Sun through at this angle";
        return Err(Error::at("grating", NO_LIGHT, cure));
    }
    Ok(())
}

#[cfg(test)]
mod tests;
