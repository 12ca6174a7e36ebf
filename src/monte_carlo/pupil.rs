//! The tracer's own test of a point against the aperture's shape. Points are in mm along p and q.

use std::f64::consts::PI;

use super::random::polar;
use crate::calibrator::{Edge, Outline, Shape};
use crate::geometry::Point;
use crate::lanes::Lanes;

#[derive(Clone, Copy)]
pub(super) struct Pupil<'a> {
    shape: &'a Shape,
    /// The squared radii of the ring that holds all of the open part.
    ring: [f64; 2],
    /// Whether the open part is all of that ring.
    pub is_round: bool,
}

impl<'a> Pupil<'a> {
    pub fn new(shape: &'a Shape) -> Self {
        let is_round =
            matches!(shape.outline, Outline::Ellipse(it) if it.a == it.b) && shape.vanes.is_empty();
        Self {
            shape,
            ring: [shape.obscuration * shape.radius_mm, shape.radius_mm]
                .map(|radius| radius.powi(2)),
            is_round,
        }
    }

    /// A point spread evenly over the ring, given two uniform numbers. Unless the pupil is round, it may not be open.
    #[inline(always)]
    pub fn point<V: Lanes>(&self, [share, turn]: [V; 2]) -> [V; 2] {
        polar(share * (self.ring[1] - self.ring[0]) + self.ring[0], turn)
    }

    #[inline(always)]
    pub fn is_open<V: Lanes>(&self, [x, y]: [V; 2]) -> V::Flags {
        let (shape, square) = (self.shape, x.mul_add(x, y * y));
        let mut open = square.lt(self.ring[1]) & !square.lt(self.ring[0]);
        if self.is_round {
            return open;
        }
        let (x, y) = (x * (1.0 / shape.radius_mm), y * (1.0 / shape.radius_mm));
        open = open & self.is_within_outline(x, y);
        for vane in &shape.vanes {
            open = open
                & !((x * vane.x + y * vane.y).gt(0.0)
                    & (y * vane.x - x * vane.y).abs().lt(shape.vane_half_width));
        }
        open
    }

    /// For a point in the shape's own unit.
    #[inline(always)]
    fn is_within_outline<V: Lanes>(&self, x: V, y: V) -> V::Flags {
        match &self.shape.outline {
            Outline::Ellipse(it) => {
                let (p, q) = (
                    (x * it.axis.x + y * it.axis.y) * (1.0 / it.a),
                    (y * it.axis.x - x * it.axis.y) * (1.0 / it.b),
                );
                p.mul_add(p, q * q).lt(1.0)
            }
            // Its winding number, from the sides that pass the point on its right.
            Outline::Polygon(corners) => {
                let (mut winding, mut from) = (x.splat(0.0), corners[corners.len() - 1]);
                for &to in corners {
                    let left = (y - from.y) * (to.x - from.x) - (x - from.x) * (to.y - from.y);
                    let rise = x.splat(1.0).only(y.lt(to.y)) - x.splat(1.0).only(y.lt(from.y));
                    (winding, from) = (winding + rise.only((left * rise).gt(0.0)), to);
                }
                winding.gt(0.5)
            }
        }
    }

    /// A point may move at least this far and stay open. If it is negative, it stays blocked for that far.
    pub fn clearance_mm(&self, [x, y]: [f64; 2]) -> f64 {
        let (shape, point) = (self.shape, Point::new(x, y) * (1.0 / self.shape.radius_mm));
        let radius = point.dot(point).sqrt();
        let mut least = match &shape.outline {
            Outline::Ellipse(it) => (1.0 - it.unit_vector(point).length()) * it.a.min(it.b),
            Outline::Polygon(corners) => {
                let sides = corners.iter().zip(corners.iter().cycle().skip(1));
                let distance = sides
                    .map(|(&from, &to)| Edge::Segment([from, to]).distance_to(point))
                    .fold(f64::MAX, f64::min);
                if self.is_within_outline(point.x, point.y) { distance } else { -distance }
            }
        };
        if shape.obscuration > 0.0 {
            least = least.min(radius - shape.obscuration);
        }
        let of_vane =
            |vane: &Point| (vane.cross(point).abs() - shape.vane_half_width).max(-vane.dot(point));
        shape.radius_mm * shape.vanes.iter().map(of_vane).fold(least, f64::min)
    }

    /// The open area, by Green's theorem round its boundary. The exact engine does not use that boundary.
    pub fn area_mm2(&self) -> f64 {
        if self.is_round {
            return PI * (self.ring[1] - self.ring[0]);
        }
        self.shape.radius_mm.powi(2)
            * self.shape.edges(&[]).iter().map(Edge::swept_area).sum::<f64>()
    }
}
