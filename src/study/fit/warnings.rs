//! The warnings about a fit.

use super::{Fitted, SIGMA_FACTOR, Solution};
use crate::config::Bounds;
use crate::formatting::{counted, percent, rounded};
use crate::{Warning, WarningKind};

/// A value is at its bound within this share of its range, or within a standard error that is under the second.
const AT_BOUND: (f64, f64) = (1e-3, 0.05);

/// Passes that were left out may miss by this factor more without a warning.
const LEFT_OUT_FACTOR: f64 = 1.5;

/// A warning gives the lines of this many spikes.
const SHOWN_SPIKES: usize = 8;

pub(super) fn about(fitted: &Fitted, solution: &Solution<'_>, bounds: &[Bounds]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut warn = |doubt: String, advice: &str| {
        warnings.push(Warning::new(WarningKind::Other, doubt, advice))
    };
    let cure = "Check the pattern and the angles, vary more keys or widen their bounds, or raise fit.gain_degree for a slow drift";
    let residual = percent(fitted.residual_after_percent);
    if solution.uncertainty.is_correlated {
        let correlation = fitted.neighbour_correlation;
        warn(
            format!(
                "This is not a good fit: structure remains in the residuals of {residual} rms, whose neighbours are correlated by {correlation:.2}"
            ),
            cure,
        );
    } else if let Some(ratio) = fitted.reduced_chi_square.filter(|_| !fitted.is_good) {
        warn(
            format!(
                "This is not a good fit: the residuals are {} times what their sigmas allow",
                rounded(ratio.sqrt(), 2)
            ),
            cure,
        );
    } else if !fitted.is_good {
        let left = (100.0 * solution.unexplained()).min(100.0);
        warn(
            format!(
                "This is not a good fit: the residuals keep {left:.0}% of the ripple's variance, as noise or as structure"
            ),
            cure,
        );
    }
    if let Some(ratio) = fitted.reduced_chi_square.filter(|ratio| ratio * SIGMA_FACTOR < 1.0) {
        warn(
            format!("The residuals are only {} of what their sigmas say", rounded(ratio.sqrt(), 2)),
            "The standard errors follow the residuals",
        );
    }
    for set in &fitted.entangled {
        warn(
            format!("The data cannot tell {} apart", set.join(" and ")),
            "Fix all but one of them, or add passes at other angles",
        );
    }
    for (key, (bounds, &share)) in bounds.iter().zip(&solution.point).enumerate() {
        let error = Some(solution.uncertainty.error(key))
            .filter(|error| *error < AT_BOUND.1)
            .unwrap_or(0.0);
        if solution.uncertainty.is_blind_to(key) {
            warn(
                format!("The data say almost nothing of {} within its bounds", bounds.key.name),
                "Do not vary it",
            );
        } else if share.min(1.0 - share) < AT_BOUND.0.max(error) {
            warn(
                format!(
                    "The best {} is at its bound, so the standard errors do not hold",
                    bounds.key.name
                ),
                "Widen the bounds",
            );
        }
    }
    for valley in &fitted.valleys {
        let pairs = fitted.estimates.iter().zip(&valley.values);
        let others =
            pairs.filter(|(best, value)| (best.value - **value).abs() > 3.0 * best.standard_error);
        let values: Vec<String> =
            others.map(|(best, value)| format!("{} = {}", best.key, rounded(*value, 5))).collect();
        warn(
            format!("Another valley fits as well, with {}", values.join(", ")),
            "Narrow the bounds to the one that the hardware allows",
        );
    }
    if let Some(left_out) = fitted
        .residual_left_out_percent
        .filter(|left_out| *left_out > LEFT_OUT_FACTOR * fitted.residual_after_percent + 1e-6)
    {
        warn(
            format!(
                "Passes that are left out miss by {}, against {residual} in the fit",
                percent(left_out)
            ),
            "Expect that much on new passes; add passes, or vary fewer keys",
        );
    }
    let spikes = || fitted.residuals.iter().filter(|row| row.is_spike);
    if spikes().next().is_some() {
        let lines: Vec<String> =
            spikes().take(SHOWN_SPIKES).map(|row| row.line.to_string()).collect();
        let more = if spikes().count() > SHOWN_SPIKES { ", …" } else { "" };
        let doubt = format!(
            "Spikes were left out of the fit: {}, on lines {}{more}",
            counted(spikes().count()),
            lines.join(", ")
        );
        warn(doubt, "The residuals' status marks each");
    }
    warnings
}
