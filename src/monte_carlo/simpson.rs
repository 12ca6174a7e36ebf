//! Means over a field or an exposure, for the beam with no grating.

/// Over 10° of a cosine, this many steps leave an error of about 1e-12.
const STEPS: u32 = 48;

/// The mean of a smooth function between 0 and 1, by Simpson's rule.
pub(super) fn mean_of(function: impl Fn(f64) -> f64) -> f64 {
    let term = |step: u32| {
        let weight = if step.is_multiple_of(STEPS) { 1 } else { 2 + 2 * (step % 2) };
        f64::from(weight) * function(f64::from(step) / f64::from(STEPS))
    };
    (0..=STEPS).map(term).sum::<f64>() / f64::from(3 * STEPS)
}
