//! An aperture's shape as lines to draw, in the shape's own frame.

use std::f64::consts::TAU;

use crate::calibrator::{Edge, Outline, Shape};
use crate::geometry::{Ellipse, Point};

impl Shape {
    /// Its outline, with the first point once more at the end. An ellipse gets `per_turn`.
    pub(crate) fn outline_points(&self, per_turn: usize) -> Vec<Point> {
        match &self.outline {
            Outline::Ellipse(ellipse) => Edge::Arc(*ellipse, [0.0, TAU]).points(per_turn),
            Outline::Polygon(corners) => corners.iter().chain(&corners[..1]).copied().collect(),
        }
    }

    /// The boundary of its open part, piece by piece.
    pub(crate) fn edge_points(&self, per_turn: usize) -> Vec<Vec<Point>> {
        self.edges(&[]).iter().map(|edge| edge.points(per_turn)).collect()
    }

    /// The outlines of its obscuration and its vanes, which may reach beyond its own.
    pub(crate) fn obstruction_points(&self, per_turn: usize) -> Vec<Vec<Point>> {
        let strip = |&along: &Point| {
            let aside = along.left() * self.vane_half_width;
            vec![aside * -1.0, along - aside, along + aside, aside]
        };
        let disc = (self.obscuration > 0.0).then(|| {
            Edge::Arc(Ellipse::disc(Point::default(), self.obscuration), [0.0, TAU])
                .points(per_turn)
        });
        self.vanes.iter().map(strip).chain(disc).collect()
    }
}
