//! One pair, and many, against `eunoia`. Every contender builds its ellipses from their numbers.

use std::hint::black_box;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sunjitter::geometry::overlap_areas;

use crate::peer::{Shape, ours, their_area, theirs};
use crate::{race, show};

const COUNT: usize = 20_000;

/// A race counts only if the contenders find the same areas. The peer misses a few hard pairs, as
/// the accuracy benchmark shows, so it must agree on 99 in 100. Our own calls must always agree.
fn check_agreement(family: &str, pairs: &[[Shape; 2]]) {
    let ellipses: Vec<_> = pairs.iter().map(|pair| (ours(pair[0]), ours(pair[1]))).collect();
    let mut agreed = 0;
    for ((pair, (first, second)), batch) in
        pairs.iter().zip(&ellipses).zip(overlap_areas(&ellipses))
    {
        let (area, size) = (first.overlap_area(second), first.area().min(second.area()));
        for own in [batch, first.overlap(second).area()] {
            assert!((own - area).abs() <= 1e-9 * size, "{pair:?}: {own} against {area}");
        }
        agreed += usize::from((their_area(&theirs(pair[0]), pair[1]) - area).abs() <= 1e-6 * size);
    }
    println!("{family}: eunoia agrees to 1e-6 on {agreed} of {}", pairs.len());
    assert!(100 * agreed >= 99 * pairs.len(), "the race is void: the peer finds other areas");
}

/// An ellipse with semi-axes of up to `size`, within `spread` of the origin each way.
fn random_shape(rng: &mut Xoshiro256PlusPlus, size: f64, spread: f64) -> Shape {
    [(0.3, 1.0, size), (0.3, 1.0, size), (-1.0, 1.0, spread), (-1.0, 1.0, spread), (-1.0, 1.0, 3.2)]
        .map(|(low, high, scale)| scale * rng.random_range(low..high))
}

/// The Rust call on a million random pairs, which python/benches/overlap.py reads.
pub fn million() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let pairs: Vec<[Shape; 2]> =
        (0..1_000_000).map(|_| [(); 2].map(|()| random_shape(&mut rng, 4.0, 2.0))).collect();
    let build =
        || black_box(&pairs).iter().map(|pair| (ours(pair[0]), ours(pair[1]))).collect::<Vec<_>>();
    let built = build();
    let [whole, call] = race([&mut || drop(black_box(overlap_areas(&build()))), &mut || {
        drop(black_box(overlap_areas(black_box(&built))))
    }]);
    println!("a million pairs: {whole:.5} s from their numbers, {call:.5} s from ellipses");
}

pub fn run() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut shape = |size: f64, spread: f64| random_shape(&mut rng, size, spread);
    let random: Vec<[Shape; 2]> = (0..COUNT).map(|_| [shape(4.0, 2.0), shape(4.0, 2.0)]).collect();
    let on_rim = |index: usize| {
        let (large, [a, b, h, k, phi]) = (shape(100.0, 2.0), shape(1.0, 0.2));
        let rim = ours(large).point_at(index as f64);
        [large, [a, b, rim.x + h, rim.y + k, phi]]
    };
    let rim: Vec<[Shape; 2]> = (0..COUNT).map(on_rim).collect();
    for (family, pairs) in [("random pairs", random), ("rim pairs", rim)] {
        check_agreement(family, &pairs);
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
