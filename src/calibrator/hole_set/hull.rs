//! The convex hull of the holes' centres.

use crate::geometry::Point;

/// The corners, counter-clockwise, by Andrew's monotone chain. Points in a line give its two ends.
pub(super) fn hull(mut points: Vec<Point>) -> Vec<Point> {
    // Adding 0 makes −0 equal to 0.
    points.sort_unstable_by(|a, b| (a.x + 0.0).total_cmp(&(b.x + 0.0)).then(a.y.total_cmp(&b.y)));
    if points.len() < 3 {
        return points;
    }
    [chain(points.iter()), chain(points.iter().rev())].concat()
}

/// One side of the hull, without its last corner.
fn chain<'a>(points: impl Iterator<Item = &'a Point>) -> Vec<Point> {
    let mut corners: Vec<Point> = Vec::new();
    for &point in points {
        while matches!(corners[..], [.., a, b] if (b - a).cross(point - a) <= 0.0) {
            corners.pop();
        }
        corners.push(point);
    }
    corners.pop();
    corners
}
