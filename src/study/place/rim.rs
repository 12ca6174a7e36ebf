//! One edge of the footprint, as it lies on the grating.

use std::f64::consts::{PI, TAU};

use crate::calibrator::{Edge, Projection};
use crate::geometry::{Affine, Ellipse, Line, Point};

/// A segment is on an edge of the diffuser if both of its ends are within this of it, in mm.
const ON_EDGE_MM: f64 = 1e-6;

#[derive(Clone, Copy)]
enum Locus {
    /// With +1 if the open side is its inside, or else −1.
    Ellipse(Ellipse, f64),
    Line(Line),
}

#[derive(Clone, Copy)]
pub(super) struct Rim {
    edge: Edge,
    /// Which of the diffuser's edges it is, if any. Those do not move with the aperture's shape.
    of_diffuser: Option<usize>,
    map: Affine,
    locus: Locus,
}

impl Rim {
    pub fn new(edge: &Edge, projection: &Projection, slope: Point) -> Self {
        let map = projection.on_grating(slope);
        let is_on = |line: Line| {
            [0.0, 0.5, 1.0]
                .iter()
                .all(|&share| line.depth(map.point(edge.at(share).0)).abs() < ON_EDGE_MM)
        };
        Self::cast(*edge, projection.edges_on_grating(slope).position(is_on), projection, slope)
    }

    /// The same edge for another line of sight, or under another Sun.
    pub fn recast(&self, projection: &Projection, slope: Point) -> Self {
        Self::cast(self.edge, self.of_diffuser, projection, slope)
    }

    fn cast(edge: Edge, of_diffuser: Option<usize>, projection: &Projection, slope: Point) -> Self {
        let map = projection.on_grating(slope);
        let locus = match (
            of_diffuser.and_then(|index| projection.edges_on_grating(slope).nth(index)),
            edge,
        ) {
            (Some(line), _) => Locus::Line(line),
            (_, Edge::Segment([from, to])) => {
                Locus::Line(map.line(&Line::facing(from, (from - to).left())))
            }
            (_, Edge::Arc(ellipse, [from, to])) => {
                Locus::Ellipse(map.ellipse(&ellipse, &map.circle()), (to - from).signum())
            }
        };
        Self { edge, of_diffuser, map, locus }
    }

    /// How far a point is on the open side, to first order in that distance, and the normal toward that side.
    #[inline]
    pub fn depth(&self, point: Point) -> (f64, Point) {
        let (ellipse @ Ellipse { center, a, b, axis }, side) = match self.locus {
            Locus::Ellipse(ellipse, side) => (ellipse, side),
            Locus::Line(line) => return (line.depth(point), line.normal * -1.0),
        };
        let unit = ellipse.unit_vector(point - center);
        let (radius, rise) = (unit.dot(unit).sqrt(), Point::new(unit.x / a, unit.y / b));
        let steepness = rise.dot(rise).sqrt();
        if steepness > 0.0 {
            (side * (1.0 - radius) * radius / steepness, rise.turned(axis) * (-side / steepness))
        } else {
            (side * b, axis.left())
        }
    }

    /// A quick test that no point fails which is within `distance` of the whole line or ellipse.
    pub fn near(&self, distance: f64) -> impl Fn(Point) -> bool {
        let (locus, per_axes) = match self.locus {
            Locus::Ellipse(ellipse, _) => (self.locus, [1.0 / ellipse.a, 1.0 / ellipse.b]),
            line => (line, [0.0; 2]),
        };
        let ring = (1.0 - distance * per_axes[1]).max(0.0).powi(2)
            ..=(1.0 + distance * per_axes[1]).powi(2);
        move |point| match locus {
            Locus::Line(line) => line.depth(point).abs() <= distance,
            Locus::Ellipse(ellipse, _) => {
                let along = (point - ellipse.center).turned_back(ellipse.axis);
                ring.contains(&((along.x * per_axes[0]).powi(2) + (along.y * per_axes[1]).powi(2)))
            }
        }
    }

    /// Whether it is a whole ellipse.
    fn is_closed(&self) -> bool {
        matches!(self.edge, Edge::Arc(_, [from, to]) if (to - from).abs() >= TAU)
    }

    /// How far along the edge its two ends are from a point's foot on it, in mm and in rising order.
    #[inline]
    pub fn ends(&self, point: Point) -> [f64; 2] {
        match self.edge {
            _ if self.is_closed() => [f64::MIN, f64::MAX],
            Edge::Segment(ends) => {
                let [from, to] = ends.map(|end| self.map.point(end) - point);
                let heading = (to - from) * (1.0 / (to - from).dot(to - from).sqrt());
                [from.dot(heading), to.dot(heading)]
            }
            Edge::Arc(ellipse, [from, to]) => {
                let (angle, half) =
                    (ellipse.angle_of(self.map.inverse().point(point)), (to - from).abs() / 2.0);
                let past_middle = (angle - (from + to) / 2.0 + PI).rem_euclid(TAU) - PI;
                let pace =
                    self.map.vector(ellipse.point_of_unit(Point::at_angle(angle).left())).length();
                [-half - past_middle, half - past_middle].map(|angle| angle * pace)
            }
        }
    }
}
