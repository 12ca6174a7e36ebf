//! What an entity is to a grating: a closed outline, a piece of one, a block's copies, or none.

use std::f64::consts::TAU;

use super::groups::Fields;
use super::join::join_paths;
use super::outline::{Affine, Form, Outline, Vertex, trace};
use super::spline::Spline;
use crate::geometry::Point;

/// Lengths that differ by less than this share, and angles by this many turns, count as equal.
const ROUNDING: f64 = 1e-6;
/// A polyline with a smaller roundness error is a circle. Six decimals are few for a small hole.
const EXACT: f64 = 1e-4;
/// The least and the most that a gap at a path's end may be allowed, as shares of the path's size.
const GAPS: (f64, f64) = (0.01, 0.25);

#[derive(Debug, Clone)]
pub(super) struct Item {
    pub shape: Shape,
    pub layer: usize,
    pub line: u32,
}

/// An open curve, with at least two vertices.
#[derive(Debug, Clone)]
pub(super) struct Path {
    pub vertices: Vec<Vertex>,
    pub kind: &'static str,
}

impl Path {
    pub fn ends(&self) -> [Point; 2] {
        [self.vertices[0].at, self.vertices[self.vertices.len() - 1].at]
    }

    /// The widest gap at an end that can be put down to rounding.
    pub fn reach(&self, rounding: f64) -> f64 {
        let offsets = self.vertices.iter().map(|vertex| vertex.at - self.vertices[0].at);
        let size = offsets.map(|offset| offset.dot(offset)).fold(0.0, f64::max).sqrt();
        rounding.max(GAPS.0 * size).min(GAPS.1 * size)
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

    pub fn path(&self) -> Shape {
        let circle = Affine::circle(self.center, self.radius);
        curve(elliptic(circle, TAU * self.start, TAU * self.sweep), false, "ARC")
    }
}

/// Copies of a block, in columns and rows.
#[derive(Debug, Clone, Copy)]
pub(super) struct Copies {
    pub block: usize,
    /// The `INSERT`'s handle, by which its clip finds it.
    pub handle: u64,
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
    Outline(Outline),
    Path(Path),
    Arc(Arc),
    Copies(Box<Copies>),
    /// What it is called in a warning.
    Other(&'static str),
}

impl Shape {
    /// Visits an entity's shapes, of which only a hatch has several. `block` is the one that an
    /// `INSERT` names, and `handle` is the entity's own.
    pub fn for_each(
        kind: &'static str,
        fields: Fields<'_>,
        (block, handle): (usize, u64),
        mut visit: impl FnMut(Self),
    ) {
        let (center, radius) = (fields.point(10), fields.get(40));
        let shape = match (kind, plane(fields)) {
            // Lines, splines and ellipses are given in world coordinates, and the rest in their plane's.
            ("LINE", _) => curve(line(fields), false, kind),
            ("SPLINE", _) => {
                let (degree, is_closed) = (fields.or(71, 3.0) as usize, fields.has_flag(70, 3));
                curve(Spline { fields, degree, is_closed, weight_code: 41 }.vertices(), false, kind)
            }
            (_, None) => Self::Other("out of the xy plane"),
            ("ELLIPSE", Some(plane)) => {
                let ellipse = ellipse(fields, plane.x.x);
                match turns(fields.get(41) / TAU, fields.or(42, TAU) / TAU) {
                    1.0 => Self::Outline(Outline::exact(ellipse)),
                    turns => curve(elliptic(ellipse, fields.get(41), TAU * turns), false, kind),
                }
            }
            ("CIRCLE" | "ARC", _) if radius <= 0.0 => Self::Other("with no radius"),
            ("CIRCLE" | "ARC", Some(plane)) => {
                let (start, end) = (fields.get(50) / 360.0, fields.get(51) / 360.0);
                let (center, sweep) = (plane.point(center), turns(start, end));
                if kind == "CIRCLE" || sweep == 1.0 {
                    Self::Outline(Outline::exact(Affine::circle(center, radius)))
                } else {
                    let start = if plane.x.x < 0.0 { 0.5 - end } else { start }.rem_euclid(1.0);
                    Self::Arc(Arc { center, radius, start, sweep })
                }
            }
            ("INSERT", Some(plane)) => {
                let x = Point::at_angle(fields.get(50).to_radians());
                let turned = plane.after(&Affine { origin: center, x, y: x.left() });
                let (x, y) = (turned.x * fields.or(41, 1.0), turned.y * fields.or(42, 1.0));
                Self::Copies(Box::new(Copies {
                    block,
                    handle,
                    counts: [70, 71].map(|code| u32::from(fields.get(code) as u16).max(1)),
                    first: Affine { x, y, ..turned },
                    // An array turns with its block, but is not scaled with it.
                    steps: [turned.x * fields.get(44), turned.y * fields.get(45)],
                }))
            }
            ("HATCH", Some(plane)) => {
                let mut shapes = hatch(fields, &plane);
                let last = shapes.pop();
                shapes.into_iter().for_each(&mut visit);
                last.unwrap_or(Self::Other(kind))
            }
            (_, Some(plane)) => polyline(kind, fields, &plane),
        };
        visit(shape);
    }
}

/// The turns from one angle to another, counter-clockwise. A whole turn is exactly 1.
fn turns(start: f64, end: f64) -> f64 {
    let turns = end - start;
    if (turns.abs() - 1.0).abs() <= ROUNDING { 1.0 } else { turns.rem_euclid(1.0) }
}

/// An entity's own axes, if it lies flat. DXF's arbitrary axis rule reverses x for a normal along −z.
fn plane(fields: Fields<'_>) -> Option<Affine> {
    let (tilt, z) = (fields.point(210).length(), fields.or(230, 1.0));
    let (x, y) = (Point::new(z.signum(), 0.0), Point::new(0.0, 1.0));
    (tilt < ROUNDING * z.abs()).then_some(Affine { origin: Point::default(), x, y })
}

/// An outline if the curve is closed or its ends meet, and otherwise a path.
fn curve(mut vertices: Vec<Vertex>, is_closed: bool, kind: &'static str) -> Shape {
    // A side of no length has no direction. The later of its vertices starts the next side.
    vertices.reverse();
    vertices.dedup_by_key(|vertex| vertex.at);
    vertices.reverse();
    let [_, .., last] = &mut vertices[..] else { return Shape::Other(kind) };
    if !is_closed {
        last.bulge = 0.0;
    }
    let path = Path { vertices, kind };
    let [start, end] = path.ends();
    if is_closed || (end - start).length() <= path.reach(0.0) {
        Outline::of(&path.vertices).map_or(Shape::Other(kind), Shape::Outline)
    } else {
        Shape::Path(path)
    }
}

fn line(fields: Fields<'_>) -> Vec<Vertex> {
    [10, 11].map(|code| Vertex::plain(fields.point(code))).to_vec()
}

/// `sense` is 1 if the ellipse's parameter runs counter-clockwise, and otherwise −1.
fn ellipse(fields: Fields<'_>, sense: f64) -> Affine {
    let x = fields.point(11);
    Affine { origin: fields.point(10), x, y: x.left() * (sense * fields.get(40)) }
}

/// Part of an ellipse, over a range of its parameter.
fn elliptic(ellipse: Affine, start: f64, sweep: f64) -> Vec<Vertex> {
    let (arcs, mut vertices) = (if ellipse.roundness().1 < ROUNDING { 2 } else { 16 }, Vec::new());
    trace(&mut vertices, arcs, |share| {
        let (sin, cos) = (start + share * sweep).sin_cos();
        ellipse.point(Point::new(cos, sin))
    });
    vertices
}

/// The vertices that each start at `code`. `widths` are for a side that does not give its own.
fn vertices(fields: Fields<'_>, code: i32, widths: [f64; 2]) -> Vec<Vertex> {
    // This flag marks the frame of a polyline that is smoothed to a spline.
    let parts = fields.parts(code).filter(|part| code != 0 || !part.has_flag(70, 16));
    let vertex = |part: Fields<'_>| {
        let (own, shared) = (part.get(40) + part.get(41), widths[0] + widths[1]);
        let width = if own > 0.0 { own } else { shared.max(0.0) } / 2.0;
        Vertex { at: part.point(10), bulge: part.get(42), width }
    };
    parts.map(vertex).collect()
}

fn placed(mut vertices: Vec<Vertex>, plane: &Affine) -> Vec<Vertex> {
    vertices.iter_mut().for_each(|vertex| *vertex = vertex.placed(plane));
    vertices
}

fn polyline(kind: &'static str, fields: Fields<'_>, plane: &Affine) -> Shape {
    let head = fields.before(&[0]);
    let vertices = match kind {
        "LWPOLYLINE" => vertices(fields, 10, [head.get(43); 2]),
        // These flags mark a polygon mesh and a polyface mesh.
        _ if head.has_flag(70, 16 | 64) => return Shape::Other("MESH"),
        _ => vertices(fields, 0, [head.get(40), head.get(41)]),
    };
    match curve(placed(vertices, plane), head.has_flag(70, 1), kind) {
        Shape::Outline(outline) if outline.form == Form::Curve && outline.error < EXACT => {
            Shape::Outline(Outline::exact(outline.ellipse))
        }
        shape => shape,
    }
}

/// The loops of a hatch. Whether it fills the holes or the metal between them, they are the edges.
fn hatch(fields: Fields<'_>, plane: &Affine) -> Vec<Shape> {
    let (mut shapes, mut items) = (Vec::new(), Vec::new());
    // The pattern and the seed points come after the loops.
    for boundary in fields.before(&[75, 98]).parts(92) {
        let mut add = |vertices, is_closed| {
            let shape = curve(placed(vertices, plane), is_closed, "HATCH");
            items.push(Item { shape, layer: 0, line: 0 });
        };
        if boundary.has_flag(92, 2) {
            add(vertices(boundary, 10, [0.0; 2]), true);
        } else {
            boundary.parts(72).for_each(|fields| add(edge(fields), false));
            join_paths(&mut items, 0.0);
        }
        shapes.extend(items.drain(..).map(|item| match item.shape {
            Shape::Outline(outline) => Shape::Outline(Outline { form: Form::Fill, ..outline }),
            _ => Shape::Other("HATCH"),
        }));
    }
    shapes
}

/// A line (1), arc (2), elliptic arc (3) or spline (4) in a hatch's loop.
fn edge(fields: Fields<'_>) -> Vec<Vertex> {
    // The angles of a clockwise edge are measured clockwise.
    let sense = if fields.or(73, 1.0) == 0.0 { -1.0 } else { 1.0 };
    let (ellipse, ratio) = match fields.get(72) {
        1.0 => return line(fields),
        2.0 => {
            let circle = Affine::circle(fields.point(10), fields.get(40));
            (Affine { y: circle.y * sense, ..circle }, 1.0)
        }
        3.0 => (ellipse(fields, sense), fields.get(40)),
        _ => {
            let (degree, is_closed) = (fields.get(94) as usize, fields.has_flag(74, 1));
            return Spline { fields, degree, is_closed, weight_code: 42 }.vertices();
        }
    };
    // Unlike an `ELLIPSE`, an edge gives polar angles, not values of the parameter.
    let [start, end] = [50, 51].map(|code| {
        let angle = fields.get(code).to_radians();
        let (sin, cos) = angle.sin_cos();
        angle + ((1.0 - ratio) * sin * cos).atan2(ratio * cos * cos + sin * sin)
    });
    elliptic(ellipse, start, TAU * turns(start / TAU, end / TAU))
}
