//! Laws that every overlap obeys.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sunjitter::geometry::overlap_areas;

use crate::families::{FAMILIES, Generator, Shape, ellipse, touching};

fn pair_from(families: &'static [&'static str]) -> impl Strategy<Value = [Shape; 2]> {
    (any::<u64>(), proptest::sample::select(families))
        .prop_map(|(seed, family)| Generator::new(seed).pair(family))
}

fn area([first, second]: [Shape; 2]) -> f64 {
    ellipse(first).overlap_area(&ellipse(second))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn symmetric_and_bounded([first, second] in pair_from(&FAMILIES)) {
        prop_assert_eq!(area([first, second]), area([second, first]));
        let smaller = ellipse(first).area().min(ellipse(second).area());
        prop_assert!((0.0..=smaller).contains(&area([first, second])));
    }

    #[test]
    fn invariant_under_rigid_motion_and_scale(
        pair in pair_from(&FAMILIES[..8]), turn in -7.0..7.0_f64, shift in -5.0..5.0_f64, decades in -30.0..30.0_f64,
    ) {
        let ((sin, cos), scale) = (turn.sin_cos(), 10_f64.powf(decades));
        let moved = pair.map(|[a, b, h, k, phi]| {
            [a * scale, b * scale, (h * cos - k * sin + shift) * scale, (h * sin + k * cos - shift) * scale, phi + turn]
        });
        let smaller = ellipse(pair[0]).area().min(ellipse(pair[1]).area());
        prop_assert!((area(moved) / (scale * scale) - area(pair)).abs() < 1e-10 * smaller);
    }

    #[test]
    fn continuous_through_tangency([first, second] in pair_from(&["general"]), t in 0.0..7.0, outside: bool) {
        let at = |gap: f64| area([first, touching(first, second, t, if outside { 1.0 } else { -1.0 }, gap)]);
        for gap in (2..17).flat_map(|k| [0.1_f64.powi(k), -0.1_f64.powi(k)]) {
            // A move sweeps at most its length times the widest diameter.
            prop_assert!((at(gap) - at(0.0)).abs() <= 8.0 * gap.abs() + 1e-11);
        }
    }

    #[test]
    fn a_batch_of_any_length_matches_single_pairs(pairs in proptest::collection::vec(pair_from(&FAMILIES), 0..20)) {
        let ellipses: Vec<_> = pairs.iter().map(|pair| (ellipse(pair[0]), ellipse(pair[1]))).collect();
        let areas = overlap_areas(&ellipses);
        prop_assert_eq!(areas.len(), pairs.len());
        for ((p, q), area) in ellipses.iter().zip(areas) {
            prop_assert!((area - p.overlap_area(q)).abs() <= 1e-10 * p.area().min(q.area()));
            prop_assert_eq!(area, overlap_areas(&[(*p, *q)])[0]);
        }
    }
}
