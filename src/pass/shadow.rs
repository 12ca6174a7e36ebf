//! The Earth's shadow at any time of a pass, whether or not a sample falls in it.

use crate::Result;

/// The Sun's height over the limb is tried this often in an orbit. It has one dip in each.
const STEPS_PER_ORBIT: f64 = 120.0;

/// Enough halvings, or cuts by a third, to leave a millionth of a step.
const REFINEMENTS: usize = 36;

/// When the first shadow of a pass begins and ends, in seconds from the pass's `start`.
/// A shadow is any time at which the limb hides a part of the Sun.
pub(super) fn first_shadow(
    above_limb_rad: &dyn Fn(f64) -> Result<f64>,
    period_s: f64,
    start: f64,
    duration_s: f64,
    sun_radius_rad: f64,
) -> Result<Option<(f64, f64)>> {
    let height = |time: f64| Ok(above_limb_rad(start + time)? - sun_radius_rad);
    let steps = (STEPS_PER_ORBIT * duration_s / period_s).ceil().max(1.0) as u64;
    let time = |step: u64| duration_s * step.min(steps) as f64 / steps as f64;
    let (mut before, mut here) = (f64::INFINITY, height(0.0)?);
    for step in 0..=steps {
        let after = if step < steps { height(time(step + 1))? } else { f64::INFINITY };
        let earlier = time(step.saturating_sub(1));
        // A grazing eclipse can be shorter than a step.
        let is_dip = here >= 0.0 && here < before && here <= after;
        let dark = if is_dip { lowest(&height, earlier, time(step + 1))? } else { time(step) };
        if here < 0.0 || is_dip && height(dark)? < 0.0 {
            let begins = edge(&height, earlier, dark)?;
            for later in (step..=steps).map(time).filter(|later| *later > dark) {
                if height(later)? >= 0.0 {
                    return Ok(Some((begins, edge(&height, later, dark)?)));
                }
            }
            return Ok(Some((begins, duration_s)));
        }
        (before, here) = (here, after);
    }
    Ok(None)
}

/// The time of the least height, by ternary search.
fn lowest(height: &impl Fn(f64) -> Result<f64>, mut low: f64, mut high: f64) -> Result<f64> {
    for _ in 0..REFINEMENTS {
        let third = (high - low) / 3.0;
        if height(low + third)? < height(high - third)? {
            high -= third;
        } else {
            low += third;
        }
    }
    Ok(0.5 * (low + high))
}

/// The shadow's edge between a lit time and a dark one.
fn edge(height: &impl Fn(f64) -> Result<f64>, mut lit: f64, mut dark: f64) -> Result<f64> {
    for _ in 0..REFINEMENTS {
        let middle = 0.5 * (lit + dark);
        *(if height(middle)? < 0.0 { &mut dark } else { &mut lit }) = middle;
    }
    Ok(dark)
}
