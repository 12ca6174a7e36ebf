//! The cases over which a design is judged: each a unit with errors, on one pass.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Outcome;
use super::passes::Pass;
use super::survey::parts_to_resolve;
use super::unit::{Deviation, Unit};
use crate::config::{Config, Files, Subject, Variation};
use crate::monte_carlo::generator;

use crate::progress::Uncounted;
use crate::{Model, Progress, Result};

/// With more corners than this in the box of tolerances, this many are drawn at random.
const MOST_CORNERS: u64 = 16;

/// With errors in each hole, there are at least this many corners, since each is a random draw.
const LEAST_DRAWS: u64 = 4;

#[derive(Debug, Clone, Default)]
pub(super) struct Case {
    pub unit: Unit,
    pub pass: Pass,
}

impl Case {
    /// Every unit on every pass. The first has no errors, and the rest are in a mixed order, so
    /// that a poor design shows itself after a few.
    pub fn all(units: &[Unit], passes: &[Pass], seed: u64) -> Vec<Self> {
        let on_each = |unit: &Unit| {
            let unit = unit.clone();
            passes.iter().map(move |&pass| Self { unit: unit.clone(), pass })
        };
        let mut cases: Vec<Self> = units.iter().flat_map(on_each).collect();
        cases[1..].shuffle(&mut generator([seed]));
        cases
    }

    /// The design in this case, with samples enough to find its peaks from.
    pub fn model(&self, design: &Config, files: &Files) -> Result<Model> {
        let mut model = self.resolving(self.unit.config(design)?, files)?;
        self.unit.drill(design, &mut model.calibrator)?;
        Ok(model)
    }

    /// The figures of the continuous curve.
    pub fn judge(&self, design: &Config, files: &Files, progress: &dyn Progress) -> Outcome {
        Outcome::converged(self.model(design, files), &Uncounted(progress))
    }

    fn resolving(&self, config: Config, files: &Files) -> Result<Model> {
        let model = Model::with_track(&config, files, || self.pass.track(&config, files))?;
        match parts_to_resolve(model.setup(), model.directions.len()) {
            1 => Ok(model),
            parts => Model::with_track(&config, files, || Ok(model.track.divided(parts))),
        }
    }
}

/// The nominal unit, each key at either limit by itself, and the corners where all are at a limit.
/// In the corners, the holes have random errors too.
pub(super) fn units_at_limits(config: &Config, seed: u64) -> Vec<Unit> {
    let variations = &config.plans.variations;
    let is_key = |&index: &usize| matches!(variations[index].subject, Subject::Key(_));
    let keys: Vec<usize> = (0..variations.len()).filter(is_key).collect();
    let corner = |signs: u64, number: u64| {
        let mut unit = Unit::drawn(variations, seed, number);
        for (bit, &index) in keys.iter().enumerate() {
            let sign = if signs >> (bit % 64) & 1 == 1 { 1.0 } else { -1.0 };
            unit.deviations[index] = Deviation::By(sign * variations[index].spread.limit());
        }
        unit
    };
    let mut units = vec![Unit::default()];
    if variations.len() > 1 {
        let at_limits = |&index: &usize| [0, u64::MAX].map(|signs| corner(signs, 0).only(index));
        units.extend(keys.iter().flat_map(at_limits));
    }
    let (all, mut random) = (2_u64.saturating_pow(keys.len() as u32), generator([seed, 1]));
    let corners =
        all.clamp(if keys.len() < variations.len() { LEAST_DRAWS } else { 1 }, MOST_CORNERS);
    units.extend(
        (0..corners).map(|number| {
            corner(if all <= MOST_CORNERS { number } else { random.random() }, number)
        }),
    );
    units
}

/// The corners alone, without the errors in each hole, which no design can allow for.
pub(super) fn corners(config: &Config, seed: u64) -> Vec<Unit> {
    let mut keyed = config.clone();
    let variations = &mut std::sync::Arc::make_mut(&mut keyed.plans).variations;
    variations.retain(|variation| matches!(variation.subject, Subject::Key(_)));
    let (keys, all) = (variations.len(), &config.plans.variations);
    let singles = if keys > 1 { 2 * keys } else { 0 };
    let in_full = |unit: Unit| {
        let mut own = unit.deviations.into_iter();
        let deviation = |variation: &Variation| match variation.subject {
            Subject::Key(_) => own.next().unwrap_or(Deviation::None),
            _ => Deviation::None,
        };
        Unit { deviations: all.iter().map(deviation).collect(), ..Unit::default() }
    };
    units_at_limits(&keyed, seed)
        .into_iter()
        .skip(1 + singles)
        .filter(|_| keys > 0)
        .map(in_full)
        .collect()
}
