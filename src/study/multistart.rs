//! The box that `optimize` and `fit` search, and the Sobol starting points of both.
//!
//! A point is in normalised parameters: each key's share of the way between its bounds.

use std::ops::Range;

use crate::Result;
use crate::config::{Bounds, Config};
use crate::formatting::round_to;
use crate::instrument::Instrument;

/// A rounded value has this many digits of its range, or one more.
const DIGITS: f64 = 5.0;

pub(super) struct SearchBox<'a> {
    /// It gives every key that is not varied.
    pub config: &'a Config,
    pub bounds: &'a [Bounds],
    /// The design at the box's centre.
    pub center: Instrument,
    /// Whether values have so few digits that the design which is printed is the one that was judged.
    rounds: bool,
}

impl<'a> SearchBox<'a> {
    pub fn new(config: &'a Config, bounds: &'a [Bounds], rounds: bool) -> Result<Self> {
        let middle: Vec<f64> = bounds.iter().map(|bounds| value_at(bounds, 0.5, rounds)).collect();
        Ok(Self {
            center: Instrument::new(&config_with(config, bounds, &middle)?)?,
            config,
            bounds,
            rounds,
        })
    }

    pub fn values_at(&self, point: &[f64]) -> Vec<f64> {
        self.bounds
            .iter()
            .zip(point)
            .map(|(bounds, &share)| value_at(bounds, share, self.rounds))
            .collect()
    }

    pub fn instrument_with(&self, values: &[f64]) -> Result<Instrument> {
        self.center
            .with_numbers(self.bounds.iter().map(|bounds| bounds.key).zip(values.iter().copied()))
    }

    pub fn instrument_at(&self, point: &[f64]) -> Result<Instrument> {
        self.instrument_with(&self.values_at(point))
    }

    /// The config to hand back for these values.
    pub fn result_with(&self, values: &[f64]) -> Result<Config> {
        config_with(self.config, self.bounds, values).map(Config::without_searches)
    }

    /// The points with these numbers in a scrambled Sobol sequence. Before the first comes the
    /// config's own design, if it is in the box.
    pub fn starting_points(&self, numbers: Range<usize>, seed: u64) -> Vec<Vec<f64>> {
        let share = |Bounds { key, low, high }: &Bounds| {
            let value = self.config.value_in_use(key)?.as_float()?;
            Some((value - low) / (high - low)).filter(|share| (0.0..=1.0).contains(share))
        };
        let own =
            self.bounds.iter().map(share).collect::<Option<_>>().filter(|_| numbers.start == 0);
        let sobol = |number: usize| {
            let (number, seed) = (number as u32, (seed ^ seed >> 32) as u32);
            let share = |key: u32| {
                sobol_burley::sample(number & 0xFFFF, key, seed.wrapping_add(number >> 16))
            };
            (0..self.bounds.len() as u32).map(|key| share(key).into()).collect()
        };
        own.into_iter().chain(numbers.map(sobol)).collect()
    }
}

/// Whether two points differ by more than `separation` in some key, and so may lead to different local minima.
pub(super) fn are_distinct(first: &[f64], second: &[f64], separation: f64) -> bool {
    first.iter().zip(second).any(|(a, b)| (a - b).abs() > separation)
}

fn value_at(&Bounds { low, high, .. }: &Bounds, share: f64, rounds: bool) -> f64 {
    let (value, step) =
        (low + share * (high - low), 10_f64.powf((high - low).log10().floor() - DIGITS));
    (if rounds { round_to((value / step).round() * step, 15) } else { value }).clamp(low, high)
}

fn config_with(config: &Config, bounds: &[Bounds], values: &[f64]) -> Result<Config> {
    let values: Vec<_> = values.iter().map(|&value| value.into()).collect();
    config.with_values(bounds.iter().map(|bounds| bounds.key), &values)
}
