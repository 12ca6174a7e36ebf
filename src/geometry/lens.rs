//! The area that an ellipse shares with the lens of two circles.
//!
//! That region is convex: a polygon of its corners, with a segment of one boundary on each side.
//! Where rounding could hide or invent a corner, [`Ellipse::common_area`] takes over.

use std::f64::consts::TAU;

use super::closed_form::ClosedForm;
use super::ellipse::unit_segment;
use super::frame::{UnitCircleFrame, numbers};
use super::{Ellipse, Point};
use crate::lanes::atan2;

/// A point is clearly on one side of a boundary if |p|² − 1 is beyond this, where that is the unit circle.
const CLEAR_SIDE: f64 = 1e-9;

/// An arc that is shorter than this, in radians, might be rounded to a whole turn.
const CLEAR_SWEEP: f64 = 1e-6;

/// The lens's two tips, and four crossings of the ellipse with each circle.
const MOST_CORNERS: usize = 10;

/// Where the outline, run counterclockwise, leaves one shape's boundary for another's.
#[derive(Clone, Copy, Default)]
struct Corner {
    point: Point,
    from: usize,
    to: usize,
}

impl Ellipse {
    /// The area inside this ellipse and both `circles`, to the accuracy of [`Self::common_area`] and sooner.
    pub(crate) fn lens_overlap(&self, [front, back]: [Self; 2]) -> f64 {
        area_by_corners(&[front, back, *self])
            .unwrap_or_else(|| front.common_area(&[back, *self], &[]))
    }

    fn to_unit(self, point: Point) -> Point {
        self.unit_vector(point - self.center)
    }

    /// `None` if the point is too near the boundary to tell.
    fn clearly_contains(&self, point: Point) -> Option<bool> {
        let excess = self.to_unit(point).dot(self.to_unit(point)) - 1.0;
        (excess.abs() > CLEAR_SIDE).then_some(excess < 0.0)
    }

    /// The outward normal at a point of the boundary, of any length.
    fn normal_at(&self, point: Point) -> Point {
        let unit = self.to_unit(point);
        Point::new(unit.x * self.b, unit.y * self.a).turned(self.axis)
    }

    /// `None` if two of them may be a touch.
    fn clear_crossings(&self, other: &Self) -> Option<([Point; 4], usize)> {
        let (large, small) = if self.comes_after(other) { (other, self) } else { (self, other) };
        let frame = UnitCircleFrame::new(numbers(large), numbers(small));
        if frame.far_outside_and_inside() != (false, false) {
            return Some(Default::default());
        }
        let (points, count) = ClosedForm::new(&frame).clear_crossings(&frame)?;
        Some((points.map(|point| frame.restore(point, large)), count))
    }
}

/// Where two circles cross. `None` if they do not clearly do so.
fn tips(front: &Ellipse, back: &Ellipse) -> Option<([Point; 4], usize)> {
    let shift = back.center - front.center;
    let square = shift.dot(shift);
    // As shares of the shift, along it and across it.
    let along = 0.5 + (front.a - back.a) * (front.a + back.a) / (2.0 * square);
    let across = (front.a * front.a / square - along * along).sqrt();
    let tip = |side: f64| front.center + shift * along + shift.left() * (side * across);
    (across * across * square > CLEAR_SIDE * front.a * front.a && across.is_finite())
        .then(|| ([tip(1.0), tip(-1.0), shift, shift], 2))
}

fn area_by_corners(shapes: &[Ellipse; 3]) -> Option<f64> {
    let (mut corners, mut count) = ([Corner::default(); MOST_CORNERS], 0);
    for [first, second, third] in [[0, 1, 2], [0, 2, 1], [1, 2, 0]] {
        let (a, b) = (&shapes[first], &shapes[second]);
        let (points, found) = if third == 2 { tips(a, b)? } else { a.clear_crossings(b)? };
        for &point in &points[..found] {
            if shapes[third].clearly_contains(point)? {
                let turns_left = a.normal_at(point).cross(b.normal_at(point)) > 0.0;
                let (from, to) = if turns_left { (first, second) } else { (second, first) };
                corners[count] = Corner { point, from, to };
                count += 1;
            }
        }
    }
    let corners = &corners[..count];
    let Some(Corner { point: origin, .. }) = corners.first() else {
        // The tips are outside the ellipse, so it is wholly in the lens or wholly out.
        let point = shapes[2].point_of_unit(Point::new(1.0, 0.0));
        let is_in = shapes[0].clearly_contains(point)? && shapes[1].clearly_contains(point)?;
        return Some(if is_in { shapes[2].area() } else { 0.0 });
    };
    let mut area = 0.0;
    for corner in corners {
        let shape = &shapes[corner.to];
        let (start, mut next) = (shape.to_unit(corner.point), None);
        for end in corners.iter().filter(|it| it.from == corner.to) {
            let unit = shape.to_unit(end.point);
            let angle = atan2(start.cross(unit), start.dot(unit));
            if angle.abs() < CLEAR_SWEEP {
                return None;
            }
            let sweep = if angle < 0.0 { angle + TAU } else { angle };
            if next.is_none_or(|(least, _)| sweep < least) {
                next = Some((sweep, end.point));
            }
        }
        let (sweep, end) = next?;
        area += 0.5 * (corner.point - *origin).cross(end - *origin)
            + shape.a * shape.b * unit_segment(sweep);
    }
    Some(area)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_corners_give_the_area_of_the_slabs() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let (trials, mut by_corners) = (40_000, 0);
        for trial in 0..trials {
            // Every second trial has round numbers, so that shapes touch and corners coincide.
            let mut draw = |low: f64, high: f64| {
                let value = random.random_range(low..high);
                if trial % 2 == 0 { value } else { (4.0 * value).round() / 4.0 }
            };
            let front = Ellipse::disc(Point::new(draw(-1.5, 1.5), draw(-1.5, 1.5)), 1.0);
            let shift = Point::new(draw(-1.2, 1.2), draw(-1.2, 1.2)) * 0.01_f64.powi(trial % 5);
            let growth = if trial % 3 == 0 { draw(-0.3, 0.3) } else { 0.0 };
            let back = Ellipse::disc(front.center + shift, 1.0 + growth);
            let ellipse =
                Ellipse::new(Point::default(), draw(0.2, 3.0), draw(0.2, 1.5), draw(0.0, 0.5))
                    .unwrap();

            let error =
                ellipse.lens_overlap([front, back]) - front.common_area(&[back, ellipse], &[]);

            assert!(error.abs() < 1e-12, "{error} for {front:?} {back:?} {ellipse:?}");
            by_corners += i32::from(area_by_corners(&[front, back, ellipse]).is_some());
        }
        assert!(by_corners > trials / 2, "{by_corners}");
    }
}
