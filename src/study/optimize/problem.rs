//! How a point of the unit cube becomes a design, and how that design is judged.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::calibrator::Rect;
use crate::config::{Bounds, Config, Files, Objective, Optimize, Steps};
use crate::progress::Uncounted;
use crate::study::cases::{Case, units_at_limits};
use crate::study::parameters::Parameters;
use crate::study::passes::{Listed, Pass, Range};
use crate::study::unit::Unit;
use crate::study::{Outcome, Tally};
use crate::{Error, Model, Progress, Result, Warning};

/// A continuous range of passes is searched on this many for each detail of the ripple.
const SEARCH_STEPS_PER_DETAIL: f64 = 1.5;

/// A design's worst figures over some cases.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Standing {
    /// Infinite if the design is impossible or undersampled.
    pub jitter: f64,
    /// How far outside its limits it is, as a share of them.
    pub violation: f64,
}

impl Standing {
    pub fn and(self, other: Self) -> Self {
        Self {
            jitter: self.jitter.max(other.jitter),
            violation: self.violation.max(other.violation),
        }
    }

    /// A cost by which a design that is almost within its limits can still be a good start.
    pub fn promise(self) -> f64 {
        self.jitter * (1.0 + 20.0 * self.violation) + self.violation
    }

    /// A cost by which any design within its limits beats all others.
    pub fn cost(self) -> f64 {
        match self {
            _ if self.jitter.is_infinite() => 1e30,
            _ if self.violation > 0.0 => 1e10 * (1.0 + self.violation),
            _ => self.jitter,
        }
    }
}

pub(super) struct Problem<'a> {
    pub config: &'a Config,
    pub settings: Optimize,
    pub bounds: &'a [Bounds],
    /// The shifts of the pass, unless the passes are a year's.
    pub azimuths: Option<Steps>,
    /// Those about the passes.
    pub warnings: Vec<Warning>,
    pub files: &'a Files,
    pub progress: &'a dyn Progress,
    parameters: Parameters,
    cases: Vec<Case>,
    curves: AtomicU64,
}

impl<'a> Problem<'a> {
    pub fn new(config: &'a Config, files: &'a Files, progress: &'a dyn Progress) -> Result<Self> {
        let (settings, bounds) =
            (config.optimize.clone().unwrap_or_default(), &config.plans.bounds[..]);
        if bounds.is_empty() {
            return Err(super::nothing_to_vary());
        }
        let parameters = Parameters::new(config.clone(), bounds.iter().map(|bounds| bounds.key));
        let middle: Vec<f64> = bounds.iter().map(|bounds| bounds.rounded_at(0.5)).collect();
        let middle = parameters.design_at(&middle)?;
        middle.check()?;
        let range = Range::new("optimize", settings.azimuth_deg.as_deref(), settings.year)?;
        // The steps follow the config's own design, unless that cannot exist.
        let listed = |design: &Config| range.listed(design, files, SEARCH_STEPS_PER_DETAIL);
        let Listed { passes, azimuths, warnings } = listed(config).or_else(|_| listed(&middle))?;
        let units = if settings.over_tolerances {
            units_at_limits(config, settings.seed)
        } else {
            vec![Unit::default()]
        };
        let cases = Case::all(&units, &passes, settings.seed);
        Ok(Self {
            config,
            settings,
            bounds,
            azimuths,
            warnings,
            files,
            progress,
            parameters,
            cases,
            curves: AtomicU64::new(0),
        })
    }

    pub fn cases(&self) -> usize {
        self.cases.len()
    }

    pub fn curves(&self) -> u64 {
        self.curves.load(Ordering::Relaxed)
    }

    pub fn values_at(&self, point: &[f64]) -> Vec<f64> {
        self.bounds.iter().zip(point).map(|(bounds, &share)| bounds.rounded_at(share)).collect()
    }

    /// The config's own design, if it is within the bounds.
    pub fn own_point(&self) -> Option<Vec<f64>> {
        self.bounds.iter().map(|bounds| bounds.share_of(self.config)).collect()
    }

    pub fn config_at(&self, point: &[f64]) -> Result<Config> {
        self.parameters.design_at(&self.values_at(point))
    }

    pub fn measure(&self, point: &[f64], case: usize) -> Standing {
        self.config_at(point).map_or(Standing { jitter: f64::INFINITY, violation: 0.0 }, |config| {
            self.measure_config(&config, &self.cases[case], case == 0)
        })
    }

    pub fn worst_of(&self, config: &Config) -> Standing {
        (0..self.cases())
            .into_par_iter()
            .map(|case| self.measure_config(config, &self.cases[case], case == 0))
            .reduce(Standing::default, Standing::and)
    }

    /// The objective with no errors, for a pass that is shifted in azimuth.
    pub fn jitter_at(&self, config: &Config, azimuth_deg: f64) -> f64 {
        self.measure_config(
            config,
            &Case { pass: Pass::Shifted(azimuth_deg), ..Case::default() },
            false,
        )
        .jitter
    }

    /// The warnings of a design in all of its cases.
    pub fn warnings_of(&self, config: &Config) -> Tally {
        let of_case = |case: &Case| case.judge(config, self.files, self.progress).warnings;
        let mut tally = Tally::default();
        self.cases.par_iter().map(of_case).collect::<Vec<_>>().iter().for_each(|w| tally.add(w));
        tally
    }

    fn measure_config(&self, config: &Config, case: &Case, as_drawn: bool) -> Standing {
        if self.progress.is_cancelled() {
            return Standing { jitter: f64::INFINITY, violation: 0.0 };
        }
        self.curves.fetch_add(1, Ordering::Relaxed);
        let (model, limits) = (case.model(config, self.files), &self.settings);
        let short = |value: f64, least: Option<f64>| {
            least.filter(|&least| value < least).map_or(0.0, |least| (least - value) / least)
        };
        // The workshop's limits apply to the design as drawn.
        let drawn = model.as_ref().ok().filter(|_| as_drawn).map(|model| &model.calibrator.grating);
        let in_metal = drawn.map_or(0.0, |grating| {
            short(grating.smallest_diameter(), limits.min_hole_diameter_mm)
                + short(grating.web, limits.min_web_mm)
        });
        let Some(scores) = Outcome::converged(model, &Uncounted(self.progress)).resolved_scores()
        else {
            return Standing { jitter: f64::INFINITY, violation: 0.0 };
        };
        let light = scores.mean_transmittance;
        let in_light = short(light, limits.min_transmittance)
            + limits.max_transmittance.map_or(0.0, |most| short(most, Some(light)));
        let jitter = match limits.objective {
            Objective::PeakToPeak => scores.jitter_peak_to_peak_percent,
            Objective::Rms => scores.jitter_rms_percent,
        };
        Standing { jitter, violation: in_metal + in_light }
    }

    /// Says why the best design that was found will not do.
    pub fn require_feasible(&self, config: &Config, worst: Standing) -> Result<()> {
        if worst.jitter.is_infinite() {
            let fault = self.cases.iter().find_map(|case| {
                case.model(config, self.files).and_then(|model| model.curve()).err()
            });
            return Err(match fault {
                Some(error) => error.because("no design within the bounds can exist"),
                None => Error::at(
                    "pass",
                    "every design within the bounds has a ripple too fine for its peaks to be found",
                    "shorten the pass, or widen the pitch",
                ),
            });
        }
        if worst.violation > 0.0 {
            let problem = format!(
                "no design was found within the limits; the nearest misses by {}",
                crate::words::percent(100.0 * worst.violation)
            );
            return Err(Error::at(
                "optimize",
                problem,
                "relax the limits on transmittance, hole and web, or widen the bounds",
            ));
        }
        Ok(())
    }

    /// The part of the grating that any case uses.
    pub fn swept(&self, config: &Config) -> Rect {
        let models = self
            .cases
            .iter()
            .map(|case| case.model(config, self.files))
            .chain([Model::with_files(config, self.files)]);
        Rect::around(models.flatten().flat_map(|model| model.calibrator.swept.corners()))
    }
}
