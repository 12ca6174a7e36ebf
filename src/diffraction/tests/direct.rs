//! Slow, plain methods to compare with.

use std::f64::consts::PI;

/// Bessel's integral, by the midpoint rule.
pub fn bessel(order: i32, x: f64) -> f64 {
    let count = 12 + x as u32;
    let term = |k: u32| {
        let angle = PI * (f64::from(k) + 0.5) / f64::from(count);
        (f64::from(order) * angle - x * angle.sin()).cos()
    };
    (0..count).map(term).sum::<f64>() / f64::from(count)
}
