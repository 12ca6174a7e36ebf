//! The figures that moves must not spoil: the mean transmittance, the gain error and the striping.
//!
//! All are taken on the unit as drawn, within the range and the config's own pass. With tolerances that unit
//! has few passes, so the other units' gain errors count too.

use std::ops::Range;

use super::surrogate::Curves;
use super::training::{Role, TrainingSet};
use crate::analysis::Trend;

/// The trend of the means has at least this many passes for each coefficient.
const PASSES_PER_COEFFICIENT: usize = 3;

/// A change in that trend by this share costs as much as a ripple that is 1.6 times larger.
const MEAN_SHARE: f64 = 2e-3;

/// The gain error and the striping are penalised above these shares of the pattern's own. That leaves
/// room for the peaks between passes, and for a soft limit.
const LIMIT_SHARES: [f64; 2] = [0.8, 0.92];

/// No limit is under this share of the light.
const LEAST_LIMIT: f64 = 1e-6;

/// A limit's first weight. When it is broken, the weight and the limit change by these factors.
const FIRST_WEIGHT: f64 = 30.0;
const STIFFENING: f64 = 3.0;
const TIGHTENING: f64 = 0.93;

/// A soft limit on the gain error or the striping.
#[derive(Debug, Clone, Copy)]
struct Limit {
    start: f64,
    most: f64,
    weight: f64,
}

impl Limit {
    /// The penalty on one of `count` values, and its derivative.
    fn on(self, value: f64, count: f64) -> (f64, f64) {
        let (over, weight) =
            ((value - value.clamp(-self.most, self.most)) / self.start, self.weight / count);
        (weight * over * over, 2.0 * weight * over / self.start)
    }
}

/// One channel's curves on a toleranced unit's passes.
struct Series {
    curves: Vec<usize>,
    places: Vec<f64>,
    /// A sample's weight in its pass's mean, over the mean of all.
    weight: f64,
}

pub(super) struct Levels {
    /// For each channel, its curves.
    channels: Vec<Range<usize>>,
    /// The channels of each band that has several.
    bands: Vec<Range<usize>>,
    /// Each sample's weight in a pass's mean.
    weights: Vec<f64>,
    /// The passes' numbers, and the degree of the means' trend in them.
    numbers: Vec<f64>,
    degree: usize,
    /// Each channel's means at the start.
    first_means: Curves,
    /// Those that have enough passes for the trend.
    toleranced: Vec<Series>,
    /// On the gain error and on the striping.
    limits: [Limit; 2],
    /// The share of their weights that is in force.
    pub firmness: f64,
}

/// For each channel and pass, as shares of the channel's first mean.
pub(super) struct Gains {
    /// The mean's departure from the trend of all. Those of each [`Series`] follow.
    errors: Curves,
    /// How far that trend has moved since the start.
    drifts: Curves,
}

impl Gains {
    fn count(&self) -> usize {
        self.errors.iter().map(Vec::len).sum()
    }

    pub fn mean_square(&self) -> f64 {
        self.errors.iter().flatten().map(|error| error * error).sum::<f64>() / self.count() as f64
    }
}

/// The striping at one sample of one pass, and the curves that are lowest and highest there.
struct Stripe {
    size: f64,
    mean: f64,
    sample: usize,
    curves: [usize; 2],
}

impl Levels {
    /// `start` is the pattern's own light. Unless the levels are `held`, only their drift is penalised.
    pub fn new(training: &TrainingSet, degree: usize, start: &Curves, held: bool) -> Self {
        let drawn = &training.scenarios[0];
        let (count, last) = (training.channels.list.len(), (drawn.samples() - 1) as f64);
        let passes = drawn.curves.len() / count;
        let within = if drawn.within.is_empty() { 0..passes } else { drawn.within.clone() };
        let [from, to] = [drawn.extension, 1.0 - drawn.extension].map(|share| share * last);
        let weight = |sample: usize| {
            let own = (sample as f64 + 0.5).min(to) - (sample as f64 - 0.5).max(from);
            own.max(0.0) / (to - from)
        };
        let mut levels = Self {
            channels: (0..count)
                .map(|k| k * passes + within.start..k * passes + within.end)
                .collect(),
            bands: training.channels.by_band().filter(|band| band.len() > 1).collect(),
            weights: (0..drawn.samples()).map(weight).collect(),
            numbers: (0..within.len()).map(|pass| pass as f64).collect(),
            degree: (within.len() / PASSES_PER_COEFFICIENT).saturating_sub(1).min(degree),
            first_means: Vec::new(),
            toleranced: Vec::new(),
            limits: [Limit { start: 1.0, most: 0.0, weight: 0.0 }; 2],
            firmness: 1.0,
        };
        levels.first_means = levels.means(start);
        levels.follow(training, start);
        let sizes = levels.ratios(start).map(|size| size.max(LEAST_LIMIT));
        let weight = if held { FIRST_WEIGHT } else { 0.0 };
        levels.limits =
            [0, 1].map(|k| Limit { start: sizes[k], most: LIMIT_SHARES[k] * sizes[k], weight });
        levels
    }

    /// Takes the toleranced curves of a resampled training set in place of the last ones.
    pub fn follow(&mut self, training: &TrainingSet, values: &Curves) {
        self.toleranced.clear();
        let mut first = 0;
        for scenario in &training.scenarios {
            for channel in (0..self.channels.len()).filter(|_| scenario.role == Role::Toleranced) {
                let own = (first..)
                    .zip(&scenario.curves)
                    .filter(|(_, it)| it.0 == channel && scenario.within.contains(&it.1));
                let (curves, places): (Vec<usize>, Vec<f64>) =
                    own.map(|(curve, it)| (curve, scenario.places[it.1])).unzip();
                let total: f64 = curves.iter().flat_map(|&curve| &values[curve]).sum();
                if curves.len() >= PASSES_PER_COEFFICIENT * (self.degree + 1) {
                    let weight = curves.len() as f64 / total.max(f64::EPSILON);
                    self.toleranced.push(Series { curves, places, weight });
                }
            }
            first += scenario.curves.len();
        }
    }

    fn means(&self, values: &Curves) -> Curves {
        let mean = |curve: &Vec<f64>| {
            curve.iter().zip(&self.weights).map(|(it, weight)| it * weight).sum()
        };
        self.channels.iter().map(|own| values[own.clone()].iter().map(mean).collect()).collect()
    }

    /// One over a channel's first mean.
    fn scale(&self, channel: usize) -> f64 {
        self.numbers.len() as f64 / self.first_means[channel].iter().sum::<f64>().max(f64::EPSILON)
    }

    /// Values less their trend, and that trend.
    fn split(&self, places: &[f64], values: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let trend = Trend::fit(places, values, self.degree).fitted;
        (values.iter().zip(&trend).map(|(value, trend)| value - trend).collect(), trend)
    }

    pub fn gains(&self, values: &Curves) -> Gains {
        let of_channel = |(channel, means): (usize, Vec<f64>)| {
            let (scale, first) = (self.scale(channel), &self.first_means[channel]);
            let scaled: Vec<f64> = means.iter().map(|mean| mean * scale).collect();
            let changes: Vec<f64> =
                scaled.iter().zip(first).map(|(now, first)| now - first * scale).collect();
            (self.split(&self.numbers, &scaled).0, self.split(&self.numbers, &changes).1)
        };
        let (mut errors, drifts): (Curves, _) =
            self.means(values).into_iter().enumerate().map(of_channel).unzip();
        for Series { curves, places, weight } in &self.toleranced {
            let means: Vec<f64> =
                curves.iter().map(|&curve| weight * values[curve].iter().sum::<f64>()).collect();
            errors.push(self.split(places, &means).0);
        }
        Gains { errors, drifts }
    }

    fn stripes(&self, values: &Curves) -> Vec<Stripe> {
        let mut stripes = Vec::new();
        for (band, pass) in
            self.bands.iter().flat_map(|band| (0..self.numbers.len()).map(move |pass| (band, pass)))
        {
            let mean = band.clone().map(|channel| self.first_means[channel][pass]).sum::<f64>()
                / band.len() as f64;
            let first = self.channels[band.start].start + pass;
            for sample in (0..self.weights.len()).filter(|&sample| self.weights[sample] > 0.0) {
                let (at, mut curves) = (|curve: usize| values[curve][sample], [first; 2]);
                for curve in self.channels[band.clone()].iter().map(|own| own.start + pass) {
                    curves[0] = if at(curve) < at(curves[0]) { curve } else { curves[0] };
                    curves[1] = if at(curve) > at(curves[1]) { curve } else { curves[1] };
                }
                let mean = mean.max(f64::EPSILON);
                stripes.push(Stripe {
                    size: (at(curves[1]) - at(curves[0])) / mean,
                    mean,
                    sample,
                    curves,
                });
            }
        }
        stripes
    }

    /// The gain error and the striping, over those at the start.
    pub fn ratios(&self, values: &Curves) -> [f64; 2] {
        let gain =
            self.gains(values).errors.iter().flatten().fold(0.0, |most, it| it.abs().max(most));
        let striping = self.stripes(values).iter().fold(0.0, |most, it| it.size.max(most));
        [gain / self.limits[0].start, striping / self.limits[1].start]
    }

    /// Makes the limit on the gain error (0) or on the striping (1) lower and harder.
    pub fn tighten(&mut self, which: usize) {
        let limit = &mut self.limits[which];
        (limit.most, limit.weight) = (TIGHTENING * limit.most, STIFFENING * limit.weight);
    }

    /// The sum of the penalties. Adds to `gradient` their gradient, and `gain_weight` times that of [`Gains::mean_square`].
    pub fn penalty(
        &self,
        values: &Curves,
        gains: &Gains,
        gain_weight: f64,
        gradient: &mut Curves,
    ) -> f64 {
        let (count, mut total) = (gains.count(), 0.0);
        let drift_weight =
            1.0 / ((self.channels.len() * self.numbers.len()) as f64 * MEAN_SHARE * MEAN_SHARE);
        let mut slopes_of = |places: &[f64], errors: &Vec<f64>| {
            let of_error = |&error: &f64| {
                let (penalty, slope) = self.limits[0].on(error, count as f64 / self.firmness);
                total += penalty;
                slope + 2.0 * gain_weight * error / count as f64
            };
            self.split(places, &errors.iter().map(of_error).collect::<Vec<_>>()).0
        };
        let (drawn, others) = gains.errors.split_at(self.channels.len());
        for (series, errors) in self.toleranced.iter().zip(others) {
            for (&curve, slope) in series.curves.iter().zip(slopes_of(&series.places, errors)) {
                gradient[curve].iter_mut().for_each(|it| *it += slope * series.weight);
            }
        }
        let drawn: Curves = drawn.iter().map(|errors| slopes_of(&self.numbers, errors)).collect();
        for ((channel, curves), slopes) in self.channels.iter().enumerate().zip(drawn) {
            let scale = self.scale(channel);
            for ((curve, slope), drift) in curves.clone().zip(slopes).zip(&gains.drifts[channel]) {
                total += drift_weight * drift * drift;
                let slope = scale * (slope + 2.0 * drift_weight * drift);
                gradient[curve]
                    .iter_mut()
                    .zip(&self.weights)
                    .for_each(|(it, weight)| *it += slope * weight);
            }
        }
        let stripes = if self.limits[1].weight > 0.0 { self.stripes(values) } else { Vec::new() };
        for &Stripe { size, mean, sample, curves: [lowest, highest] } in &stripes {
            let (penalty, slope) = self.limits[1].on(size, stripes.len() as f64 / self.firmness);
            total += penalty;
            gradient[lowest][sample] -= slope / mean;
            gradient[highest][sample] += slope / mean;
        }
        total
    }
}
