//! The frame in which every pair of ellipses is solved.

use super::{Ellipse, Point};
use crate::lanes::Lanes;

/// An ellipse with a smaller major semi-axis in the frame is taken as a point. That is far below
/// the rounding of its position, and its fourth power does not yet underflow.
pub(super) const SPECK: f64 = 1e-60;

/// The quick tests for apart and inside leave this margin, so that a touch never passes them.
const CLEAR_MARGIN: f64 = 1e-12;

/// Gives a circle an axis. It is too small to turn any other, and its square does not underflow.
const AXIS_SEED: f64 = 1e-150;

/// The numbers of one ellipse in each lane: centre x and y, semi-axes a and b, cosine and sine.
pub(super) type Numbers<V> = [V; 6];

#[inline(always)]
pub(super) fn numbers(ellipse: &Ellipse) -> Numbers<f64> {
    let Ellipse { center, a, b, axis } = *ellipse;
    [center.x, center.y, a, b, axis.x, axis.y]
}

/// A pair, mapped so that the ellipse of larger area is the unit circle and the other one is
/// (x + major·cos t, y + minor·sin t).
#[derive(Debug, Clone, Copy)]
pub(super) struct UnitCircleFrame<V> {
    pub x: V,
    pub y: V,
    pub major: V,
    pub minor: V,
    /// The frame's +x, as a unit vector in the larger ellipse's own unit frame.
    axis: [V; 2],
}

impl<V: Lanes> UnitCircleFrame<V> {
    /// Centres are subtracted first, so that distance from the origin costs no accuracy.
    #[inline(always)]
    pub fn new(large: Numbers<V>, small: Numbers<V>) -> Self {
        let [x1, y1, a1, b1, cos1, sin1] = large;
        let [x2, y2, a2, b2, cos2, sin2] = small;
        let (per_a, per_b) = (a1.splat(1.0) / a1, b1.splat(1.0) / b1);
        let (dx, dy) = (x2 - x1, y2 - y1);
        let x = (dx * cos1 + dy * sin1) * per_a;
        let y = (dy * cos1 - dx * sin1) * per_b;
        let cos = cos1 * cos2 + sin1 * sin2;
        let sin = cos1 * sin2 - sin1 * cos2;
        let (major, axis) = principal_axes(
            [a2 * per_a * cos, a2 * per_b * sin],
            [-(b2 * per_a * sin), b2 * per_b * cos],
        );
        Self {
            x: x * axis[0] + y * axis[1],
            y: y * axis[0] - x * axis[1],
            major,
            // From the ratio of areas, since the smaller singular value would cancel.
            minor: (a2 * per_a) * (b2 * per_b) / major,
            axis,
        }
    }

    /// Whether a circle about the smaller ellipse is clear outside, or clear inside, the larger.
    #[inline(always)]
    pub fn far_outside_and_inside(&self) -> (V::Flags, V::Flags) {
        let distance = self.x.mul_add(self.x, self.y * self.y);
        let outer = (self.major + 1.0) * (1.0 + CLEAR_MARGIN);
        let inner = (-self.major + (1.0 - CLEAR_MARGIN)).positive_part();
        // An overflow far away gives NaN, which must count as outside.
        (!distance.lt(outer * outer), distance.lt(inner * inner))
    }
}

impl UnitCircleFrame<f64> {
    /// The point of the smaller ellipse whose parametric angle has this cosine and sine.
    pub fn point(&self, unit: Point) -> Point {
        Point::new(self.x + self.major * unit.x, self.y + self.minor * unit.y)
    }

    /// A point of the frame, back in the plane.
    pub fn restore(&self, point: Point, large: &Ellipse) -> Point {
        large.point_of_unit(point.turned(Point::new(self.axis[0], self.axis[1])))
    }
}

/// The major semi-axis of `u cos t + v sin t`, and the unit vector along it.
#[inline(always)]
pub(super) fn principal_axes<V: Lanes>(u: [V; 2], v: [V; 2]) -> (V, [V; 2]) {
    let xx = u[0].mul_add(u[0], v[0] * v[0]);
    let yy = u[1].mul_add(u[1], v[1] * v[1]);
    let xy = u[0].mul_add(u[1], v[0] * v[1]);
    let half_gap = (xx - yy) * 0.5;
    let spread = half_gap.mul_add(half_gap, xy * xy).sqrt();
    let long = spread + half_gap.abs() + AXIS_SEED;
    let scale = long.splat(1.0) / long.mul_add(long, xy * xy).sqrt();
    let upright = half_gap.lt(0.0);
    let axis = [V::select(upright, xy, long) * scale, V::select(upright, long, xy) * scale];
    (((xx + yy) * 0.5 + spread).sqrt(), axis)
}
