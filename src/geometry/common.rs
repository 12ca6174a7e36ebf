//! The area common to several ellipses and half-planes.

use super::ellipse::unit_segment;
use super::frame::{UnitCircleFrame, numbers};
use super::{Ellipse, Line, Point, Relation};
use crate::lanes::atan2;

impl Ellipse {
    /// The area that is inside this ellipse, inside all of `others`, and to the right of all `lines`.
    ///
    /// The plane is cut into upright slabs at every point where two boundaries meet. Within a slab
    /// the region lies between the lowest roof and the highest floor, which are found by comparing
    /// their exact integrals. No boundary is followed, so coincident and touching shapes need no
    /// special care, and the accuracy is that of [`Self::overlap`]. The cost grows as the cube of
    /// the number of shapes.
    ///
    /// ```
    /// use sunjitter::geometry::{Ellipse, Line, Point};
    ///
    /// let left = Ellipse::circle(Point::new(0.0, 0.0), 1.0)?;
    /// let right = Ellipse::circle(Point::new(1.0, 0.0), 1.0)?;
    /// let below = Line::through(Point::new(0.0, 0.0), Point::new(1.0, 0.0))?;
    /// let half_lens = left.common_area(&[right, left], &[below]);
    /// assert!((half_lens - left.overlap_area(&right) / 2.0).abs() < 1e-14);
    /// # Ok::<(), sunjitter::geometry::ShapeError>(())
    /// ```
    pub fn common_area(&self, others: &[Self], lines: &[Line]) -> f64 {
        let all = || std::iter::once(self).chain(others);
        let smallest =
            all().fold(self, |least, next| if next.comes_after(least) { next } else { least });
        // Work where the smallest is the unit circle, and keep only the shapes that cut it.
        let mut edges = Vec::new();
        for line in lines {
            let depth = line.depth(smallest.center) / smallest.reach_along(line.normal);
            if depth <= -1.0 {
                return 0.0;
            } else if depth < 1.0 {
                let along = line.normal.turned_back(smallest.axis);
                let outward = Point::new(along.x * smallest.a, along.y * smallest.b);
                let normal = outward * (1.0 / smallest.reach_along(line.normal));
                edges.push(Line { point: normal * depth, normal });
            }
        }
        let circle = Self::disc(Point::default(), 1.0);
        let mut ellipses = Vec::with_capacity(others.len() + 1);
        ellipses.push(circle);
        let mut cutting = None;
        for ellipse in all().filter(|ellipse| *ellipse != smallest) {
            match UnitCircleFrame::new(numbers(ellipse), numbers(smallest)).far_outside_and_inside()
            {
                (true, _) => return 0.0,
                (_, true) => {}
                _ => {
                    cutting = Some(ellipse);
                    ellipses.push(seen_from(smallest, ellipse));
                }
            }
        }
        let unit_area = match (cutting, &edges[..]) {
            (None, []) => return smallest.area(),
            (Some(other), []) if ellipses.len() == 2 => return smallest.overlap_area(other),
            (None, [edge]) => circle.area_right_of(edge),
            _ => {
                cuts(&ellipses, &edges).map_or(0.0, |cuts| area_by_slabs(&ellipses, &edges, &cuts))
            }
        };
        (unit_area * (smallest.a * smallest.b)).min(smallest.area())
    }
}

/// `ellipse` in the frame where `unit` is the unit circle.
fn seen_from(unit: &Ellipse, ellipse: &Ellipse) -> Ellipse {
    let mut image = Ellipse::image(
        unit.unit_vector(ellipse.center - unit.center),
        unit.unit_vector(ellipse.axis) * ellipse.a,
        unit.unit_vector(ellipse.axis.left()) * ellipse.b,
    );
    image.b = (ellipse.a / unit.a) * (ellipse.b / unit.b) / image.a;
    image
}

/// The sorted x of the slabs' sides, or `None` if the shapes plainly share nothing.
fn cuts(ellipses: &[Ellipse], edges: &[Line]) -> Option<Vec<f64>> {
    let (mut left, mut right) = (-1.0_f64, 1.0_f64);
    let mut cuts = Vec::with_capacity(16);
    for (k, ellipse) in ellipses.iter().enumerate() {
        let half_width = ellipse.reach_along(Point::new(1.0, 0.0));
        left = left.max(ellipse.center.x - half_width);
        right = right.min(ellipse.center.x + half_width);
        for other in &ellipses[..k] {
            let overlap = ellipse.overlap(other);
            if overlap.relation() == Relation::Apart {
                return None;
            }
            cuts.extend(overlap.points().iter().map(|point| point.position.x));
        }
        for edge in edges {
            let reach = ellipse.reach_along(edge.normal);
            let depth = edge.depth(ellipse.center) / reach;
            let along = edge.normal.turned_back(ellipse.axis);
            let normal = Point::new(along.x * ellipse.a, along.y * ellipse.b) * (1.0 / reach);
            let half_chord = ((1.0 - depth) * (1.0 + depth)).sqrt();
            let end = |side: f64| ellipse.point_of_unit(Point::new(depth, side).turned(normal)).x;
            cuts.extend([end(half_chord), end(-half_chord)]);
        }
    }
    for (k, edge) in edges.iter().enumerate() {
        for other in &edges[..k] {
            let along = edge.normal.left();
            cuts.push(edge.point.x + along.x * other.depth(edge.point) / other.normal.dot(along));
        }
    }
    // This also drops the NaN and infinities of boundaries that never meet.
    cuts.retain(|&x| left < x && x < right);
    cuts.extend([left, right]);
    cuts.sort_by(f64::total_cmp);
    (left < right).then_some(cuts)
}

fn area_by_slabs(ellipses: &[Ellipse], edges: &[Line], cuts: &[f64]) -> f64 {
    // The integrals of the floor and of the roof over each slab.
    let mut slabs = vec![(f64::NEG_INFINITY, f64::INFINITY); cuts.len() - 1];
    for ellipse in ellipses {
        // The boundary is a sheared upright ellipse: y = centre + shear·dx ± height·√(1 − (dx/width)²).
        let Ellipse { center, a, b, axis } = *ellipse;
        let width = ellipse.reach_along(Point::new(1.0, 0.0));
        let height = a * b / width;
        let shear = (a - b) * (a + b) * axis.x * axis.y / (width * width);
        let on_circle = |x: f64| {
            let cos = ((x - center.x) / width).clamp(-1.0, 1.0);
            Point::new(cos, ((1.0 - cos) * (1.0 + cos)).sqrt())
        };
        for ((floor, roof), ends) in slabs.iter_mut().zip(cuts.windows(2)) {
            let (from, to, span) = (on_circle(ends[0]), on_circle(ends[1]), ends[1] - ends[0]);
            let middle = span * (center.y + shear * (0.5 * (ends[0] + ends[1]) - center.x));
            let arc = atan2(to.cross(from).abs(), to.dot(from));
            let half = height * (0.5 * span * (from.y + to.y) + width * unit_segment(arc));
            (*floor, *roof) = (floor.max(middle - half), roof.min(middle + half));
        }
    }
    for edge in edges {
        for ((floor, roof), ends) in slabs.iter_mut().zip(cuts.windows(2)) {
            let depth = edge.depth(Point::new(0.5 * (ends[0] + ends[1]), 0.0));
            // An upright line gives an infinity of the sign that keeps or empties the slab.
            let integral = (ends[1] - ends[0]) * depth / edge.normal.y;
            if edge.normal.y.is_sign_positive() {
                *roof = roof.min(integral);
            } else {
                *floor = floor.max(integral);
            }
        }
    }
    slabs.iter().map(|(floor, roof)| (roof - floor).max(0.0)).sum()
}
