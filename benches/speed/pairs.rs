//! One pair, and many, against `eunoia`. Every contender builds its ellipses from their numbers.

use std::hint::black_box;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sunjitter::geometry::overlap_areas;

use crate::peer::{Shape, ours, their_area, theirs};
use crate::{race, show};

const COUNT: usize = 20_000;

pub fn run() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut shape = |size: f64, spread: f64| -> Shape {
        [
            (0.3, 1.0, size),
            (0.3, 1.0, size),
            (-1.0, 1.0, spread),
            (-1.0, 1.0, spread),
            (-1.0, 1.0, 3.2),
        ]
        .map(|(low, high, scale)| scale * rng.random_range(low..high))
    };
    let random: Vec<[Shape; 2]> = (0..COUNT).map(|_| [shape(4.0, 2.0), shape(4.0, 2.0)]).collect();
    let on_rim = |index: usize| {
        let (large, [a, b, h, k, phi]) = (shape(100.0, 2.0), shape(1.0, 0.2));
        let rim = ours(large).point_at(index as f64);
        [large, [a, b, rim.x + h, rim.y + k, phi]]
    };
    let rim: Vec<[Shape; 2]> = (0..COUNT).map(on_rim).collect();
    for (family, pairs) in [("random pairs", random), ("rim pairs", rim)] {
        let each = |area: &dyn Fn(Shape, Shape) -> f64| {
            black_box(
                black_box(&pairs).iter().map(|&[first, second]| area(first, second)).sum::<f64>(),
            );
        };
        let [peer, area, full, batch] = race([
            &mut || each(&|first, second| their_area(&theirs(first), second)),
            &mut || each(&|first, second| ours(first).overlap_area(&ours(second))),
            &mut || each(&|first, second| black_box(ours(first).overlap(&ours(second))).area()),
            &mut || {
                drop(black_box(overlap_areas(
                    &black_box(&pairs)
                        .iter()
                        .map(|pair| (ours(pair[0]), ours(pair[1])))
                        .collect::<Vec<_>>(),
                )))
            },
        ])
        .map(|seconds| seconds / COUNT as f64);
        show(&format!("{family}: eunoia / overlap_area"), peer, area, "≥ 4");
        show(&format!("{family}: eunoia / overlap, with points"), peer, full, "≥ 4");
        show(&format!("{family}: eunoia / overlap_areas"), peer, batch, "≥ 10");
    }
}
