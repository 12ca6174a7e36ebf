//! The quietest design within bounds.

mod azimuths;
mod problem;
mod search;

use super::unit::check_tolerances;
use super::workshop::Workpiece;
use super::{Progress, Scores};
use crate::config::{Bounds, Config, Objective};
use crate::model::Files;
use crate::words::counted;
use crate::{Curve, Error, Model, Result, Warning, WarningKind, limits};
use problem::Problem;

/// A design, as it is drawn.
pub(crate) struct Design {
    pub model: Model,
    pub curve: Curve,
    /// The objective in the worst of the cases, or `None` if one of them is impossible or undersampled.
    pub worst_percent: Option<f64>,
}

impl Design {
    pub fn scores(&self) -> Scores {
        Scores::of(&self.curve)
    }
}

pub(crate) struct Optimum {
    pub objective: Objective,
    /// The config's own design, if it can exist.
    pub before: Option<Design>,
    pub best: Design,
    /// Each varied key, and its best value.
    pub values: Vec<(Bounds, f64)>,
    /// How many azimuths and errors each design was judged over.
    pub cases: usize,
    pub curves: u64,
    /// The holes to make: all that exist, or for an endless grating all that any case can use.
    pub holes: Option<Workpiece>,
    pub warnings: Vec<Warning>,
}

impl Optimum {
    pub fn find(config: &Config, progress: &dyn Progress) -> Result<Self> {
        let files = Files::default();
        let problem = Problem::new(config, &files).map_err(|error| config.locate(error))?;
        if problem.settings.over_tolerances {
            check_tolerances(&problem.config_at(&vec![0.5; problem.bounds.len()])?)?;
        }
        let (point, worst) = search::search(&problem, progress);
        let best_config = problem.config_at(&point)?;
        problem.require_feasible(&best_config, worst).map_err(|error| config.locate(error))?;
        let design = |config: &Config| {
            let mut finer = config.clone();
            finer.pass.samples = problem.samples_for(config);
            let model = Model::with_files(&finer, &files)?;
            let worst_percent =
                Some(problem.worst_of(&finer).jitter).filter(|jitter| jitter.is_finite());
            Ok(Design { curve: model.curve()?, model, worst_percent })
        };
        let (before, best): (Result<Design>, Result<Design>) =
            (design(config), design(&best_config));
        let (best, values) = (
            best?,
            problem.bounds.iter().copied().zip(problem.values_at(&point)).collect::<Vec<_>>(),
        );
        let mut warnings = best.curve.warnings.clone();
        if best.model.config.pass.samples > config.pass.samples {
            let doubt = format!(
                "{} samples would miss the best design's peaks",
                counted(config.pass.samples)
            );
            let advice = format!(
                "It was judged with {}, and best.toml has as many",
                counted(best.curve.samples.len())
            );
            warnings.push(Warning::new(WarningKind::Undersampled, doubt, advice));
        }
        for (bounds, _) in values
            .iter()
            .filter(|(b, value)| (value - b.low).min(b.high - value) < 1e-4 * (b.high - b.low))
        {
            let doubt = format!("The best {} is at its bound", bounds.key.name);
            warnings.push(Warning::new(
                WarningKind::Other,
                doubt,
                "Wider bounds may hold a quieter design",
            ));
        }
        warnings.extend(azimuths::check_between(&problem, &best.model, progress));
        let holes = Workpiece::new(&best.model, problem.swept(&best_config), &files);
        if holes.is_none() {
            let doubt = format!(
                "The grating has over {} holes, so no list or drawing is written",
                counted(limits::HOLES)
            );
            warnings.push(Warning::new(
                WarningKind::Other,
                doubt,
                "Give the workshop the pitch and diameter in best.toml",
            ));
        }
        let (objective, cases, curves) =
            (problem.settings.objective, problem.cases(), problem.curves());
        Ok(Self { objective, before: before.ok(), best, values, cases, curves, holes, warnings })
    }

    /// The best design's config, without the studies that led to it.
    pub fn best_config(&self) -> Config {
        let mut config = self.best.model.config.clone();
        config.optimize = None;
        let plans = std::sync::Arc::make_mut(&mut config.plans);
        (plans.axes, plans.bounds) = Default::default();
        config
    }
}

fn nothing_to_vary() -> Error {
    Error::at(
        "optimize",
        "there is nothing to vary",
        "add --vary grating.pitch_mm=2.9:3.3, or such keys in an [optimize] table",
    )
}
