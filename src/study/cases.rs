//! The cases over which a design is judged: each a unit with errors, on one pass.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Outcome;
use super::unit::{Deviation, Unit};
use crate::config::{Config, Files, Steps, Subject};
use crate::model::sampling::{Detail, finer};
use crate::monte_carlo::generator;

use crate::progress::Uncounted;
use crate::{Model, Progress, Result};

/// With more corners than this in the box of tolerances, this many are drawn at random.
const MOST_CORNERS: u64 = 16;

/// With errors in each hole, there are at least this many corners, since each is a random draw.
const LEAST_DRAWS: u64 = 4;

/// A pass is given at most this many samples to resolve its ripple.
const MOST_SAMPLES: u64 = 1_000_000;

/// Steps are made this much shorter than needed, since a curved pass's are not all alike.
const STEP_MARGIN: f64 = 1.2;

#[derive(Debug, Clone, Default)]
pub(super) struct Case {
    pub unit: Unit,
    /// A shift of the whole pass.
    pub azimuth_deg: f64,
}

impl Case {
    /// Every unit on every pass. The first has no errors, and the rest are in a mixed order, so
    /// that a poor design shows itself after a few.
    pub fn all(units: &[Unit], azimuths: Steps, seed: u64) -> Vec<Self> {
        let on_each = |unit: &Unit| {
            let unit = unit.clone();
            azimuths.values().map(move |azimuth_deg| Self { unit: unit.clone(), azimuth_deg })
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
        let model = Model::with_track(&config, files, || {
            Ok(config.track(files)?.shifted(self.azimuth_deg))
        })?;
        let count = model.directions.len();
        // A trend must leave some of the samples free.
        let for_trend = (config.analysis.detrend_degree + 1) as f64 / (count - 1) as f64;
        let factor =
            Detail::new(&model.calibrator, 0.0).widest_step(&model.directions).max(for_trend);
        let parts = (STEP_MARGIN * factor).ceil();
        if factor <= 1.0 || finer(count, parts) > MOST_SAMPLES {
            Ok(model)
        } else {
            Model::with_track(&config, files, || Ok(model.track.divided(parts as usize)))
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
