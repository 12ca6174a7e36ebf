//! A scale's range, and its ticks.

use super::{Scale, font};
use crate::words::rounded;

pub(super) const TICK_SIZE: f64 = 12.5;

/// A scale whose ends are settled. On a log scale they are exponents of ten.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub low: f64,
    pub high: f64,
    pub log: bool,
}

impl Span {
    pub fn new(scale: &Scale, values: impl Iterator<Item = f64>) -> Self {
        let warp = |value: f64| if scale.log { value.log10() } else { value };
        let (low, high) = match scale.range {
            Some((low, high)) => (warp(low), warp(high)),
            None => {
                let values = values
                    .chain(scale.includes.iter().copied())
                    .map(warp)
                    .filter(|value| value.is_finite());
                let (low, high) = values
                    .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
                        (low.min(x), high.max(x))
                    });
                let margin = 0.05 * (high - low);
                // A quantity that starts at zero sits on the frame.
                if low > high {
                    (0.0, 1.0)
                } else {
                    (if low == 0.0 && !scale.log { 0.0 } else { low - margin }, high + margin)
                }
            }
        };
        let size = low.abs().max(high.abs());
        let room = if high - low > 1e-11 * size {
            0.0
        } else if size > 0.0 {
            0.01 * size
        } else {
            1.0
        };
        Self { low: low - room, high: high + room, log: scale.log }
    }

    /// How far along the scale a value is, from 0 to 1.
    pub fn share(self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    /// Round values and their labels, about `count` of them.
    pub fn ticks(self, count: f64) -> Vec<(f64, String)> {
        let ticks = match self.high - self.low {
            _ if !self.log => even(self.low, self.high, count),
            decades if decades < 1.0 => even(10_f64.powf(self.low), 10_f64.powf(self.high), count),
            decades => {
                let steps: &[f64] = match count / decades {
                    4.0.. => &[1.0, 2.0, 3.0, 5.0, 7.0],
                    2.0.. => &[1.0, 2.0, 5.0],
                    _ => &[1.0],
                };
                let powers = (self.low.floor() as i32..=self.high.ceil() as i32)
                    .step_by((decades / count / 1.3).ceil() as usize);
                let plain = self.low > -3.5 && self.high < 4.5;
                let tick = |power: i32, step: f64| {
                    let value = step * 10_f64.powi(power);
                    (value, if plain { rounded(value, 3) } else { with_power(step, power) })
                };
                powers.flat_map(|power| steps.iter().map(move |&step| tick(power, step))).collect()
            }
        };
        ticks
            .into_iter()
            .filter(|(value, _)| (-1e-9..=1.0 + 1e-9).contains(&self.share(*value)))
            .collect()
    }

    /// The ticks of a scale that is `length` pixels long, few enough that no labels collide.
    pub fn ticks_for(self, scale: &Scale, length: f64, is_level: bool) -> Vec<(f64, String)> {
        let room = |label: &String| {
            if is_level { font::width(label, TICK_SIZE) + 12.0 } else { TICK_SIZE + 6.0 }
        };
        let fits = |ticks: &Vec<(f64, String)>| {
            let gap =
                |pair: &[(f64, String)]| (self.share(pair[1].0) - self.share(pair[0].0)) * length;
            ticks.windows(2).all(|pair| gap(pair) >= (room(&pair[0].1) + room(&pair[1].1)) / 2.0)
        };
        if !scale.marks.is_empty() {
            let shown =
                || scale.marks.iter().filter(|(place, _)| (self.low..=self.high).contains(place));
            let every = |step: usize| shown().step_by(step).cloned().collect();
            return (1..).map(every).find(fits).unwrap_or_default();
        } else if scale.names.is_empty() {
            let most = (length / if is_level { 85.0 } else { 50.0 }).max(3.5);
            return [1.0, 0.7, 0.5, 0.3]
                .into_iter()
                .map(|share| self.ticks(most * share))
                .find(fits)
                .unwrap_or_default();
        }
        let widest = if is_level {
            (length / scale.names.len().min(4) as f64 - 14.0).min(200.0)
        } else {
            190.0
        };
        let every = |step: usize| {
            let names = scale.names.iter().enumerate().step_by(step);
            names
                .map(|(place, name)| (place as f64, font::fitted(name, TICK_SIZE, widest)))
                .collect()
        };
        (scale.names.len().div_ceil(40)..).map(every).find(fits).unwrap_or_default()
    }
}

fn even(low: f64, high: f64, count: f64) -> Vec<(f64, String)> {
    let rough = (high - low) / count;
    let decade = 10_f64.powf(rough.log10().floor());
    let step = decade
        * [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= 0.75 * rough).unwrap_or(10.0);
    let (decimals, size) =
        ((-step.log10() - 1e-9).ceil().max(0.0) as usize, low.abs().max(high.abs()));
    let tick = |multiple: i64| {
        let value = multiple as f64 * step;
        let label = if (1e-4..1e12).contains(&size) {
            format!("{value:.decimals$}")
        } else {
            rounded(value, 13)
        };
        (value, label.replace('-', "−"))
    };
    ((low / step).floor() as i64..=(high / step).ceil() as i64).map(tick).collect()
}

fn with_power(step: f64, power: i32) -> String {
    let raised = |c: char| {
        c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    let power: String = power.to_string().chars().map(raised).collect();
    if step == 1.0 { format!("10{power}") } else { format!("{step}×10{power}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_gets_distinct_ticks() {
        for (low, high) in [
            (0.0, 0.0),
            (0.1, 0.1),
            (-3e-14, 2e-14),
            (1.7e9, 1.7e9 + 120.0),
            (0.100_75, 0.100_76),
            (-1e99, 1e99),
        ] {
            let scale = Scale::new("");
            let ticks = Span::new(&scale, [low, high].into_iter()).ticks_for(&scale, 400.0, true);
            assert!(
                ticks.len() >= 2 && ticks.windows(2).all(|pair| pair[0].1 != pair[1].1),
                "{ticks:?}"
            );
        }
    }
}
