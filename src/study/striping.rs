//! How far the detectors disagree during one of many passes.

use super::survey::Survey;
use crate::analysis::range;
use crate::model::Shone;

/// The largest, over a pass's samples, of the range of the detectors' transmittances over their mean.
pub(super) fn striping_percent(survey: &Survey<'_>, shone: &Shone, pass: usize) -> f64 {
    let at = |sample: usize| {
        let all = || shone.lits.iter().map(|lit| lit.lights[sample].transmittance());
        let ((low, high), sum) = (range(all()), all().sum::<f64>());
        if sum > 0.0 { 100.0 * (high - low) * shone.lits.len() as f64 / sum } else { 0.0 }
    };
    (pass * survey.samples()..).take(survey.samples()).map(at).fold(0.0, f64::max)
}
