//! What an entity is to a grating: a closed curve, part of a circle, a block's copies, or none.

use std::f64::consts::TAU;

use super::groups::Fields;
use crate::geometry::Point;

/// Lengths that differ by less than this share, and angles by this many turns, count as equal.
const ROUNDING: f64 = 1e-6;

/// An origin, and the images of the unit vectors. It is also the ellipse that the unit circle maps to.
#[derive(Debug, Clone, Copy)]
pub(super) struct Affine {
    pub origin: Point,
    x: Point,
    y: Point,
}

impl Affine {
    pub fn circle(origin: Point, radius: f64) -> Self {
        Self { origin, x: Point::new(radius, 0.0), y: Point::new(0.0, radius) }
    }

    fn vector(&self, vector: Point) -> Point {
        self.x * vector.x + self.y * vector.y
    }

    /// `inner`, and then this.
    pub fn after(&self, inner: &Self) -> Self {
        let origin = self.origin + self.vector(inner.origin);
        Self { origin, x: self.vector(inner.x), y: self.vector(inner.y) }
    }

    /// The radius, if the ellipse is a circle.
    pub fn radius(&self) -> Option<f64> {
        let (a, b) = (self.x.length(), self.y.length());
        let is_round =
            (a - b).abs() <= ROUNDING * a && self.x.dot(self.y).abs() <= ROUNDING * a * b;
        is_round.then_some((a + b) / 2.0)
    }
}

/// Part of a circle, counter-clockwise. Its angles are in turns.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arc {
    pub center: Point,
    pub radius: f64,
    pub start: f64,
    sweep: f64,
}

impl Arc {
    /// Whether arcs of one circle, in order of their starts, go all the way round.
    pub fn close(arcs: impl Iterator<Item = Self>) -> bool {
        let mut arcs = arcs.peekable();
        let first = arcs.peek().map_or(0.0, |arc| arc.start);
        let extend = |reach: f64, arc: Self| {
            (arc.start <= reach + ROUNDING).then_some(reach.max(arc.start + arc.sweep))
        };
        arcs.try_fold(first, extend).is_some_and(|reach| reach >= first + 1.0 - ROUNDING)
    }
}

/// Copies of a block, in columns and rows.
#[derive(Debug, Clone, Copy)]
pub(super) struct Copies {
    pub block: usize,
    pub counts: [u32; 2],
    first: Affine,
    steps: [Point; 2],
}

impl Copies {
    /// Where each copy goes, for a block with this base point.
    pub fn places(&self, base: Point) -> impl Iterator<Item = Affine> {
        let first = self.first.after(&Affine::circle(base * -1.0, 1.0));
        let ([columns, rows], [across, up]) = (self.counts, self.steps);
        (0..rows).flat_map(move |row| {
            (0..columns).map(move |column| Affine {
                origin: first.origin + across * f64::from(column) + up * f64::from(row),
                ..first
            })
        })
    }
}

#[derive(Debug, Clone)]
pub(super) enum Shape {
    Ellipse(Affine),
    Arc(Arc),
    Copies(Box<Copies>),
    /// What it is called in a warning.
    Other(&'static str),
}

impl Shape {
    /// `block` is the one that the entity names, if it names one.
    pub fn of(kind: &'static str, fields: Fields<'_>, block: usize) -> Self {
        let Some(plane) = plane(fields) else { return Self::Other("out of the xy plane") };
        let (center, radius) = (fields.point(10), fields.get(40));
        match kind {
            "CIRCLE" => round(plane, center, radius),
            "ARC" => {
                let (start, end) = (fields.get(50) / 360.0, fields.get(51) / 360.0);
                if is_whole(end - start) || radius <= 0.0 {
                    return round(plane, center, radius);
                }
                let (center, sweep) = (plane.vector(center), (end - start).rem_euclid(1.0));
                let start = if plane.x.x < 0.0 { 0.5 - end } else { start }.rem_euclid(1.0);
                Self::Arc(Arc { center, radius, start, sweep })
            }
            // Unlike the rest, an ellipse is not given in its own plane's coordinates.
            "ELLIPSE" if is_whole((fields.or(42, TAU) - fields.get(41)) / TAU) => {
                let x = fields.point(11);
                Self::Ellipse(Affine { origin: center, x, y: x.left() * fields.get(40) })
            }
            "ELLIPSE" => Self::Other("part of an ELLIPSE"),
            "INSERT" => {
                let x = Point::at_angle(fields.get(50).to_radians());
                let turned = plane.after(&Affine { origin: center, x, y: x.left() });
                let (x, y) = (turned.x * fields.or(41, 1.0), turned.y * fields.or(42, 1.0));
                Self::Copies(Box::new(Copies {
                    block,
                    counts: [70, 71].map(|code| u32::from(fields.get(code) as u16).max(1)),
                    first: Affine { x, y, ..turned },
                    // An array turns with its block, but is not scaled with it.
                    steps: [turned.x * fields.get(44), turned.y * fields.get(45)],
                }))
            }
            _ => {
                let vertices = fields.parts(if kind == "POLYLINE" { 0 } else { 10 });
                let corners = vertices.map(|vertex| (vertex.point(10), vertex.get(42)));
                polyline(plane, corners.collect(), fields.has_flag(70, 1), kind)
            }
        }
    }
}

fn is_whole(turns: f64) -> bool {
    (turns.abs() - 1.0).abs() <= ROUNDING
}

/// An entity's own axes, if it lies flat. DXF's arbitrary axis rule reverses x for a normal along −z.
fn plane(fields: Fields<'_>) -> Option<Affine> {
    let (tilt, z) = (fields.point(210).length(), fields.or(230, 1.0));
    let (x, y) = (Point::new(z.signum(), 0.0), Point::new(0.0, 1.0));
    (tilt < ROUNDING * z.abs()).then_some(Affine { origin: Point::default(), x, y })
}

fn round(plane: Affine, center: Point, radius: f64) -> Shape {
    if radius > 0.0 {
        Shape::Ellipse(plane.after(&Affine::circle(center, radius)))
    } else {
        Shape::Other("with no radius")
    }
}

/// A circle, if every side is an arc of it. A corner's bulge is the tangent of a quarter of the
/// angle that the next side turns through.
fn polyline(
    plane: Affine,
    mut corners: Vec<(Point, f64)>,
    is_closed: bool,
    kind: &'static str,
) -> Shape {
    corners.extend(corners.first().copied().filter(|_| is_closed));
    let (mut circle, mut turns) = (None, 0.0);
    for side in corners.windows(2).filter(|side| side[0].0 != side[1].0) {
        let ((from, bulge), (to, _)) = (side[0], side[1]);
        if bulge == 0.0 {
            return Shape::Other(kind);
        }
        let center = (from + to) * 0.5 + (to - from).left() * ((1.0 / bulge - bulge) / 4.0);
        let (first, radius) = *circle.get_or_insert((center, (from - center).length()));
        // Corners are often written to six decimals, which is few for a small hole.
        if (center - first).length() > 100.0 * ROUNDING * radius {
            return Shape::Other(kind);
        }
        turns += 4.0 * bulge.atan() / TAU;
    }
    match circle {
        Some((center, radius)) if is_whole(turns) => round(plane, center, radius),
        _ => Shape::Other(kind),
    }
}
