//! How far from their epoch elements still describe an orbit.
//!
//! SGP4's drag is a polynomial in time. Past re-entry it turns round, and gives orbits again that
//! look sound, so a time is good only if every time between it and the epoch is.

use nalgebra::Vector3;
use sgp4::{Constants, MinutesSinceEpoch, WGS72};

/// Each time tried is this much farther from the epoch than the last, so a year takes 100 tries.
/// The polynomial keeps an orbit underground over times that differ by a factor of two or more.
const GROWTH: f64 = 1.1;
const FIRST_TRY_S: f64 = 1800.0;

/// Enough halvings to leave a millionth of a step.
const REFINEMENTS: usize = 20;

/// Drag run backward raises an orbit without limit. The Earth's bulge changes its size far less.
const MOST_SWELLING: f64 = 1.1;

/// Where an orbit stops being one.
#[derive(Debug, Clone, Copy)]
pub(super) struct End {
    /// In seconds from the epoch.
    pub time_s: f64,
    /// Whether it has grown beyond belief. Otherwise it has decayed.
    pub has_swollen: bool,
}

/// The first end between the epoch and `reach_s`, which may be before it. It may lie a little beyond.
pub(super) fn first_end(constants: &Constants, period_s: f64, reach_s: f64) -> Option<End> {
    let mu = WGS72.ae.powi(3) * (WGS72.ke / 60.0).powi(2);
    let largest_axis = MOST_SWELLING * (mu * (period_s / std::f64::consts::TAU).powi(2)).cbrt();
    let end_at = |time_s: f64| {
        let Ok(state) = constants.propagate(MinutesSinceEpoch(time_s / 60.0)) else {
            return Some(End { time_s, has_swollen: false });
        };
        let (position, velocity) = (Vector3::from(state.position), Vector3::from(state.velocity));
        let axis = 1.0 / (2.0 / position.norm() - velocity.norm_squared() / mu);
        let semi_latus = position.cross(&velocity).norm_squared() / mu;
        let perigee = semi_latus / (1.0 + (1.0 - semi_latus / axis).max(0.0).sqrt());
        let is_sound = perigee > WGS72.ae && (0.0..largest_axis).contains(&axis);
        (!is_sound).then_some(End { time_s, has_swollen: perigee > WGS72.ae })
    };
    let (mut sound, mut next) = (0.0_f64, FIRST_TRY_S.copysign(reach_s));
    let mut end = end_at(0.0);
    while end.is_none() && sound.abs() < reach_s.abs() {
        end = end_at(next);
        if end.is_none() {
            (sound, next) = (next, next * GROWTH);
        }
    }
    let mut end = end?;
    for _ in 0..REFINEMENTS {
        let middle = 0.5 * (sound + end.time_s);
        match end_at(middle) {
            Some(earlier) => end = earlier,
            None => sound = middle,
        }
    }
    Some(end)
}
