//! The figures by which designs are compared.

use serde::Serialize;

use crate::words::{percent, rounded};

/// The figures of one pass.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
pub(crate) struct Scores {
    pub mean_transmittance: f64,
    pub jitter_peak_to_peak_percent: f64,
    pub jitter_rms_percent: f64,
    /// The degree of the polynomial that was divided out.
    pub detrend_degree: usize,
    /// That polynomial's highest value less its lowest, as a share of its mean.
    pub trend_percent: f64,
}

impl Scores {
    pub const COLUMNS: [&str; 3] =
        ["mean_transmittance", "jitter_peak_to_peak_percent", "jitter_rms_percent"];

    /// In the order of [`Self::COLUMNS`].
    pub fn values(self) -> [f64; 3] {
        [self.mean_transmittance, self.jitter_peak_to_peak_percent, self.jitter_rms_percent]
    }

    /// The trend's size and degree, if more than the mean was divided out.
    pub fn trend_text(self) -> Option<String> {
        (self.detrend_degree > 0).then(|| {
            let size =
                if self.trend_percent < super::FLAT_PERCENT { 0.0 } else { self.trend_percent };
            format!("{}%, of degree {}", rounded(size, 3), self.detrend_degree)
        })
    }

    /// What follows a jitter in a sentence: the trend that it leaves out, or nothing.
    pub fn after_trend(self) -> String {
        self.trend_text().map(|text| format!(", after a trend of {text}")).unwrap_or_default()
    }

    /// The peak-to-peak jitter in words, with its trend.
    pub fn jitter_text(self) -> String {
        format!("{} peak to peak{}", percent(self.jitter_peak_to_peak_percent), self.after_trend())
    }
}
