//! What the search minimises, with its gradient in the transmittances.
//!
//! It is the logarithm of a high norm of the ripple, so that each penalty keeps its weight however
//! quiet the design becomes.

use super::training::{Role, TrainingSet};
use crate::analysis::{Trend, range};

/// Beyond the range, a sample may stray by this share of the pattern's worst peak to peak. That
/// leaves room under a half for the peaks between samples, and for a soft limit.
const BEYOND_SHARE: f64 = 0.36;

/// The first weight of that limit. After each stage that breaks it, the weight grows by the factor.
const BEYOND_WEIGHT: f64 = 100.0;
const STIFFENING: f64 = 3.0;
const STIFFEST: f64 = 1e6;

/// A pass beyond the range that was this many times louder than any within it has another cause
/// than ripple, such as the grating's edge, and is only kept from growing.
const OTHER_CAUSE: f64 = 3.0;

/// The weight of the ripple in the passes' means, which is a year's gain error, beside that within them.
const GAIN_WEIGHT: f64 = 0.15;

/// The trend of the means is a polynomial of this degree, as a year's is by default, if there are
/// this many passes for each coefficient.
const GAIN_DEGREE: usize = 3;
const PASSES_PER_COEFFICIENT: usize = 3;

/// A change in that trend by this share costs as much as a ripple that is 1.6 times larger.
const MEAN_SHARE: f64 = 2e-3;

/// No ripple under this is sought.
const FLOOR: f64 = 1e-8;

/// One detector's passes on one scenario.
struct ChannelCurves {
    role: Role,
    curves: std::ops::Range<usize>,
}

pub(super) struct Loss {
    groups: Vec<ChannelCurves>,
    /// The samples' numbers, in which the trend is fitted.
    places: Vec<f64>,
    degree: usize,
    /// Each curve's mean transmittance at the start, and how far its samples may stray if it is beyond the range.
    means: Vec<f64>,
    limits: Vec<f64>,
    /// The pattern's worst peak to peak within the range.
    ceiling: f64,
    beyond_weight: f64,
}

/// The figures by which the search's stages are compared, as shares of the light.
#[derive(Debug, Clone, Copy)]
pub(super) struct Merit {
    /// The worst peak to peak within the range.
    pub worst: f64,
    /// How far the worst pass beyond it is over what it may be.
    pub excess: f64,
}

impl Loss {
    /// `start` is the pattern's own light.
    pub fn new(training: &TrainingSet, degree: usize, start: &[f64]) -> Self {
        let (mut groups, mut first) = (Vec::new(), 0);
        for scenario in training
            .scenarios
            .iter()
            .flat_map(|scenario| training.channels.list.iter().map(move |_| scenario))
        {
            groups.push(ChannelCurves {
                role: scenario.role,
                curves: first..first + scenario.passes(),
            });
            first += scenario.passes();
        }
        let places = (0..training.samples).map(|sample| sample as f64).collect();
        let means = start
            .chunks(training.samples)
            .map(|curve| mean(curve).max(f64::MIN_POSITIVE))
            .collect();
        let mut loss = Self {
            groups,
            places,
            degree,
            means,
            limits: Vec::new(),
            ceiling: 0.0,
            beyond_weight: BEYOND_WEIGHT,
        };
        let ends: Vec<_> = loss
            .ripple(start)
            .chunks(training.samples)
            .map(|curve| range(curve.iter().copied()))
            .collect();
        loss.ceiling = loss
            .curves(|role| role == Role::Drawn)
            .map(|curve| ends[curve].1 - ends[curve].0)
            .fold(FLOOR, f64::max);
        let limit = |&(low, high): &(f64, f64)| {
            if high - low > OTHER_CAUSE * loss.ceiling {
                high.max(-low)
            } else {
                BEYOND_SHARE * loss.ceiling
            }
        };
        loss.limits = ends.iter().map(limit).collect();
        loss
    }

    /// Gives more weight to the passes beyond the range.
    pub fn stiffen(&mut self) {
        self.beyond_weight = (STIFFENING * self.beyond_weight).min(STIFFEST);
    }

    fn curves(&self, counts: impl Fn(Role) -> bool) -> impl Iterator<Item = usize> {
        self.groups
            .iter()
            .filter(move |group| counts(group.role))
            .flat_map(|group| group.curves.clone())
    }

    fn samples_of(&self, curve: usize) -> std::ops::Range<usize> {
        curve * self.places.len()..(curve + 1) * self.places.len()
    }

    /// Each curve less its trend, over its first mean. The map is linear and its own transpose.
    fn ripple(&self, values: &[f64]) -> Vec<f64> {
        let mut ripple = Vec::with_capacity(values.len());
        for (curve, mean) in values.chunks(self.places.len()).zip(&self.means) {
            let (trend, scale) = (Trend::fit(&self.places, curve, self.degree).fitted, 1.0 / mean);
            ripple.extend(curve.iter().zip(trend).map(|(value, trend)| (value - trend) * scale));
        }
        ripple
    }

    pub fn merit(&self, values: &[f64]) -> Merit {
        let ripple = self.ripple(values);
        let size = |curve: usize| {
            let (low, high) = range(ripple[self.samples_of(curve)].iter().copied());
            high - low
        };
        let excess = |curve: usize| size(curve) - self.limits[curve] * (1.0 + 0.5 / BEYOND_SHARE);
        Merit {
            worst: self.curves(|role| role != Role::Beyond).map(size).fold(0.0, f64::max),
            excess: self.curves(|role| role == Role::Beyond).map(excess).fold(0.0, f64::max),
        }
    }

    /// The loss under the norm of this even `power`, and its gradient.
    pub fn at(&self, values: &[f64], power: i32) -> (f64, Vec<f64>) {
        let ripple = self.ripple(values);
        let within =
            || self.curves(|role| role != Role::Beyond).flat_map(|curve| self.samples_of(curve));
        let (mut slopes, mut count, mut total) = (vec![0.0; values.len()], 0.0, 0.0);
        for sample in within() {
            let size = ripple[sample] / self.ceiling;
            slopes[sample] = size.powi(power - 1);
            (count, total) = (count + 1.0, total + size * slopes[sample]);
        }
        let gains = self.gains(values);
        let norm = self.ceiling.powi(2) * (total / count).powf(2.0 / f64::from(power));
        let gain_weight = GAIN_WEIGHT / gains.len() as f64;
        let square = norm
            + gain_weight * gains.iter().map(|gain| gain.ripple.powi(2)).sum::<f64>()
            + FLOOR * FLOOR;
        let scale = 2.0 * norm / (total.max(f64::MIN_POSITIVE) * square * self.ceiling);
        within().for_each(|sample| slopes[sample] *= scale);

        let (mut loss, beyond) = (square.ln(), self.curves(|role| role == Role::Beyond).count());
        let weight =
            self.beyond_weight / ((beyond * self.places.len()) as f64 * self.ceiling.powi(2));
        for curve in self.curves(|role| role == Role::Beyond) {
            for sample in self.samples_of(curve) {
                let over =
                    (ripple[sample].abs() - self.limits[curve]).max(0.0).copysign(ripple[sample]);
                loss += weight * over * over;
                slopes[sample] = 2.0 * weight * over;
            }
        }
        let (mut gradient, drift_weight) =
            (self.ripple(&slopes), 1.0 / (gains.len() as f64 * MEAN_SHARE * MEAN_SHARE));
        for gain in &gains {
            loss += drift_weight * gain.drift * gain.drift;
            let slope = gain_weight * gain.ripple / (square * gain.level)
                + drift_weight * gain.drift / self.means[gain.curve];
            let each = 2.0 * slope / self.places.len() as f64;
            gradient[self.samples_of(gain.curve)].iter_mut().for_each(|total| *total += each);
        }
        (loss, gradient)
    }

    fn gains(&self, values: &[f64]) -> Vec<Gain> {
        let mut gains = Vec::new();
        for ChannelCurves { curves, .. } in
            self.groups.iter().filter(|group| group.role == Role::Drawn)
        {
            let places: Vec<f64> = curves.clone().map(|curve| curve as f64).collect();
            let degree = (places.len() / PASSES_PER_COEFFICIENT).saturating_sub(1).min(GAIN_DEGREE);
            let (first, level) = (&self.means[curves.clone()], mean(&self.means[curves.clone()]));
            let means: Vec<f64> =
                curves.clone().map(|curve| mean(&values[self.samples_of(curve)])).collect();
            let changes: Vec<f64> =
                means.iter().zip(first).map(|(now, first)| now / first - 1.0).collect();
            let [trend, drifts] =
                [&means, &changes].map(|values| Trend::fit(&places, values, degree).fitted);
            let gain = |(k, curve)| Gain {
                curve,
                level,
                ripple: (means[k] - trend[k]) / level,
                drift: drifts[k],
            };
            gains.extend(
                (0..places.len()).zip(curves.clone()).map(|pair: (usize, usize)| gain(pair)),
            );
        }
        gains
    }
}

/// One pass's mean: its departure from the trend of all, over their `level`, and that trend's drift since the start.
struct Gain {
    curve: usize,
    level: f64,
    ripple: f64,
    drift: f64,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
