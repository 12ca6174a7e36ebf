//! Transmittances with their trend divided out.

use super::{Scores, Trend};
use crate::{Error, Result};

/// The jitter along one pass.
#[derive(Debug, Clone)]
pub(crate) struct Jitter {
    pub percent: Vec<f64>,
    /// What each transmittance is taken against.
    pub trend: Vec<f64>,
    pub scores: Scores,
}

impl Jitter {
    /// The trend is a polynomial in `x`, which is time, or any measure of the way along the pass.
    pub fn new(x: &[f64], transmittances: &[f64], degree: usize) -> Result<Self> {
        const KEY: &str = "analysis.detrend_degree";
        let count = x.len();
        if degree > 0 && degree + 1 >= count {
            let problem =
                format!("a polynomial of degree {degree} passes through all {count} samples");
            return Err(Error::at(KEY, problem, "lower the degree, or take more samples"));
        }
        let trend = Trend::fit(x, transmittances, degree);
        if let Some(index) =
            trend.fitted.iter().position(|fitted| *fitted <= 0.0 || fitted.is_nan())
        {
            let problem = format!(
                "the trend falls to zero at t = {} s, so jitter has no meaning there",
                x[index]
            );
            let cure = "lower the degree, or keep the pass to where there is light";
            return Err(Error::at(KEY, problem, cure));
        }
        let pairs = transmittances.iter().zip(&trend.fitted);
        let percent: Vec<f64> = pairs.map(|(value, trend)| 100.0 * (value / trend - 1.0)).collect();
        let (mut low, mut high, mut sum, mut squares) =
            (f64::INFINITY, f64::NEG_INFINITY, 0.0, 0.0);
        for (&jitter, transmittance) in percent.iter().zip(transmittances) {
            (low, high) = (low.min(jitter), high.max(jitter));
            (sum, squares) = (sum + transmittance, squares + jitter * jitter);
        }
        let scores = Scores {
            mean_transmittance: sum / count as f64,
            jitter_peak_to_peak_percent: high - low,
            jitter_rms_percent: (squares / count as f64).sqrt(),
            detrend_degree: degree,
            trend_percent: trend.size_percent(),
        };
        Ok(Self { percent, trend: trend.fitted, scores })
    }
}
