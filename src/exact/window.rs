//! The part of the grating that the aperture sees from one direction.

use crate::calibrator::{Calibrator, Projection};
use crate::geometry::{Ellipse, Line, Point};
use crate::lanes::Lanes;

/// Up to four lines.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lines {
    lines: [Line; 4],
    len: usize,
}

impl Lines {
    const NONE: Self = Self {
        lines: [Line { point: Point::new(0.0, 0.0), normal: Point::new(0.0, 0.0) }; 4],
        len: 0,
    };

    /// The lines that come within `margin` of the footprint, in its frame. `None` if one shuts it out.
    #[inline(always)]
    fn near(lines: impl Iterator<Item = Line>, footprint: &Ellipse, margin: f64) -> Option<Self> {
        let mut near = Self::NONE;
        for line in lines {
            let (depth, reach) =
                (line.depth(footprint.center), footprint.reach_along(line.normal) + margin);
            if depth <= -reach {
                return None;
            } else if depth < reach {
                let normal = line.normal.turned_back(footprint.axis);
                near.lines[near.len] = Line { point: normal * depth, normal };
                near.len += 1;
            }
        }
        Some(near)
    }
}

impl std::ops::Deref for Lines {
    type Target = [Line];
    #[inline(always)]
    fn deref(&self) -> &[Line] {
        &self.lines[..self.len]
    }
}

/// How far the points (x, y) lie inside a line's half-plane.
#[inline(always)]
pub(super) fn depth<V: Lanes>(line: &Line, x: V, y: V) -> V {
    x.mul_add(
        x.splat(-line.normal.x),
        y.mul_add(y.splat(-line.normal.y), x.splat(line.normal.dot(line.point))),
    )
}

/// Everything in the footprint's own frame, where it is x²/a² + y²/b² ≤ 1 with a ≥ b.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    pub a: f64,
    pub b: f64,
    /// The footprint's +x, in the grating's frame.
    pub axis: Point,
    /// The pattern's origin and its +x.
    pub origin: Point,
    pub turn: Point,
    /// The diffuser's edges that cut the footprint. They cut holes too.
    pub diffuser_edges: Lines,
    /// The grating's edges near the footprint. They keep or remove whole holes.
    pub grating_edges: Lines,
    /// From a hole's front circle to its back circle, as the Sun sees them.
    pub shift: Point,
    pub flare: f64,
}

impl Window {
    /// `None` if no light can pass.
    #[inline(always)]
    pub fn new(
        calibrator: &Calibrator,
        projection: &Projection,
        footprint: &Ellipse,
        slope: Point,
    ) -> Option<Self> {
        let grating = &calibrator.grating;
        let axis = footprint.axis;
        Some(Self {
            a: footprint.a,
            b: footprint.b,
            axis,
            origin: (grating.offset - footprint.center).turned_back(axis),
            turn: grating.turn.turned_back(axis),
            diffuser_edges: Lines::near(projection.edges_on_grating(slope), footprint, 0.0)?,
            grating_edges: Lines::near(grating.edges.iter().copied(), footprint, grating.radii.1)?,
            shift: (slope * grating.thickness).turned_back(axis),
            flare: grating.flare,
        })
    }

    /// Points of the pattern's frame, in the footprint's.
    #[inline(always)]
    pub fn place<V: Lanes>(&self, x: V, y: V) -> (V, V) {
        let (cos, sin) = (x.splat(self.turn.x), x.splat(self.turn.y));
        (
            x.mul_add(cos, y.mul_add(-sin, x.splat(self.origin.x))),
            x.mul_add(sin, y.mul_add(cos, x.splat(self.origin.y))),
        )
    }

    /// The squared semi-axes of two ellipses. A circle of this radius misses the footprint if its
    /// centre is outside the first, and is wholly in it if its centre is inside the second, whose
    /// squares are not both positive if there is no such place.
    ///
    /// For any ε, the ellipse with squares (1 + ε)a² + (1 + 1/ε)r² holds the sum of ellipse and disc.
    #[inline(always)]
    pub fn zones(&self, radius: f64) -> [[f64; 2]; 2] {
        let mean = (self.a * self.b).sqrt();
        let (growth, pad) = (1.0 + radius / mean, radius * (radius + mean));
        let (squares, shrink) = ([self.a * self.a, self.b * self.b], 1.0 / growth);
        [
            [squares[0] * growth + pad, squares[1] * growth + pad],
            [(squares[0] - pad) * shrink, (squares[1] - pad) * shrink],
        ]
    }
}
