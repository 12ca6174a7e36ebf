//! Directed lines, and the part of an ellipse on one side of them.

use super::ellipse::unit_segment;
use super::{Ellipse, Point, ShapeError};

/// A directed line. As a region, it stands for the half-plane on its right.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Line {
    pub(crate) point: Point,
    /// The unit normal that points to the left, out of the half-plane.
    pub(crate) normal: Point,
}

impl Line {
    /// The endless line that runs through `from` and then `to`.
    ///
    /// # Errors
    /// The points are the same, or a coordinate is not finite or exceeds 1e150.
    pub fn through(from: Point, to: Point) -> Result<Self, ShapeError> {
        if !(from.is_in_range() && to.is_in_range()) {
            return Err(ShapeError::Coordinate);
        }
        if from == to {
            return Err(ShapeError::SamePoint);
        }
        Ok(Self::facing(from, (to - from).left()))
    }

    /// The line through `point` whose half-plane lies behind `outward`, a vector other than zero.
    pub(crate) fn facing(point: Point, outward: Point) -> Self {
        let length = outward.length();
        Self { point, normal: Point::new(outward.x / length, outward.y / length) }
    }

    /// The same line in the other direction.
    #[must_use]
    pub fn reversed(&self) -> Self {
        Self { point: self.point, normal: self.normal * -1.0 }
    }

    /// How far `point` lies inside the half-plane. It is negative outside.
    #[inline]
    pub(crate) fn depth(&self, point: Point) -> f64 {
        self.normal.dot(self.point - point)
    }
}

impl Ellipse {
    /// The two t, in order, at which `start + t·step` is on the boundary, if there are any.
    #[inline]
    pub(crate) fn crossed_by(&self, start: Point, step: Point) -> Option<[f64; 2]> {
        let (start, step) = (self.unit_vector(start - self.center), self.unit_vector(step));
        let (square, per_step) = (step.dot(step) - start.cross(step).powi(2), 1.0 / step.dot(step));
        (square > 0.0)
            .then(|| [-1.0, 1.0].map(|side| (side * square.sqrt() - start.dot(step)) * per_step))
    }

    /// The area of the part of the ellipse that lies to the right of `line`.
    ///
    /// Where the ellipse is the unit circle, the line cuts off a circular segment.
    ///
    /// ```
    /// use sunjitter::geometry::{Ellipse, Line, Point};
    ///
    /// let ellipse = Ellipse::new(Point::new(-6.0, 3.0), 4.0, 2.0, 3.0 * std::f64::consts::FRAC_PI_8)?;
    /// let line = Line::through(Point::new(-3.0, 3.0), Point::new(-7.0, 7.0))?;
    /// assert!((ellipse.area_right_of(&line) - 4.07186819).abs() < 1e-8);
    /// assert!((ellipse.area_right_of(&line.reversed()) - 21.06087304).abs() < 1e-8);
    /// # Ok::<(), sunjitter::geometry::ShapeError>(())
    /// ```
    pub fn area_right_of(&self, line: &Line) -> f64 {
        let depth = line.depth(self.center) / self.reach_along(line.normal);
        self.a * self.b * unit_segment(2.0 * (-depth).clamp(-1.0, 1.0).acos())
    }
}
