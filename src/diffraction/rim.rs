//! Quadrature round the boundary of what a detector receives.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::calibrator::{ApertureKind, Calibrator, Edge, Projection};
use crate::geometry::Point;

/// Nodes crowd toward an edge's ends over this many steps, which keeps the midpoint rule's high order.
const END_STEPS: f64 = 1.5;

/// A whole turn of an arc has at least this many nodes.
const LEAST_PER_TURN: f64 = 16.0;

/// A point of the rim in space, and its element of length, with the open part on the left.
#[derive(Debug, Clone, Copy)]
pub(super) struct Node {
    pub place: Point,
    /// Below the grating's mid-plane.
    pub depth: f64,
    pub step: Point,
    pub step_depth: f64,
}

/// The rims of all lines of sight, with nodes for the spots and fewer for their tails.
#[derive(Default)]
pub(super) struct Rim {
    pub fine: Vec<Node>,
    pub coarse: Vec<Node>,
}

impl Node {
    /// Where its ray crosses the grating's mid-plane.
    #[inline(always)]
    pub fn cast(&self, slope: Point) -> Point {
        self.place + slope * self.depth
    }

    /// What a flux carries out across its element of length.
    #[inline(always)]
    pub fn crossing(&self, slope: Point, flux: Point) -> f64 {
        flux.cross(self.step + slope * self.step_depth)
    }
}

/// Whether the rim changes with the Sun's direction, as a stop's does if the diffuser cuts it.
pub(super) fn moves(calibrator: &Calibrator) -> bool {
    calibrator.aperture.kind == ApertureKind::Stop && calibrator.diffuser.is_bounded()
}

/// The rim, with `per_mm` nodes for each mm that it has on the grating. Its elements of length are
/// multiplied by `weight`.
pub(super) fn nodes(
    calibrator: &Calibrator,
    (projection, weight): &(Projection, f64),
    slope: Point,
    per_mm: f64,
) -> Vec<Node> {
    let direction = direction_of(slope);
    let (flat, cast) = (projection.on_grating(Point::default()), projection.on_grating(slope));
    let tilted = projection.on_grating(Point::new(1.0, 0.0));
    let (weight, middle) =
        (weight.copysign(cast.determinant()), calibrator.grating.thickness / 2.0);
    let (to_diffuser, frame) = (projection.on_diffuser(&direction), &calibrator.diffuser.frame);
    let mut nodes = Vec::new();
    for edge in projection.edges(&direction) {
        let is_on = |line: &crate::geometry::Line| {
            [0.0, 0.5, 1.0]
                .iter()
                .all(|&share| line.depth(to_diffuser.point(edge.at(share).0)).abs() < 1e-7)
        };
        let is_diffusers = moves(calibrator) && projection.diffuser_edges.iter().any(is_on);
        // A point's x and y, and its depth.
        let in_space = |point: Point| {
            if !is_diffusers {
                return (flat.point(point), tilted.point(point).x - flat.point(point).x - middle);
            }
            let Point { x: u, y: v } = to_diffuser.point(point);
            let point = frame.center + frame.u * u + frame.v * v;
            (Point::new(point.x, point.y), -point.z - middle)
        };
        let speed = |k: u8| cast.vector(edge.at(f64::from(k) / 16.0).1).length();
        let turns = match edge {
            Edge::Arc(_, [from, to]) => (to - from).abs() / TAU,
            Edge::Segment(_) => 0.0,
        };
        let steps = per_mm * (0..=16).map(speed).fold(0.0, f64::max) + LEAST_PER_TURN * turns;
        for (share, length) in rule(steps, turns > 1.0 - 1e-9) {
            let (point, heading) = edge.at(share);
            let ((place, depth), (next, next_depth)) = (in_space(point), in_space(point + heading));
            let scale = weight * length;
            let (step, step_depth) = ((next - place) * scale, (next_depth - depth) * scale);
            nodes.push(Node { place, depth: depth.max(0.0), step, step_depth });
        }
    }
    nodes
}

/// Nodes from 0 to 1 and their weights, at most 1/`steps` apart.
fn rule(steps: f64, is_closed: bool) -> Vec<(f64, f64)> {
    let count = (steps + if is_closed { 0.0 } else { 2.0 * END_STEPS + 2.0 }).ceil();
    if is_closed {
        return (0..count as usize).map(|k| ((k as f64 + 0.5) / count, 1.0 / count)).collect();
    }
    // Step k is at k − w·tanh(k/w) from the nearer end, for w = END_STEPS.
    let ease = |k: f64| if k > 12.0 * END_STEPS { 1.0 } else { (k / END_STEPS).tanh() };
    let length = count - 2.0 * END_STEPS * ease(count);
    let node = |k: f64| {
        let (first, last) = (ease(k), ease(count - k));
        let place = k - END_STEPS * (first - last + ease(count));
        (place / length, (first * first + last * last - 1.0) / length)
    };
    (0..count as usize).map(|k| node(k as f64 + 0.5)).collect()
}

/// The unit vector toward the Sun at a slope.
pub(super) fn direction_of(slope: Point) -> Vector3<f64> {
    Vector3::new(slope.x, slope.y, 1.0).normalize()
}
