//! Convex outlines, and cutting lines and shapes to them.

use super::Xy;

/// Each side of a convex outline, as a function that is positive inside it.
fn sides(outline: &[Xy]) -> impl Iterator<Item = impl Fn(Xy) -> f64> {
    let turn = |a: Xy, b: Xy, p: Xy| (b.0 - a.0) * (p.1 - a.1) - (b.1 - a.1) * (p.0 - a.0);
    let sign = turn(outline[0], outline[1], outline[2]).signum();
    outline
        .iter()
        .zip(outline.iter().cycle().skip(1))
        .map(move |(&a, &b)| move |p| sign * turn(a, b, p))
}

pub(super) fn between(from: Xy, to: Xy, share: f64) -> Xy {
    (from.0 + (to.0 - from.0) * share, from.1 + (to.1 - from.1) * share)
}

pub(super) fn is_within(point: Xy, outline: &[Xy]) -> bool {
    sides(outline).all(|side| side(point) >= -1e-6)
}

/// The part of a shape inside the outline, by Sutherland and Hodgman's method.
pub(crate) fn within_polygon(mut shape: Vec<Xy>, outline: &[Xy]) -> Vec<Xy> {
    for side in sides(outline) {
        let mut kept = Vec::with_capacity(shape.len() + 1);
        for (&from, &to) in shape.iter().zip(shape.iter().cycle().skip(1)) {
            let (before, after) = (side(from), side(to));
            kept.extend((before >= 0.0).then_some(from));
            kept.extend(
                (before * after < 0.0).then(|| between(from, to, before / (before - after))),
            );
        }
        shape = kept;
    }
    shape
}

/// The corners of the convex hull, by Andrew's monotone chain. Points in a line give its two ends.
pub(crate) fn convex_hull(mut points: Vec<Xy>) -> Vec<Xy> {
    /// A corner that turns by less than this, relative to the size of the whole, is rounding error.
    const STRAIGHT: f64 = 1e-9;
    let size = points.iter().map(|point| point.0.abs().max(point.1.abs())).fold(0.0, f64::max);
    // Rounding must not shuffle the points of an upright side.
    let column = |point: &Xy| (point.0 / size / STRAIGHT).round() as i64;
    points.sort_by(|a, b| column(a).cmp(&column(b)).then(a.1.total_cmp(&b.1)));
    let mut hull: Vec<Xy> = Vec::new();
    for _ in 0..2 {
        let start = hull.len();
        for &point in &points {
            while let [.., a, b] = hull[start..] {
                let turn = (b.0 - a.0) * (point.1 - a.1) - (b.1 - a.1) * (point.0 - a.0);
                if turn > STRAIGHT * size * size {
                    break;
                }
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    hull
}

/// The unbroken pieces of a line that are inside the outline.
pub(super) fn pieces(line: &[Xy], outline: &[Xy]) -> Vec<Vec<Xy>> {
    let mut pieces: Vec<Vec<Xy>> = Vec::new();
    let mut joined = false;
    for ends in line.windows(2) {
        let (mut start, mut end) = (0.0_f64, 1.0_f64);
        for side in sides(outline) {
            match (side(ends[0]) + 1e-6, side(ends[1]) + 1e-6) {
                (before, after) if !(before + after).is_finite() || before.max(after) < 0.0 => {
                    end = -1.0
                }
                (before, after) if before < 0.0 => start = start.max(before / (before - after)),
                (before, after) if after < 0.0 => end = end.min(before / (before - after)),
                _ => {}
            }
        }
        match pieces.last_mut() {
            _ if start >= end => {}
            Some(piece) if joined => piece.push(between(ends[0], ends[1], end)),
            _ => {
                pieces.push(vec![between(ends[0], ends[1], start), between(ends[0], ends[1], end)])
            }
        }
        joined = start < end && end == 1.0;
    }
    pieces
}
