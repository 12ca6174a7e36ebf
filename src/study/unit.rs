//! One unit as it might be made: a design with errors.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::parameters::Parameters;
use crate::calibrator::{Calibrator, Hole};
use crate::config::{Config, Spread, Subject, Variation, number};
use crate::geometry::Point;
use crate::monte_carlo::generator;
use crate::{Error, Result};

/// Holes are drilled this many limits of their errors beyond what the footprint sweeps.
const STRAY_LIMITS: f64 = 3.0;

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

/// What one tolerance does to one unit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Deviation {
    None,
    /// A key is out by this much.
    By(f64),
    /// Each hole draws an error of its own.
    InEachHole,
}

/// The errors of one unit.
#[derive(Debug, Clone, Default)]
pub(super) struct Unit {
    /// One for each of the config's tolerances, or none at all.
    pub deviations: Vec<Deviation>,
    /// The seed and the unit's number, which set each hole's errors.
    pub stream: [u64; 2],
}

impl Unit {
    pub fn drawn(variations: &[Variation], seed: u64, number: u64) -> Self {
        let deviation = |(variation, index): (&Variation, u64)| match variation.subject {
            Subject::Key(_) => {
                Deviation::By(variation.spread.draw(&mut generator([seed, number, index])))
            }
            _ => Deviation::InEachHole,
        };
        Self {
            deviations: variations.iter().zip(0..).map(deviation).collect(),
            stream: [seed, number],
        }
    }

    /// The same unit with only one of its errors.
    pub fn only(mut self, kept: usize) -> Self {
        let deviation = self.deviations[kept];
        self.deviations.fill(Deviation::None);
        self.deviations[kept] = deviation;
        self
    }

    fn present<'a>(
        &'a self,
        design: &'a Config,
    ) -> impl Iterator<Item = (&'a Variation, Deviation)> {
        let pairs = design.plans.variations.iter().zip(self.deviations.iter().copied());
        pairs.filter(|(variation, deviation)| {
            *deviation != Deviation::None && variation.spread.limit() > 0.0
        })
    }

    /// The design with this unit's errors in its keys.
    pub fn config(&self, design: &Config) -> Result<Config> {
        let (drilled, mut keys, mut values) = (as_drilled(design)?, Vec::new(), Vec::new());
        for (variation, deviation) in self.present(design) {
            if let (Subject::Key(key), Deviation::By(error)) = (variation.subject, deviation) {
                keys.push(key);
                values.push(nominal(&drilled, variation)? + error);
            }
        }
        Parameters::new(drilled, keys).design_at(&values)
    }

    /// Gives each hole its own errors, if this unit has any.
    pub fn drill(&self, design: &Config, calibrator: &mut Calibrator) -> Result<()> {
        let of_holes = |subject: Subject| {
            self.present(design)
                .find(|(v, _)| v.subject.name() == subject.name())
                .map(|(v, _)| v.spread)
        };
        let [diameter, position] = Subject::HOLES.map(of_holes);
        if diameter.or(position).is_some() {
            let [mut sizes, mut places] =
                [0, 1].map(|kind| generator([self.stream[0], self.stream[1], u64::MAX, kind]));
            let draw = |spread: Option<Spread>, random: &mut Xoshiro256PlusPlus| {
                spread.map_or(0.0, |spread| spread.draw(random))
            };

            let stray: f64 = diameter.into_iter().chain(position).map(Spread::limit).sum();
            let used = calibrator.swept.grown(calibrator.grating.radii.1 + STRAY_LIMITS * stray);
            // No sample's light passes the holes in the margin, so they need no errors.
            calibrator.grating =
                calibrator.grating.remade(used.grown(calibrator.margin_mm), |hole| {
                    if !used.contains(hole.center) {
                        return Hole { line: 0, ..hole };
                    }
                    Hole {
                        center: hole.center
                            + Point::new(draw(position, &mut places), draw(position, &mut places)),
                        radius: hole.radius + draw(diameter, &mut sizes) / 2.0,
                        line: 0,
                    }
                })?;
        }
        Ok(())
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
        config.grating.hole_diameter_mm = Some(design.cell()?.diameter);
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
