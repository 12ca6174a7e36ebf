//! The peer library, behind the same five numbers that describe our ellipses.

use eunoia::geometry::primitives::Point;
use eunoia::geometry::shapes::Ellipse;
use eunoia::geometry::traits::Closed;

/// `a, b, h, k, phi`.
pub type Shape = [f64; 5];

pub fn ours([a, b, h, k, phi]: Shape) -> sunjitter::geometry::Ellipse {
    sunjitter::geometry::Ellipse::new(sunjitter::geometry::Point::new(h, k), a, b, phi).unwrap()
}

pub fn theirs([a, b, h, k, phi]: Shape) -> Ellipse {
    Ellipse::new(Point::new(h, k), a, b, phi)
}

pub fn their_area(first: &Ellipse, second: Shape) -> f64 {
    first.intersection_area(&theirs(second))
}
