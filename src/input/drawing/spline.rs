//! Splines as chains of arcs: NURBS from control points, or else a cubic through fit points.

use super::groups::Fields;
use super::outline::{Vertex, trace};
use crate::geometry::Point;

/// AutoCAD's limit.
const HIGHEST_DEGREE: usize = 25;
/// Each Gauss–Seidel sweep at least halves the error in a cubic's slopes.
const SWEEPS: usize = 30;

/// A spline's points, knots and tangents have the same codes in an entity and in a hatch's edge.
pub(super) struct Spline<'a> {
    pub fields: Fields<'a>,
    pub degree: usize,
    pub is_closed: bool,
    pub weight_code: i32,
}

impl Spline<'_> {
    /// There are none if the spline is not well formed.
    pub fn vertices(&self) -> Vec<Vertex> {
        let control: Vec<_> = self.fields.points(10).collect();
        if control.is_empty() { self.interpolated() } else { self.nurbs(&control) }
    }

    fn nurbs(&self, control: &[Point]) -> Vec<Vertex> {
        let (degree, count, mut vertices) = (self.degree, control.len(), Vec::new());
        if !(1..count.min(HIGHEST_DEGREE + 1)).contains(&degree) {
            return vertices;
        }
        let mut weights: Vec<_> = self.fields.all(self.weight_code).collect();
        weights.resize(count, 1.0);
        let mut knots: Vec<_> = self.fields.all(40).collect();
        if knots.is_empty() && self.is_closed {
            knots.extend((0..=count).map(|k| k as f64));
        } else if knots.is_empty() {
            knots.extend((0..=count + degree).map(|k| k.clamp(degree, count) as f64));
        }
        // A periodic spline may give just one period of its knots and control points.
        if knots.len() == count + 1 {
            let period = knots[count] - knots[0];
            (1..=2 * degree).for_each(|k| knots.push(knots[k] + period));
        } else if knots.len() != count + degree + 1 {
            return vertices;
        }
        let mut points = Vec::new();
        for span in (degree..knots.len() - degree - 1).filter(|&k| knots[k] < knots[k + 1]) {
            let knots = &knots[span - degree..];
            // De Boor's algorithm, in homogeneous coordinates.
            trace(&mut vertices, if degree == 1 { 1 } else { degree + 1 }, |share| {
                let t = knots[degree] + share * (knots[degree + 1] - knots[degree]);
                let near = (span - degree..=span).map(|k| k % count);
                points.clear();
                points.extend(near.map(|k| (control[k] * weights[k], weights[k])));
                for level in 1..=degree {
                    for k in (level..=degree).rev() {
                        let s = (t - knots[k]) / (knots[k + 1 + degree - level] - knots[k]);
                        let ((p, v), (q, w)) = (points[k - 1], points[k]);
                        points[k] = (p + (q - p) * s, v + (w - v) * s);
                    }
                }
                points[degree].0 * (1.0 / points[degree].1)
            });
        }
        vertices
    }

    /// The cubic spline in chord length. It is periodic, or has the given end tangents, or natural ends.
    fn interpolated(&self) -> Vec<Vertex> {
        let mut points: Vec<_> = self.fields.points(11).collect();
        points.extend(points.first().copied().filter(|_| self.is_closed));
        let size = points.iter().map(|at| (*at - points[0]).length()).fold(0.0, f64::max);
        points.dedup_by(|a, b| (*a - *b).length() <= 1e-6 * size);
        let unit = |vector: Point| (vector * (1.0 / vector.length()), vector.length());
        let chords: Vec<_> = points.windows(2).map(|pair| unit(pair[1] - pair[0])).collect();
        let Some(last) = chords.len().checked_sub(1) else { return Vec::new() };
        let is_periodic = (points[last + 1] - points[0]).length() <= 1e-6 * size;
        let given = [12, 13].map(|code| Some(unit(self.fields.point(code))).filter(|t| t.1 > 0.0));
        let mut slopes = vec![Point::default(); points.len()];
        for k in (0..SWEEPS).flat_map(|_| 0..points.len()) {
            let (before, after) = (k.checked_sub(1).unwrap_or(last), k % (last + 1));
            let ((u, g), (v, h)) = (chords[before], chords[after]);
            // Twice the slope that would leave no curvature on each side.
            let (left, right) = (u * 3.0 - slopes[before], v * 3.0 - slopes[after + 1]);
            slopes[k] = match (k == 0, k > last, given) {
                (true, _, [Some(tangent), _]) | (_, true, [_, Some(tangent)]) => tangent.0,
                (true, ..) if !is_periodic => right * 0.5,
                (_, true, _) if !is_periodic => left * 0.5,
                _ => (left * h + right * g) * (0.5 / (g + h)),
            };
        }
        let mut vertices = Vec::new();
        for (k, &(direction, length)) in chords.iter().enumerate() {
            let (start, end) = (slopes[k] - direction, slopes[k + 1] - direction);
            trace(&mut vertices, 3, |s| {
                points[k] + (direction + (start * (1.0 - s) - end * s) * (1.0 - s)) * (s * length)
            });
        }
        vertices
    }
}
