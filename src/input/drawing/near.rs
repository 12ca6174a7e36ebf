//! Pairs of points that nearly coincide, found with a k-d tree.

use crate::calibrator::Rect;
use crate::geometry::Point;

/// One search visits at most this many nodes and finds at most this many points, nearest branch
/// first. A heap of points in one place then costs no more than its number.
const MOST_VISITS: usize = 1024;
const MOST_FOUND: usize = 16;

/// The tree is a slice, whose middle node divides the rest.
struct Node {
    at: Point,
    reach: f64,
    index: u32,
    divides_y: bool,
}

/// Visits the number of each point with that of each other point within its reach.
pub(super) fn for_each_pair(
    points: impl Iterator<Item = (Point, f64)>,
    mut visit: impl FnMut(usize, usize),
) {
    let node = |((at, reach), index)| Node { at, reach, index, divides_y: false };
    let mut tree: Vec<_> = points.zip(0..).map(node).collect();
    build(&mut tree);
    let mut branches = Vec::new();
    for from in &tree {
        let (mut visits, mut found) = (0, 0);
        branches.clear();
        branches.push(&tree[..]);
        while let Some(mut branch) = branches.pop().filter(|_| visits < MOST_VISITS) {
            while found < MOST_FOUND
                && let (low, [node, high @ ..]) = branch.split_at(branch.len() / 2)
            {
                let apart = from.at - node.at;
                let across = if node.divides_y { apart.y } else { apart.x };
                let (near, far) = if across < 0.0 { (low, high) } else { (high, low) };
                if across.abs() <= from.reach {
                    branches.push(far);
                    if apart.dot(apart) <= from.reach * from.reach && node.index != from.index {
                        visit(from.index as usize, node.index as usize);
                        found += 1;
                    }
                }
                (branch, visits) = (near, visits + 1);
            }
        }
    }
}

fn build(nodes: &mut [Node]) {
    if nodes.len() > 1 {
        let size = Rect::around(nodes.iter().map(|node| node.at)).size();
        let divides_y = size.y > size.x;
        let key = |node: &Node| if divides_y { node.at.y } else { node.at.x };
        let (low, middle, high) =
            nodes.select_nth_unstable_by(nodes.len() / 2, |a, b| key(a).total_cmp(&key(b)));
        middle.divides_y = divides_y;
        build(low);
        build(high);
    }
}

/// Takes out and returns each thing that is the same as an earlier one. `place` gives a thing's
/// point, and how far from it a copy's may be.
pub(super) fn remove_copies<T>(
    things: &mut Vec<T>,
    place: impl Fn(&T) -> (Point, f64),
    is_same: impl Fn(&T, &T) -> bool,
) -> Vec<T> {
    let mut copies = Vec::new();
    loop {
        let mut is_copy = vec![false; things.len()];
        for_each_pair(things.iter().map(&place), |a, b| {
            is_copy[a.max(b)] |= is_same(&things[a], &things[b]);
        });
        let (before, mut is_copy) = (copies.len(), is_copy.into_iter());
        copies.extend(things.extract_if(.., |_| is_copy.next() == Some(true)));
        // One search does not see all of a heap.
        if copies.len() - before < MOST_FOUND {
            return copies;
        }
    }
}
