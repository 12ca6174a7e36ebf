//! The tracer's own sunflower, so that a hole which the engine left out shows as a disagreement.

use std::borrow::Cow;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::Claim;
use super::tracer::Tracer;
use crate::calibrator::{Calibrator, Grating, Hole, HoleSet, Holes, Rect};
use crate::geometry::Point;

/// The golden angle, (3 − √5)/2 of a turn, where 2⁶⁴ is a whole turn.
const GOLDEN_ANGLE: u64 = 0x61C8_8646_80B5_83EA;

/// The calibrator with every hole of its sunflower that a ray for one of `claims` can meet.
/// Any other grating, such as one with errors in each hole, is complete as it is.
pub(super) fn regrown<'a>(calibrator: &'a Calibrator, claims: &[Claim]) -> Cow<'a, Calibrator> {
    let grating = &calibrator.grating;
    let Some(scale) = grating.sunflower_scale else { return Cow::Borrowed(calibrator) };
    let reach = |claim: &Claim| Tracer::new(calibrator, &claim.path, claim.detector).reach();
    let reached = claims.iter().flat_map(|claim| reach(claim).corners());
    let holes = holes_in(grating, scale, Rect::around(reached).within(grating.extent));
    let mut own = calibrator.clone();
    own.grating.holes = Holes::Listed(Arc::new(HoleSet::new(holes, None)));
    Cow::Owned(own)
}

/// Hole k is at radius `scale`·√k, and k golden angles round.
fn holes_in(grating: &Grating, scale: f64, area: Rect) -> Vec<Hole> {
    if area.is_empty() {
        return Vec::new();
    }
    let (middle, half) = (area.center() - grating.offset, area.size() * 0.5);
    let number = |side: f64| {
        let [x, y] = [middle.x.abs() + side * half.x, middle.y.abs() + side * half.y];
        (x.max(0.0).hypot(y.max(0.0)) / scale).powi(2) as u64
    };
    let hole = |k: u64| {
        let turns = k.wrapping_mul(GOLDEN_ANGLE) as f64 / 2_f64.powi(64);
        let center = Point::at_angle(TAU * turns) * (scale * (k as f64).sqrt());
        Hole { center, radius: grating.radii.1, line: 0 }
    };
    (number(-1.0).max(1)..=number(1.0) + 1)
        .map(hole)
        .filter(|hole| area.contains(grating.place(hole.center)))
        .collect()
}
