//! Whether the best design is louder between the azimuths that it was chosen on.

use rayon::prelude::*;

use super::problem::Problem;
use crate::Progress;
use crate::config::Steps;
use crate::model::sampling::{Detail, finer};
use crate::pass::toward_sun;
use crate::study::passes::MOST_AZIMUTHS;
use crate::words::{percent, rounded};
use crate::{Model, Warning, WarningKind};

/// Jitter between the azimuths may exceed the worst on them by this factor without a warning.
const MARGIN: f64 = 1.05;

/// A search fits the azimuths that it is given, so its answer is tried on much finer steps.
pub(super) fn check_between(
    problem: &Problem<'_>,
    best: &Model,
    progress: &dyn Progress,
) -> Option<Warning> {
    let given = problem.azimuths.filter(|given| given.count > 1)?;
    let middle = best.track.positions[best.track.positions.len() / 2];
    let shifted = |shift| toward_sun(middle.elevation_deg, middle.azimuth_deg + shift);
    let across: Vec<_> = given.values().map(shifted).collect();
    let widest = Detail::new(&best.calibrator, 0.0).widest_step(&across);
    let advised =
        (finer(given.count, if widest > 1.0 { widest } else { 2.0 }) as usize).min(MOST_AZIMUTHS);
    let fine = Steps { count: 4 * advised - 3, ..given };
    progress.stage("azimuths", (given.count + fine.count) as u64);
    let worst_of = |steps: Steps| {
        let judge = |index: usize| {
            progress.advance(1);
            (problem.jitter_at(&best.config, steps.at(index)), steps.at(index))
        };
        let judged: Vec<_> = (0..steps.count).into_par_iter().map(judge).collect();
        judged.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let ((on, _), (between, shift)) = (worst_of(given)?, worst_of(fine)?);
    (between > MARGIN * on).then(|| {
        let found = if between.is_finite() {
            format!("reaches {}", percent(between))
        } else {
            "has no curve".to_owned()
        };
        let doubt = format!(
            "{} azimuths miss the worst case: at a shift of {}°, the best design {found}",
            given.count,
            rounded(shift, 4)
        );
        let advice = format!("Give optimize.azimuth_deg at least {advised} samples");
        Warning::new(WarningKind::Undersampled, doubt, advice)
    })
}
