//! One pass: its curve, and the cross-check if the config asks for one.

use crate::config::Config;
use crate::model::warnings;
use crate::{CrossCheck, Curve, Model, Progress, Result, Warning};

/// The result of [`run`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Run {
    /// What was modelled.
    pub model: Model,
    /// The jitter over the pass.
    pub curve: Curve,
    /// The Monte Carlo check, if the config has a `monte_carlo` table.
    pub check: Option<CrossCheck>,
    /// The curve's warnings, and the check's.
    pub warnings: Vec<Warning>,
}

/// Computes a calibrator's jitter curve, and checks it by ray tracing if the config says so.
///
/// # Errors
/// As for [`Model::new`] and [`Model::curve`]. A check that disagrees is no error.
pub fn run(config: &Config, progress: &dyn Progress) -> Result<Run> {
    let model = Model::new(config)?;

    let curve = model.watched_curve(progress)?;
    let check = config.monte_carlo.as_ref().map(|settings| {
        progress.stage("Monte Carlo", model.evaluator.rays_of(settings));
        model.evaluator.cross_check(&curve, settings, progress)
    });
    let (check, mut warnings) = (check.transpose()?, curve.warnings.clone());
    warnings.extend(check.as_ref().and_then(|check| warnings::about_check(check, curve.scores())));
    Ok(Run { model, curve, check, warnings })
}
