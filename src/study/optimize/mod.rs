//! The quietest design within bounds.

mod azimuths;
mod problem;
mod search;

use super::cases::Case;
use super::unit::check_tolerances;
use super::workshop::Workpiece;
use super::{Outcome, Scores};
use crate::config::Files;
use crate::config::{Config, Objective, PassKind};

use crate::progress::{Uncounted, go_on};
use crate::words::{counted, rounded};
use crate::{Curve, Error, Model, Progress, Result, Warning, WarningKind, limits};
use problem::Problem;

/// A web under this share of a hole's diameter is as good as none.
const LEAST_WEB_SHARE: f64 = 0.05;

/// A design, as it is drawn.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Design {
    /// Its config, without the studies that led to it.
    pub config: Config,
    /// Its own pass.
    pub curve: Curve,
    /// The narrowest hole's diameter, on either face.
    pub smallest_hole_mm: f64,
    /// The least metal between two holes, on either face. It is infinite for a single hole.
    pub thinnest_web_mm: f64,
    /// The figures of the continuous curve.
    pub scores: Scores,
    /// The objective in the worst of the cases, or `None` if one of them is impossible or undersampled.
    pub worst_percent: Option<f64>,
}

impl Design {
    /// Its pass gets more samples if the config's would miss the peaks.
    fn new(config: &Config, problem: &Problem<'_>) -> Result<(Self, Model)> {
        let (files, progress) = (problem.files, &Uncounted(problem.progress));
        let mut model = Model::with_files(config, files)?;
        let (outcome, resolved) =
            Outcome::with_curve(&Case::default().model(config, files)?, progress)?;
        for _ in 0..if config.pass.kind == PassKind::File { 0 } else { 3 } {
            let lit = model.setup().light("curve", progress)?;
            // Too few samples for the trend give no curve, which any jitter would differ from.
            let jitter =
                model.curve_of(&lit).map_or(0.0, |curve| curve.jitter_peak_to_peak_percent);
            let Some(shortfall) = model.sampled(&lit).shortfall(jitter) else { break };
            let mut finer = config.clone();
            finer.pass.samples = shortfall.advised as usize;
            model = Model::with_files(&finer, files)?;
        }
        let curve = if config.pass.kind == PassKind::File { resolved } else { model.curve()? };
        let worst_percent =
            Some(problem.worst_of(config).jitter).filter(|jitter| jitter.is_finite());
        let (config, grating) =
            (model.config.clone().without_searches(), &model.calibrator.grating);
        let (smallest_hole_mm, thinnest_web_mm) = (grating.smallest_diameter(), grating.web);
        let scores = outcome.scores.unwrap_or(curve.scores());
        Ok((
            Self { config, curve, smallest_hole_mm, thinnest_web_mm, scores, worst_percent },
            model,
        ))
    }

    fn about_web(&self) -> Option<Warning> {
        (self.thinnest_web_mm < LEAST_WEB_SHARE * self.smallest_hole_mm).then(|| {
            let doubt = format!(
                "The best design leaves almost no web between its holes: {} mm",
                rounded(self.thinnest_web_mm, 2)
            );
            Warning::new(
                WarningKind::Other,
                doubt,
                "Give optimize.min_web_mm the least that can be made",
            )
        })
    }
}

/// The result of [`optimize`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Optimum {
    /// The config that was searched from.
    pub config: Config,
    /// What was minimised.
    pub objective: Objective,
    /// The config's own design, if it can exist.
    pub before: Option<Design>,
    /// The quietest design that was found.
    pub best: Design,
    /// Each varied key, and its best value.
    pub values: Vec<(&'static str, f64)>,
    /// How many azimuths and errors each design was judged over.
    pub cases: usize,
    /// How many curves the search computed.
    pub curves: u64,
    /// The holes to make: all that exist, or for an endless grating all that any case can use.
    pub holes: Option<Workpiece>,
    /// What a reader should know before trusting the numbers.
    pub warnings: Vec<Warning>,
}

/// Finds the quietest design within the bounds in the config's `[optimize]`, or those given to
/// [`Config::optimize_within`].
///
/// # Errors
/// The config is bad, nothing is varied, or no design within the bounds meets the limits.
pub fn optimize(config: &Config, progress: &dyn Progress) -> Result<Optimum> {
    let (mut config, files) = (config.clone(), Files::default());
    config.optimize.get_or_insert_default();
    let config = &config;
    let problem = Problem::new(config, &files, progress).map_err(|error| config.locate(error))?;
    if problem.settings.over_tolerances {
        check_tolerances(&problem.config_at(&vec![0.5; problem.bounds.len()])?)?;
    }
    let (point, worst) = search::search(&problem, progress);
    go_on(progress)?;
    let best_config = problem.config_at(&point)?;
    problem.require_feasible(&best_config, worst).map_err(|error| config.locate(error))?;
    let before = Design::new(config, &problem).ok().map(|(design, _)| design);
    let (best, model) = Design::new(&best_config, &problem)?;
    let values: Vec<_> = problem.bounds.iter().copied().zip(problem.values_at(&point)).collect();
    let mut warnings = [&best.curve.warnings[..], &problem.warnings].concat();
    problem.warnings_of(&best_config).complete(&mut warnings, problem.cases() as u64, "cases");
    warnings.extend(
        best.about_web().filter(|_| problem.settings.min_web_mm.is_none_or(|web| web == 0.0)),
    );
    if best.config.pass.samples > config.pass.samples {
        let doubt =
            format!("{} samples would miss the best design's peaks", counted(config.pass.samples));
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
    warnings.extend(azimuths::check_between(&problem, &model, progress));
    let holes = Workpiece::new(&model, problem.swept(&best_config));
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
    let values = values.into_iter().map(|(bounds, value)| (bounds.key.name, value)).collect();
    go_on(progress)?;
    Ok(Optimum {
        config: config.clone(),
        objective,
        before,
        best,
        values,
        cases,
        curves,
        holes,
        warnings,
    })
}

fn nothing_to_vary() -> Error {
    Error::at(
        "optimize",
        "there is nothing to vary",
        "add an [optimize] table with a line like grating.pitch_mm = [2.9, 3.3]",
    )
}
