//! The lit area of a circle that several boundaries cut.
//!
//! By Green's theorem it is the area that a radius from the circle's centre sweeps along the lit
//! part's outline. Along the circle and along the ellipse that is a difference of one function at the
//! two ends. So each corner of the outline adds a term of its own, and they need not be put in order.

use std::f64::consts::PI;

use super::chord::{Chord, thin_segment};
use super::window::Window;
use crate::geometry::{Ellipse, Point};
use crate::lanes::atan2;

/// Where two edges cross at a smaller sine than this, their corner is not known to 1e-12.
const LEAST_SINE: f64 = 1e-4;

/// The sum is known only up to whole circles. Within this share of none or all, that is not enough.
const AMBIGUOUS: f64 = 1e-9;

/// The curve that an edge's lit part ends at.
#[derive(Clone, Copy)]
enum End {
    Circle,
    Ellipse,
    Edge,
}

/// `None` where rounding could matter, which leaves the hole to the general routine.
#[inline]
pub(super) fn lit_area(
    window: &Window<'_>,
    form: [f64; 2],
    center: Point,
    radius: f64,
) -> Option<f64> {
    let mut rim = None;
    let room = 1.0 - radius / window.b;
    if window.has_rim
        && center.x * center.x * form[0] + center.y * center.y * form[1] >= room * room
    {
        let (chord, true) = Chord::on_ellipse(form, center.x, center.y, radius, true) else {
            return None;
        };
        if chord.offset <= -1.0 {
            return Some(0.0);
        }
        let (normal, half) =
            (Point::new(chord.x, chord.y), (1.0 - chord.offset * chord.offset).sqrt());
        // Where the rim comes into the circle, and where it leaves.
        rim = (chord.offset < 1.0).then(|| {
            [-half, half].map(|side| Point::new(chord.offset, side).turned(normal) * radius)
        });
    }
    let along_circle = |point: Point| 0.5 * radius * radius * atan2(point.y, point.x);
    let along_ellipse = |point: Point| {
        let entry = rim.map_or(point, |[entry, _]| entry);
        let step = point - entry;
        0.5 * entry.cross(point)
            + window.a
                * window.b
                * thin_segment(0.25 * (step.x * step.x * form[0] + step.y * step.y * form[1]))
    };
    // The starts less the ends of the arcs on the circle, and of those on the ellipse.
    let (mut area, mut unmatched, mut corners) = (0.0, [0; 2], 0);
    let mut arc_ends = |curve: End, point: Point, sign: i32| {
        corners += 1;
        match curve {
            End::Circle => unmatched[0] += sign,
            End::Ellipse => unmatched[1] += sign,
            End::Edge => return 0.0,
        }
        f64::from(sign)
            * if matches!(curve, End::Circle) { along_circle(point) } else { along_ellipse(point) }
    };
    for (point, sign) in rim.into_iter().flatten().zip([1, -1]) {
        if window.edges.iter().all(|edge| edge.depth(center + point) > 0.0) {
            area += arc_ends(End::Circle, point, sign) + arc_ends(End::Ellipse, point, -sign);
        }
    }
    for (index, edge) in window.edges.iter().enumerate() {
        let depth = edge.depth(center);
        if depth.abs() >= radius {
            continue;
        }
        let (foot, heading, half) =
            (edge.normal * depth, edge.normal.left(), (radius * radius - depth * depth).sqrt());
        let (mut from, mut to) = ((-half, End::Circle), (half, End::Circle));
        let mut narrow = |low: f64, high: f64, curve: End| {
            from = if low > from.0 { (low, curve) } else { from };
            to = if high < to.0 { (high, curve) } else { to };
        };
        for other in window.edges[..index].iter().chain(&window.edges[index + 1..]) {
            let (room, fall) = (other.depth(center + foot), other.normal.dot(heading));
            if fall.abs() < LEAST_SINE && room.abs() < 2.0 * LEAST_SINE * radius {
                return None;
            } else if fall >= 0.0 {
                narrow(f64::MIN, room / fall.abs(), End::Edge);
            } else {
                narrow(room / fall, f64::MAX, End::Edge);
            }
        }
        if rim.is_some() {
            let ellipse = Ellipse {
                center: Point::default(),
                a: window.a,
                b: window.b,
                axis: Point::new(1.0, 0.0),
            };
            let [low, high] =
                ellipse.crossed_by(center + foot, heading).unwrap_or([f64::MAX, f64::MIN]);
            narrow(low, high, End::Ellipse);
        }
        if from.0 < to.0 {
            area += 0.5 * depth * (to.0 - from.0)
                + arc_ends(from.1, foot + heading * from.0, 1)
                + arc_ends(to.1, foot + heading * to.0, -1);
        }
    }
    let whole = PI * radius * radius;
    if corners == 0 && window.edges.iter().any(|edge| edge.depth(center).abs() < radius) {
        // Some edge cuts the circle, yet bounds nothing in it.
        return Some(0.0);
    }
    let share = area / whole - (area / whole).floor();
    (unmatched == [0; 2] && (AMBIGUOUS..1.0 - AMBIGUOUS).contains(&share)).then_some(share * whole)
}
