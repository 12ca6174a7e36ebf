//! Whether the best design is louder between the azimuths that it was chosen on.

use super::problem::Problem;
use crate::config::Steps;
use crate::formatting::{percent, rounded};
use crate::model::Evaluator;
use crate::model::sampling::{RippleScale, finer};
use crate::pass::toward_sun;
use crate::study::passes::MOST_AZIMUTHS;
use crate::{Warning, WarningKind, parallel};

/// Jitter between the azimuths may exceed the worst on them by this factor without a warning.
const MARGIN: f64 = 1.05;

/// A search fits the azimuths that it is given, so its answer is tried on much finer steps.
pub(super) fn check_between(problem: &Problem<'_>, best: &Evaluator) -> Option<Warning> {
    let (progress, track) = (problem.progress, &best.directions.tracks[0]);
    let given = problem.azimuths.filter(|given| given.count > 1)?;
    let middle = track.positions[track.positions.len() / 2];
    let shifted = |shift| toward_sun(middle.elevation_deg, middle.azimuth_deg + shift);
    let across: Vec<_> = given.values().map(shifted).collect();
    let widest = RippleScale::new(&best.calibrator, 0.0).widest_step(&across);
    let advised =
        (finer(given.count, if widest > 1.0 { widest } else { 2.0 }) as usize).min(MOST_AZIMUTHS);
    let fine = Steps { count: 4 * advised - 3, ..given };
    progress.stage("azimuths", (given.count + fine.count) as u64);
    let worst_of = |steps: Steps| {
        let judge = |index: usize| {
            progress.advance(1);
            (problem.jitter_at(&best.instrument, steps.at(index)), steps.at(index))
        };
        let judged: Vec<_> = parallel::map(steps.count, judge);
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
