//! The yield and the spread of a sample of units.

use serde::Serialize;
use statrs::distribution::{Beta, ContinuousCDF};

/// A share of units, and its 95% Clopper–Pearson interval.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Yield {
    /// How many units pass.
    pub passed: usize,
    /// Their share.
    pub fraction: f64,
    /// The interval's lower end.
    pub low_95: f64,
    /// Its upper end.
    pub high_95: f64,
}

impl Yield {
    pub(crate) fn new(passed: usize, units: usize) -> Self {
        // The lowest share that gives so many passes 2.5% of the time.
        let lowest = |passes: usize| {
            let Ok(beta) = Beta::new(passes as f64, (units - passes + 1) as f64) else {
                return 0.0;
            };
            (1..=40)
                .map(|k| 0.5_f64.powi(k))
                .fold(0.0, |low, step| if beta.cdf(low + step) < 0.025 { low + step } else { low })
        };
        Self {
            passed,
            fraction: passed as f64 / units as f64,
            low_95: lowest(passed),
            high_95: 1.0 - lowest(units - passed),
        }
    }
}

/// How one figure is spread over the units.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Distribution {
    /// The mean.
    pub mean: f64,
    /// The sample standard deviation.
    pub standard_deviation: f64,
    /// The lowest.
    pub min: f64,
    /// One unit in twenty is lower.
    pub percentile_5: f64,
    /// Half are lower.
    pub median: f64,
    /// One unit in twenty is higher.
    pub percentile_95: f64,
    /// The highest.
    pub max: f64,
}

impl Distribution {
    /// Of at least one value, in rising order.
    pub(crate) fn new(sorted: &[f64]) -> Self {
        let (count, first) = (sorted.len() as f64, sorted[0]);
        let mean = first + sorted.iter().map(|value| value - first).sum::<f64>() / count;
        let variance =
            sorted.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
        let [min, percentile_5, median, percentile_95, max] =
            [0.0, 0.05, 0.5, 0.95, 1.0].map(|share| {
                let place = share * (count - 1.0);
                sorted[place as usize]
                    + (sorted[place.ceil() as usize] - sorted[place as usize]) * place.fract()
            });
        Self {
            mean,
            standard_deviation: variance.sqrt(),
            min,
            percentile_5,
            median,
            percentile_95,
            max,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_binomial_tails() {
        let (all, half) = (Yield::new(100, 100), Yield::new(5, 10));
        assert!((all.low_95 - 0.025_f64.powf(0.01)).abs() < 1e-9 && all.high_95 == 1.0);
        assert!((half.low_95 - 0.187_086).abs() < 1e-6 && (half.high_95 - 0.812_914).abs() < 1e-6);
    }
}
