//! What an entity is to a grating: a closed curve, part of a circle, a block's copies, or none.

use std::f64::consts::TAU;

use dxf::Vector;
use dxf::entities::EntityType;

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
    pub fn of(entity: &EntityType, block: usize) -> Self {
        let flat = |point: &dxf::Point| Point::new(point.x, point.y);
        let shape = match entity {
            EntityType::Circle(circle) => {
                plane(&circle.normal).map(|plane| round(plane, flat(&circle.center), circle.radius))
            }
            EntityType::Arc(arc) => plane(&arc.normal).map(|plane| {
                let (start, end) = (arc.start_angle / 360.0, arc.end_angle / 360.0);
                if is_whole(end - start) || arc.radius <= 0.0 {
                    return round(plane, flat(&arc.center), arc.radius);
                }
                let (center, sweep) =
                    (plane.vector(flat(&arc.center)), (end - start).rem_euclid(1.0));
                let start = if plane.x.x < 0.0 { 0.5 - end } else { start }.rem_euclid(1.0);
                Self::Arc(Arc { center, radius: arc.radius, start, sweep })
            }),
            // Unlike the rest, an ellipse is not given in its own plane's coordinates.
            EntityType::Ellipse(ellipse) => plane(&ellipse.normal).map(|_| {
                let x = Point::new(ellipse.major_axis.x, ellipse.major_axis.y);
                let y = x.left() * ellipse.minor_axis_ratio;
                if is_whole((ellipse.end_parameter - ellipse.start_parameter) / TAU) {
                    Self::Ellipse(Affine { origin: flat(&ellipse.center), x, y })
                } else {
                    Self::Other("part of an ELLIPSE")
                }
            }),
            EntityType::LwPolyline(line) => plane(&line.extrusion_direction).map(|plane| {
                let corners = line.vertices.iter().map(|at| (Point::new(at.x, at.y), at.bulge));
                polyline(plane, corners.collect(), line.is_closed(), "LWPOLYLINE")
            }),
            EntityType::Polyline(line) => plane(&line.normal).map(|plane| {
                let corners = line.vertices().map(|at| (flat(&at.location), at.bulge));
                polyline(plane, corners.collect(), line.is_closed(), "POLYLINE")
            }),
            EntityType::Insert(insert) => plane(&insert.extrusion_direction).map(|plane| {
                let x = Point::at_angle(insert.rotation.to_radians());
                let turned =
                    plane.after(&Affine { origin: flat(&insert.location), x, y: x.left() });
                let (x, y) = (turned.x * insert.x_scale_factor, turned.y * insert.y_scale_factor);
                Self::Copies(Box::new(Copies {
                    block,
                    counts: [insert.column_count, insert.row_count]
                        .map(|count| count.max(1) as u32),
                    first: Affine { x, y, ..turned },
                    // An array turns with its block, but is not scaled with it.
                    steps: [turned.x * insert.column_spacing, turned.y * insert.row_spacing],
                }))
            }),
            _ => Some(Self::Other("of another kind")),
        };
        shape.unwrap_or(Self::Other("out of the xy plane"))
    }
}

fn is_whole(turns: f64) -> bool {
    (turns.abs() - 1.0).abs() <= ROUNDING
}

/// An entity's own axes, if it lies flat. DXF's arbitrary axis rule reverses x for a normal along −z.
fn plane(normal: &Vector) -> Option<Affine> {
    let (x, y) = (Point::new(normal.z.signum(), 0.0), Point::new(0.0, 1.0));
    (normal.x.hypot(normal.y) < ROUNDING * normal.z.abs()).then_some(Affine {
        origin: Point::default(),
        x,
        y,
    })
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
