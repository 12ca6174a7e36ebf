//! One unit as it might be made: a design with errors.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use toml::Value;

use crate::calibrator::Hole;
use crate::config::{Config, PassKind, Spread, Subject, Variation, number};
use crate::geometry::Point;
use crate::model::Files;
use crate::monte_carlo::generator;
use crate::pass::Track;
use crate::sampling::{between, finer, widest_step};
use crate::{Error, Model, Result};

/// A pass is given at most this many samples to resolve its ripple.
const MOST_SAMPLES: u64 = 1_000_000;

/// Steps are made this much shorter than needed, since a curved pass's are not all alike.
const STEP_MARGIN: f64 = 1.2;

impl Spread {
    pub(super) fn draw(self, random: &mut Xoshiro256PlusPlus) -> f64 {
        match self {
            Self::Normal(deviation) => deviation * random.sample::<f64, _>(StandardNormal),
            Self::Uniform(half_width) => half_width * random.random_range(-1.0..=1.0),
        }
    }

    /// The error that a worst case takes: three standard deviations, or the half-width.
    pub(super) fn limit(self) -> f64 {
        match self {
            Self::Normal(deviation) => 3.0 * deviation,
            Self::Uniform(half_width) => half_width,
        }
    }
}

/// The errors of one unit.
#[derive(Debug, Clone, Default)]
pub(super) struct Unit {
    /// For each of the config's tolerances: a key's error, or else 1 if the holes have theirs.
    pub errors: Vec<f64>,
    /// The seed and the unit's number, which set each hole's errors.
    pub stream: [u64; 2],
    /// A shift of the whole pass.
    pub azimuth_deg: f64,
}

impl Unit {
    pub fn drawn(variations: &[Variation], seed: u64, number: u64) -> Self {
        let error = |(variation, index): (&Variation, u64)| match variation.subject {
            Subject::Key(_) => variation.spread.draw(&mut generator([seed, number, index])),
            _ => 1.0,
        };
        Self {
            errors: variations.iter().zip(0..).map(error).collect(),
            stream: [seed, number],
            azimuth_deg: 0.0,
        }
    }

    /// The same unit with only one of its errors.
    pub fn only(mut self, kept: usize) -> Self {
        self.errors
            .iter_mut()
            .enumerate()
            .filter(|(index, _)| *index != kept)
            .for_each(|(_, error)| *error = 0.0);
        self
    }

    /// The unit, with more samples than the design has if those would not resolve its ripple.
    pub fn build(&self, design: &Config, files: &Files) -> Result<Model> {
        let mut config = as_drilled(design)?;
        let present = || {
            design
                .plans
                .variations
                .iter()
                .zip(&self.errors)
                .filter(|(v, error)| **error != 0.0 && v.spread.limit() > 0.0)
        };
        let mut values = Vec::new();
        for (variation, error) in present() {
            if let Subject::Key(key) = variation.subject {
                values.push((key, Value::Float(nominal(&config, variation)? + error)));
            }
        }
        values.iter().try_for_each(|(key, value)| key.store(&mut config, Some(value)))?;
        let mut model = resolving_model(config, files, self.azimuth_deg)?;
        let of_holes = |subject: Subject| {
            present().find(|(v, _)| v.subject.name() == subject.name()).map(|(v, _)| v.spread)
        };
        let [diameter, position] = Subject::HOLES.map(of_holes);
        if diameter.or(position).is_some() {
            let [mut sizes, mut places] =
                [0, 1].map(|kind| generator([self.stream[0], self.stream[1], u64::MAX, kind]));
            let draw = |spread: Option<Spread>, random: &mut Xoshiro256PlusPlus| {
                spread.map_or(0.0, |spread| spread.draw(random))
            };
            let calibrator = &mut model.calibrator;
            let stray: f64 = diameter.into_iter().chain(position).map(Spread::limit).sum();
            calibrator.grating = calibrator.grating.remade(
                calibrator.swept.grown(calibrator.grating.radii.1 + 3.0 * stray),
                |hole| Hole {
                    center: hole.center
                        + Point::new(draw(position, &mut places), draw(position, &mut places)),
                    radius: hole.radius + draw(diameter, &mut sizes) / 2.0,
                    line: 0,
                },
            )?;
        }
        Ok(model)
    }
}

/// The model of a pass that is shifted in azimuth, with samples enough to find its peaks from.
fn resolving_model(mut config: Config, files: &Files, azimuth_deg: f64) -> Result<Model> {
    let build = |config: &Config, parts: usize| {
        Model::with_track(config, files, || {
            let mut track = Track::new(config, &files.passes)?.shifted(azimuth_deg);
            if parts > 1 {
                let rows = std::mem::take(&mut track.positions);
                for pair in rows.windows(2) {
                    let step = (pair[1].time_s - pair[0].time_s) / parts as f64;
                    let times = (0..parts).map(|part| pair[0].time_s + step * part as f64);
                    track.positions.extend(times.map(|time| between(&pair[0], &pair[1], time)));
                }
                track.positions.extend(rows.last());
                track.positions.dedup_by_key(|position| position.time_s);
            }
            Ok(track)
        })
    };
    let model = build(&config, 1)?;
    let count = model.track.positions.len();
    // A trend must leave some of the samples free.
    let for_trend = (config.analysis.detrend_degree + 1) as f64 / (count - 1) as f64;
    let factor = widest_step(&model.calibrator, &model.track.positions).max(for_trend);
    let parts = (STEP_MARGIN * factor).ceil();
    if factor <= 1.0 || finer(count, parts) > MOST_SAMPLES {
        Ok(model)
    } else if config.pass.kind == PassKind::File {
        build(&config, parts as usize)
    } else {
        config.pass.samples = finer(count, parts) as usize;
        build(&config, 1)
    }
}

/// A workshop drills a diameter, so an error in pitch must not change the holes. Unless the open
/// fraction has a tolerance of its own, it gives way to the diameter that it stands for.
fn as_drilled(design: &Config) -> Result<Config> {
    let mut config = design.clone();
    let has_own = design
        .plans
        .variations
        .iter()
        .any(|variation| variation.subject.name() == "grating.open_fraction");
    if design.grating.open_fraction.is_some() && !has_own {
        design.check()?;
        config.grating.hole_diameter_mm = Some(crate::calibrator::Cell::new(design)?.diameter);
        config.grating.open_fraction = None;
    }
    Ok(config)
}

fn nominal(config: &Config, variation: &Variation) -> Result<f64> {
    let Subject::Key(key) = variation.subject else { return Ok(0.0) };
    config.value_in_use(key).as_ref().and_then(number).filter(|_| key.applies(config)).ok_or_else(
        || {
            let cure = "give the key a value in its own table, or remove the tolerance";
            Error::at(
                &format!("tolerance.{}", key.name),
                "this design has no such value to be in error",
                cure,
            )
        },
    )
}

/// Checks that the config has tolerances, and that each is on a value of the design.
pub(super) fn check_tolerances(design: &Config) -> Result<()> {
    let check = || {
        if design.plans.variations.is_empty() {
            let cure =
                "add a [tolerance] table with lines like grating.pitch_mm = { normal = 0.002 }";
            return Err(Error::at("tolerance", "no tolerances are given", cure));
        }
        let config = as_drilled(design)?;
        design
            .plans
            .variations
            .iter()
            .try_for_each(|variation| nominal(&config, variation).map(drop))
    };
    check().map_err(|error| design.locate(error))
}
