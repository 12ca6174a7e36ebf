//! Named keys, and the design that a value for each of them makes.

use toml::Value;

use crate::Result;
use crate::config::{Bounds, Config, Key};
use crate::words::round_to;

/// A value in a box has this many digits of its range, or one more.
const DIGITS: f64 = 5.0;

#[derive(Debug, Clone)]
pub(crate) struct Parameters {
    /// It gives every other key.
    pub base: Config,
    keys: Vec<&'static Key>,
}

impl Parameters {
    pub fn new(base: Config, keys: impl IntoIterator<Item = &'static Key>) -> Self {
        Self { base, keys: keys.into_iter().collect() }
    }

    /// The design with one value for each key, exactly as given.
    pub fn design(&self, values: &[Value]) -> Result<Config> {
        let mut config = self.base.clone();
        config
            .change(&self.keys.iter().copied().zip(values.iter().map(Some)).collect::<Vec<_>>())?;
        Ok(config)
    }

    pub fn design_at(&self, numbers: &[f64]) -> Result<Config> {
        self.design(&numbers.iter().copied().map(Value::Float).collect::<Vec<_>>())
    }
}

/// The point of this number in a scrambled Sobol sequence over the unit cube.
pub(super) fn sobol_point(index: usize, dimensions: usize, seed: u64) -> Vec<f64> {
    let (index, seed) = (index as u32, (seed ^ seed >> 32) as u32);
    let share = |dimension: u32| {
        sobol_burley::sample(index & 0xFFFF, dimension, seed.wrapping_add(index >> 16)).into()
    };
    (0..dimensions as u32).map(share).collect()
}

impl Bounds {
    /// The value at a share of the way between the bounds, in so few digits that the design which
    /// is printed is the one that was judged.
    pub(super) fn rounded_at(self, share: f64) -> f64 {
        let (low, high) = (self.low, self.high);
        let step = 10_f64.powf((high - low).log10().floor() - DIGITS);
        round_to(((low + share * (high - low)) / step).round() * step, 15).clamp(low, high)
    }

    /// How far between the bounds a config's own value is, if it is between them.
    pub(super) fn share_of(self, config: &Config) -> Option<f64> {
        let value = config.value_in_use(self.key)?.as_float()?;
        Some((value - self.low) / (self.high - self.low))
            .filter(|share| (0.0..=1.0).contains(share))
    }
}
