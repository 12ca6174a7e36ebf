//! The quietest design within bounds.

mod azimuths;
mod problem;
mod search;

use super::unit::{Unit, check_tolerances};
use super::workshop::Workpiece;
use super::{Outcome, Progress, Scores};
use crate::config::{Bounds, Config, Objective, PassKind};
use crate::model::Files;
use crate::sampling::Sampled;
use crate::words::{counted, rounded};
use crate::{Curve, Error, Model, Result, Warning, WarningKind, limits};
use problem::Problem;

/// A web under this share of a hole's diameter is as good as none.
const LEAST_WEB_SHARE: f64 = 0.05;

/// A design, as it is drawn.
pub(crate) struct Design {
    pub model: Model,
    pub curve: Curve,
    /// Those of the continuous curve.
    pub scores: Scores,
    /// The objective in the worst of the cases, or `None` if one of them is impossible or undersampled.
    pub worst_percent: Option<f64>,
}

impl Design {
    /// Its pass gets more samples if the config's would miss the peaks.
    fn new(config: &Config, problem: &Problem<'_>, files: &Files) -> Result<Self> {
        let mut model = Model::with_files(config, files)?;
        let (outcome, resolved) = Outcome::with_curve(&Unit::default().build(config, files)?)?;
        for _ in 0..if config.pass.kind == PassKind::File { 0 } else { 3 } {
            let lit = model.lights(&|_| ());
            // Too few samples for the trend give no curve, which any jitter would differ from.
            let jitter =
                model.curve_of(&lit).map_or(0.0, |curve| curve.jitter_peak_to_peak_percent);
            let Some(shortfall) = Sampled::of(&model, &lit).shortfall(jitter) else { break };
            let mut finer = config.clone();
            finer.pass.samples = shortfall.advised as usize;
            model = Model::with_files(&finer, files)?;
        }
        let curve = if config.pass.kind == PassKind::File { resolved } else { model.curve()? };
        let worst_percent =
            Some(problem.worst_of(config).jitter).filter(|jitter| jitter.is_finite());
        Ok(Self { scores: outcome.scores.unwrap_or(curve.scores()), curve, model, worst_percent })
    }

    fn about_web(&self) -> Option<Warning> {
        let grating = &self.model.calibrator.grating;
        (grating.web < LEAST_WEB_SHARE * grating.smallest_diameter()).then(|| {
            let doubt = format!(
                "The best design leaves almost no web between its holes: {} mm",
                rounded(grating.web, 2)
            );
            Warning::new(WarningKind::Other, doubt, "Give --min-web-mm the least that can be made")
        })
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
        let design = |config: &Config| Design::new(config, &problem, &files);
        let (before, best): (Result<Design>, Result<Design>) =
            (design(config), design(&best_config));
        let (best, values) = (
            best?,
            problem.bounds.iter().copied().zip(problem.values_at(&point)).collect::<Vec<_>>(),
        );
        let mut warnings = best.curve.warnings.clone();
        problem.warnings_of(&best_config).complete(&mut warnings, problem.cases() as u64, "cases");
        warnings.extend(
            best.about_web().filter(|_| problem.settings.min_web_mm.is_none_or(|web| web == 0.0)),
        );
        if best.model.config.pass.samples > config.pass.samples {
            let doubt = format!(
                "{} samples would miss the best design's peaks",
                counted(config.pass.samples)
            );
            let advice = format!(
                "It was judged by its true peaks, and best.toml has {}",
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
