//! What a design is judged on: each scenario is a unit with errors, on one pass.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::passes::Pass;
use super::unit::{Deviation, Unit};
use crate::Result;
use crate::config::{Subject, Variation};
use crate::instrument::Instrument;
use crate::model::Evaluator;
use crate::monte_carlo::generator;

/// With more corners than this in the box of tolerances, this many are drawn at random.
const MOST_CORNERS: u64 = 16;

/// With errors in each hole, there are at least this many corners, since each is a random draw.
const LEAST_DRAWS: u64 = 4;

#[derive(Debug, Clone, Default)]
pub(super) struct Scenario {
    pub unit: Unit,
    pub pass: Pass,
}

impl Scenario {
    /// Every unit on every pass. The first has no errors, and the rest are in a mixed order, so
    /// that a poor design shows itself after a few.
    pub fn all(units: &[Unit], passes: &[Pass], seed: u64) -> Vec<Self> {
        let pairs = units
            .iter()
            .flat_map(|unit| passes.iter().map(|&pass| Self { unit: unit.clone(), pass }));
        let mut scenarios: Vec<Self> = pairs.collect();
        scenarios[1..].shuffle(&mut generator([seed]));
        scenarios
    }

    pub fn evaluator(&self, design: &Instrument) -> Result<Evaluator> {
        self.unit.evaluator(design, &|built| Pass::tracks(&[self.pass], built))
    }
}

/// The nominal unit, each key at either limit by itself, and the corners where all are at a limit.
/// In the corners, the holes have random errors too.
pub(super) fn units_at_limits(variations: &[Variation], seed: u64) -> Vec<Unit> {
    let mut units = vec![Unit::default()];
    for index in keyed(variations).into_iter().filter(|_| variations.len() > 1) {
        units.extend([0, u64::MAX].map(|signs| corner(variations, signs, [seed, 0]).only(index)));
    }
    units.extend(all_corners(variations, seed));
    units
}

/// Up to four corners in which each key is as often at one limit as at the other: an orthogonal array.
///
/// Four rows keep only three keys apart, so each `round` pairs the keys in another way. Errors that are
/// drawn at random are left out, since no design can allow for them.
pub(super) fn balanced_corners(variations: &[Variation], round: usize) -> Vec<Unit> {
    const COLUMNS: usize = 3;
    let of_keys: Vec<Variation> =
        keyed(variations).into_iter().map(|index| variations[index]).collect();
    let rows = [0, 2, 4][of_keys.len().min(2)];
    let is_upper = |row: usize, key: usize| {
        let group = key / COLUMNS;
        let column = 1 + (key + group * round) % COLUMNS;
        ((row & column).count_ones() as usize + (round >> group)) % 2 == 1
    };
    let signs = |row: usize| {
        (0..of_keys.len().min(64)).map(|key| u64::from(is_upper(row, key)) << key).sum()
    };
    (0..rows).map(|row| corner(&of_keys, signs(row), [0, 0])).collect()
}

fn keyed(variations: &[Variation]) -> Vec<usize> {
    (0..variations.len())
        .filter(|&index| matches!(variations[index].subject, Subject::Key(_)))
        .collect()
}

/// Each bit of `signs` says which limit one key is at.
fn corner(variations: &[Variation], signs: u64, [seed, number]: [u64; 2]) -> Unit {
    let mut unit = Unit::drawn(variations, seed, number);
    for (bit, index) in keyed(variations).into_iter().enumerate() {
        let sign = if signs >> (bit % 64) & 1 == 1 { 1.0 } else { -1.0 };
        unit.errors[index].1 = Deviation::By(sign * variations[index].spread.limit());
    }
    unit
}

/// The corners, in which the holes have random errors too.
pub(super) fn all_corners(variations: &[Variation], seed: u64) -> Vec<Unit> {
    let keys = keyed(variations).len();
    let (all, mut random) = (2_u64.saturating_pow(keys as u32), generator([seed, 1]));
    let count = all.clamp(if keys < variations.len() { LEAST_DRAWS } else { 1 }, MOST_CORNERS);
    let signs = |number: u64| if all <= MOST_CORNERS { number } else { random.random() };
    (0..count)
        .map(signs)
        .zip(0..)
        .map(|(signs, number)| corner(variations, signs, [seed, number]))
        .collect()
}
