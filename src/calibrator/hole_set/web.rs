//! The least gap between two holes. The tree is searched once for each group of eight.

use super::class::eight;
use super::{Class, Hole, Overlap, Rect};
use crate::geometry::Point;
use crate::lanes::WIDTH;

/// Holes that overlap by less than this share of a radius only touch.
const TOUCHING: f64 = 2e-9;

/// The least gap, or the first hole that overlaps another. Classes go from the smallest holes up.
pub(super) fn thinnest(classes: &[Class]) -> Result<f64, Overlap> {
    let mut thinnest = f64::INFINITY;
    for (rank, class) in classes.iter().enumerate() {
        for start in (0..class.len).step_by(WIDTH) {
            let (group, own) = (start / WIDTH, start..class.len.min(start + WIDTH));
            let mut least = f64::INFINITY;
            for index in own.clone().skip(1) {
                least = least.min(least_gap(class, group, index - start, class.hole(index)));
            }
            let centers = Rect::around(own.clone().map(|index| class.hole(index).center));
            for (other_rank, others) in classes[..=rank].iter().enumerate() {
                let reach = class.radii.1 + others.radii.1 + thinnest.min(least).max(0.0);
                // Within a class, the earlier group of a pair has looked at the later.
                let first = if other_rank == rank { own.end } else { 0 };
                others.for_each_from(first, centers.grown(reach), &mut |index| {
                    least = least.min(least_gap(class, group, WIDTH, others.hole(index)));
                });
            }
            if least < -TOUCHING * class.radii.0
                && let Some(overlap) = own.into_iter().find_map(|k| overlap(&classes[..=rank], k))
            {
                return Err(overlap);
            }
            thinnest = thinnest.min(least);
        }
    }
    Ok(thinnest)
}

fn gap(center: Point, radius: f64, other: Hole) -> f64 {
    let apart = other.center - center;
    apart.dot(apart).sqrt() - radius - other.radius
}

/// The least gap between `other` and the first `count` holes of a group.
#[inline(always)]
fn least_gap(class: &Class, group: usize, count: usize, other: Hole) -> f64 {
    let [x, y, radius] = [&class.x, &class.y, &class.radius].map(|column| eight(column, group));
    let gaps: [f64; WIDTH] = std::array::from_fn(|k| gap(Point::new(x[k], y[k]), radius[k], other));
    gaps[..count].iter().fold(f64::INFINITY, |least, &gap| if gap < least { gap } else { least })
}

/// A hole that overlaps this one of the last class.
fn overlap(classes: &[Class], index: usize) -> Option<Overlap> {
    let rank = classes.len() - 1;
    let hole = classes[rank].hole(index);
    classes.iter().enumerate().find_map(|(other_rank, others)| {
        let near = Rect { low: hole.center, high: hole.center }.grown(hole.radius + others.radii.1);
        let mut found = None;
        others.for_each(near, &mut |other_index| {
            let other = others.hole(other_index);
            let depth = -gap(hole.center, hole.radius, other);
            if (other_rank, other_index) != (rank, index) && depth > TOUCHING * hole.radius {
                found = Some(Overlap { holes: [hole, other], depth });
            }
        });
        found
    })
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::super::HoleSet;
    use super::*;
    use crate::monte_carlo::generator;

    #[test]
    fn the_search_finds_what_trying_every_pair_does() {
        let (mut sound, mut overlapping) = (0, 0);
        for seed in 0..300 {
            let mut random = generator([seed]);
            let (count, spread) = (random.random_range(1..200), [1.0, 1.4, 9.0][seed as usize % 3]);
            let side = f64::from(count) * spread * 2.0;
            let mut hole = |line| Hole {
                center: Point::new(random.random(), random.random()) * side,
                radius: random.random_range(1.0..=spread),
                line,
            };
            let holes: Vec<Hole> = (0..count).map(&mut hole).collect();
            let pairs = (0..holes.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
            let expected = pairs
                .map(|(i, j)| gap(holes[i].center, holes[i].radius, holes[j]))
                .fold(f64::INFINITY, f64::min);
            match thinnest(&HoleSet::new(holes, None).classes) {
                Ok(web) => {
                    assert!(web >= 0.0 && (web == expected || (web - expected).abs() < 1e-12));
                    sound += 1;
                }
                Err(Overlap { holes: [first, second], depth }) => {
                    assert!(first.line != second.line && depth > 0.0, "{seed}");
                    assert_eq!(depth, -gap(first.center, first.radius, second));
                    overlapping += 1;
                }
            }
        }
        assert!(sound > 50 && overlapping > 50, "{sound} {overlapping}");
    }
}
