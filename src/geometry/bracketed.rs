//! The overlap of a pair from bracketed roots: slower than the closed form, and sure of touches,
//! twins and needles.
//!
//! Along the smaller ellipse, the distance from the unit circle's centre has two or four extremes,
//! each in a known bracket. Between two extremes it is monotonic, so a change of side is exactly
//! one crossing, and an extreme that lies on the circle is a touch.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::frame::{SPECK, UnitCircleFrame};
use super::{CommonPoint, Contact, Overlap, Point, Relation};
use crate::lanes::atan2;

/// A touch is never wider than this share of the minor semi-axis, so a needle keeps its sides.
const WIDEST_TOUCH: f64 = 1e-3;

/// An ellipse with every extreme on the circle is its twin, with a minor semi-axis near 1, or a
/// needle, with one near 0. This parts the two.
const TWIN_MINOR: f64 = 0.5;

/// Halvings that bring a bracket of up to 2π under 2e-16.
const BISECTIONS: usize = 55;

/// Twice the area that an arc outside the circle sweeps in half a turn is at least π. This is π
/// less a margin for rounding.
const HALF_TURN_SWEEP: f64 = 3.0;

/// An ellipse thinner than this, with no more area than the circle, is a needle. A negative angle
/// under one of its arcs is taken for rounding, and not for over half a turn.
const NEEDLE_MINOR: f64 = 1e-3;

/// An extreme within this many roundings of the circle lies on it.
const TOUCH_ROUNDINGS: f64 = 32.0;

/// The overlap in `frame`, where the first ellipse is the unit circle. Its area is the share of
/// the second that is covered.
#[cold]
pub(super) fn overlap(frame: &UnitCircleFrame<f64>) -> Overlap {
    let mut overlap = Overlap::without_points(Relation::Apart, 0.0);
    // Mirror the centre into the first quadrant.
    let mut mirrored = *frame;
    (mirrored.x, mirrored.y) = (frame.x.abs(), frame.y.abs());
    let mirror = Point::new(frame.x.signum(), frame.y.signum());
    let frame = &mirrored;
    let distance = Point::new(frame.x, frame.y).length();
    if frame.major < SPECK {
        // A speck, below the resolution of the circle's own position.
        let inside = distance <= 1.0;
        return if inside {
            Overlap::without_points(Relation::SecondInsideFirst, 1.0)
        } else {
            overlap
        };
    }
    let point_at = |t: f64| frame.point(Point::at_angle(t));
    let excess = |t: f64| point_at(t).dot(point_at(t)) - 1.0;
    let rounding = f64::EPSILON * (1.0 + frame.major + distance);
    let tolerance = 2.0 * (TOUCH_ROUNDINGS * rounding).min(WIDEST_TOUCH * frame.minor);
    let (extremes, count) = extremes(frame);
    let extreme = |k: usize| extremes[k % count] + TAU * (k / count) as f64;
    let side = |k: usize| {
        let excess = excess(extremes[k % count]);
        (excess.abs() > tolerance).then_some(excess > 0.0)
    };
    let Some((start, mut outside)) = (0..count).find_map(|k| Some((k, side(k)?))) else {
        return if frame.minor > TWIN_MINOR {
            Overlap::without_points(Relation::Identical, 1.0)
        } else {
            Overlap::without_points(Relation::SecondInsideFirst, 1.0)
        };
    };

    let mut crossings = [0.0; 4];
    let (mut crossed, mut previous) = (0, start);
    for k in start + 1..=start + count {
        let Some(now_outside) = side(k) else { continue };
        let (t, contact) = if now_outside != outside {
            let t = bisect(extreme(previous), extreme(k), |t| (excess(t) > 0.0) == outside);
            crossings[crossed] = t;
            crossed += 1;
            (t, Some(Contact::Crossing))
        } else {
            (extreme((previous + k) / 2), (k > previous + 1).then_some(Contact::Touch))
        };
        if let Some(contact) = contact {
            let point = point_at(t);
            let position = Point::new(point.x * mirror.x, point.y * mirror.y);
            overlap.push(CommonPoint { position, contact });
        }
        (previous, outside) = (k, now_outside);
    }
    if crossed > 0 {
        overlap.relation = Relation::Crossing;
        overlap.area = share(frame, &crossings[..crossed], !outside);
    } else if !outside {
        overlap.relation = Relation::SecondInsideFirst;
        overlap.area = 1.0;
    }
    overlap
}

/// The parametric angles of the extremes of |p|², in rising order, for a centre with x, y ≥ 0.
///
/// The farthest point is in the first quadrant and the nearest in the third. The second holds two
/// more if the slope is positive where tan³ t = −minor·y / (major·x).
fn extremes(frame: &UnitCircleFrame<f64>) -> ([f64; 4], usize) {
    let (along, across) = (frame.major * frame.x, frame.minor * frame.y);
    let focal = (frame.major - frame.minor) * (frame.major + frame.minor);
    let slope = |t: f64| {
        let unit = Point::at_angle(t);
        across * unit.x - along * unit.y - focal * unit.x * unit.y
    };
    let farthest = bisect(0.0, FRAC_PI_2, |t| slope(t) > 0.0);
    let nearest = bisect(PI, PI + FRAC_PI_2, |t| slope(t) < 0.0);
    let split = Point::new(along.cbrt(), across.cbrt());
    if split.length().powi(3) >= focal {
        return ([farthest, nearest, 0.0, 0.0], 2);
    }
    // For concentric shapes any angle inside the second quadrant will do, so take its middle.
    let split = if split.length() > 0.0 { PI - split.y.atan2(split.x) } else { 0.75 * PI };
    let near = bisect(FRAC_PI_2, split, |t| slope(t) < 0.0);
    let far = bisect(split, PI, |t| slope(t) > 0.0);
    ([farthest, near, far, nearest], 4)
}

/// Where `is_before` turns false between two angles, to their last bit.
fn bisect(mut low: f64, mut high: f64, is_before: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        (low, high) =
            std::hint::select_unpredictable(is_before(middle), (middle, high), (low, middle));
    }
    0.5 * (low + high)
}

/// The covered share of the smaller ellipse: the polygon of the crossings, and a segment on each side.
///
/// The polygon and the ellipse's segments are taken in the ellipse's own unit frame, and chords
/// come from half-angle products, so nothing cancels for a needle.
fn share(frame: &UnitCircleFrame<f64>, crossings: &[f64], first_arc_outside: bool) -> f64 {
    let scale = frame.major * frame.minor;
    let holds_center = (frame.x / frame.major).hypot(frame.y / frame.minor) < 1.0;
    let mut twice = 0.0;
    for (k, &from) in crossings.iter().enumerate() {
        let to = crossings.get(k + 1).copied().unwrap_or(crossings[0] + TAU);
        if (k % 2 == 0) != first_arc_outside {
            twice += to - from;
            continue;
        }
        let (half, middle) =
            (Point::at_angle(0.5 * (to - from)), Point::at_angle(0.5 * (to + from)));
        let start = frame.point(Point::at_angle(from));
        let chord = Point::new(-frame.major * middle.y, frame.minor * middle.x) * (2.0 * half.y);
        let cross = start.cross(chord);
        let mut subtended = atan2(cross, start.dot(start + chord));
        // An arc outside the circle goes over half way round it only by sweeping as much area.
        let swept = scale * (to - from) + Point::new(frame.x, frame.y).cross(chord);
        if subtended < 0.0 && holds_center && swept > HALF_TURN_SWEEP && frame.minor > NEEDLE_MINOR
        {
            subtended += TAU;
        }
        twice +=
            2.0 * half.x * half.y + 2.0 * super::ellipse::unit_segment(subtended.max(0.0)) / scale;
    }
    (twice / TAU).clamp(0.0, 1.0)
}
