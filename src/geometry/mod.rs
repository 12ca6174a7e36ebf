//! Exact areas of ellipses in the plane: sectors, segments, line cuts and overlaps.
//!
//! Angles are in radians, counter-clockwise. Lengths are in any one unit, and no routine has an
//! absolute tolerance.
//!
//! ```
//! use sunjitter::geometry::{Ellipse, Point, Relation};
//!
//! let first = Ellipse::new(Point::new(0.0, 0.0), 3.0, 2.0, 0.0)?;
//! let second = Ellipse::new(Point::new(1.0, -0.5), 3.0, 1.0, std::f64::consts::FRAC_PI_4)?;
//! let overlap = first.overlap(&second);
//! assert_eq!(overlap.relation(), Relation::Crossing);
//! assert_eq!(overlap.points().len(), 4);
//! assert!((overlap.area() - 7.51314056).abs() < 1e-8);
//! # Ok::<(), sunjitter::geometry::ShapeError>(())
//! ```

mod affine;
mod batch;
mod bracketed;
mod closed_form;
mod common;
mod ellipse;
mod frame;
mod lens;
mod line;
mod overlap;
mod point;
mod quartic;

pub(crate) use affine::Affine;
pub use batch::overlap_areas;
pub use ellipse::Ellipse;
pub use line::Line;
pub use overlap::{CommonPoint, Contact, Overlap, Relation};
pub use point::Point;

/// Why some numbers do not describe a shape.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    /// A semi-axis is zero, negative, not finite, or beyond the range in which areas are finite.
    #[error("a semi-axis must be a positive number between 1e-150 and 1e150")]
    SemiAxis,
    /// The ellipse is too thin to tell from a line.
    #[error("one semi-axis may be at most 1e50 times the other")]
    Aspect,
    /// A coordinate is not finite, or is too large.
    #[error("a coordinate must be a finite number, at most 1e150 in size")]
    Coordinate,
    /// The rotation is not finite.
    #[error("the rotation must be a finite number of radians")]
    Rotation,
    /// A line was given the same point twice.
    #[error("a line needs two different points")]
    SamePoint,
}
