//! Areas, points and relations of pairs.

use sunjitter::geometry::{Contact, Ellipse, Point, Relation, ShapeError, overlap_areas};

use crate::families::{FAMILIES, Generator, Shape, ellipse, touching};
use crate::oracle;

/// Every route to a pair's area, in both orders.
fn areas(first: Shape, second: Shape) -> [f64; 6] {
    let (p, q) = (ellipse(first), ellipse(second));
    let batch = overlap_areas(&[(p, q), (q, p)]);
    [
        p.overlap(&q).area(),
        q.overlap(&p).area(),
        p.overlap_area(&q),
        q.overlap_area(&p),
        batch[0],
        batch[1],
    ]
}

#[test]
fn reference_pairs_hold_in_both_orders() {
    let files =
        [include_str!("../data/overlap_paper.csv"), include_str!("../data/overlap_hard.csv")];
    let rows: Vec<&str> = files.iter().flat_map(|file| file.lines().skip(1)).collect();
    assert_eq!(rows.len(), 452);
    for row in rows {
        let n: Vec<f64> = row.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
        let (first, second) = (n[..5].try_into().unwrap(), n[5..10].try_into().unwrap());
        for area in areas(first, second) {
            assert!((area - n[10]).abs() <= n[11], "{area} for {row}");
        }
        let exact = oracle::overlap_area(first, second);
        assert!((exact - n[10]).abs() <= n[11] * 1e-3, "the oracle gives {exact} for {row}");
    }
}

/// Set `SUNJITTER_PAIRS` to try more pairs of each family.
#[test]
fn generated_pairs_match_the_oracle() {
    let count = std::env::var("SUNJITTER_PAIRS").map_or(2000, |text| text.parse().unwrap());
    let mut misses = Vec::new();
    for family in FAMILIES {
        let mut generator = Generator::new(1);
        let mut worst = 0.0_f64;
        for _ in 0..count {
            let [first, second] = generator.pair(family);
            let axes = [first[0], first[1], second[0], second[1]];
            let ratio =
                axes.into_iter().fold(0.0, f64::max) / axes.into_iter().fold(f64::MAX, f64::min);
            let tolerance =
                ellipse(first).area().min(ellipse(second).area()) * 1e-14 * ratio.max(100.0);
            let exact = oracle::overlap_area(first, second);
            let error = areas(first, second).map(|area| (area - exact).abs() / tolerance);
            worst = error.into_iter().fold(worst, f64::max);
            if !error.iter().all(|&error| error <= 1.0) {
                misses.push(format!("{family} {first:?} {second:?}: {error:?}"));
            }
        }
        println!("{family}: the worst error is {worst:.3} of the tolerance");
    }
    assert!(
        misses.is_empty(),
        "{} misses, such as {:#?}",
        misses.len(),
        &misses[..misses.len().min(8)]
    );
}

#[test]
fn common_points_lie_on_both_and_agree_with_the_relation() {
    let mut generator = Generator::new(2);
    for family in FAMILIES.into_iter().filter(|&family| family != "far_away") {
        for _ in 0..3000 {
            let shapes = generator.pair(family);
            let [p, q] = shapes.map(ellipse);
            let overlap = p.overlap(&q);
            let crossings =
                overlap.points().iter().filter(|c| c.contact == Contact::Crossing).count();
            match overlap.relation() {
                Relation::Crossing => assert!(crossings == 2 || crossings == 4),
                Relation::Apart => assert_eq!((crossings, overlap.area()), (0, 0.0)),
                Relation::FirstInsideSecond => {
                    assert_eq!((crossings, overlap.area()), (0, p.area()))
                }
                Relation::SecondInsideFirst => {
                    assert_eq!((crossings, overlap.area()), (0, q.area()))
                }
                Relation::Identical => assert!(overlap.points().is_empty()),
            }
            for (common, e) in overlap.points().iter().flat_map(|c| [(c, p), (c, q)]) {
                let (a, b) = e.semi_axes();
                let off = (e.point_at(e.angle_of(common.position)) - common.position).length();
                assert!(off < 1e-10 * (a + b) * (a / b + b / a), "{off} {shapes:?}");
            }
        }
    }
}

#[test]
fn touches_are_named_as_touches() {
    let summary = |first: Shape, second: Shape| {
        let overlap = ellipse(first).overlap(&ellipse(second));
        let touches = overlap.points().iter().filter(|c| c.contact == Contact::Touch).count();
        (overlap.relation(), touches, overlap.points().len() - touches)
    };
    let wide = [2.0, 1.0, 0.0, 0.0, 0.0];
    assert_eq!(summary(wide, [1.0, 1.0, 3.0, 0.0, 0.0]), (Relation::Apart, 1, 0));
    assert_eq!(summary(wide, [2.0, 2.0, 0.0, 0.0, 0.0]), (Relation::FirstInsideSecond, 2, 0));
    assert_eq!(summary(wide, [0.5, 0.5, 1.5, 0.0, 0.0]), (Relation::SecondInsideFirst, 1, 0));
    assert_eq!(summary(wide, [1.5, 1.5, 0.5, 0.0, 0.0]), (Relation::Crossing, 1, 2));
    assert_eq!(summary(wide, [1.0, 2.0, 0.0, 0.0, 0.0]), (Relation::Crossing, 0, 4));
    assert_eq!(
        summary(wide, [1.0, 2.0, 0.0, 0.0, 90_f64.to_radians()]),
        (Relation::Identical, 0, 0)
    );
    let mut generator = Generator::new(3);
    for _ in 0..2000 {
        let ([first, second], t) = (generator.pair("general"), generator.between(0.0, 7.0));
        assert_eq!(summary(first, touching(first, second, t, 1.0, 0.0)), (Relation::Apart, 1, 0));
        assert_eq!(summary(first, touching(first, second, t, 1.0, 1e-9)), (Relation::Apart, 0, 0));
        assert_eq!(
            summary(first, touching(first, second, t, 1.0, -1e-9)),
            (Relation::Crossing, 0, 2)
        );
    }
}

#[test]
fn extreme_sizes_give_bounded_areas() {
    let mut generator = Generator::new(4);
    let mut extreme = || loop {
        let scale = 10_f64.powf(generator.between(-150.0, 150.0));
        let [a, b, h, k, phi] = generator.shape();
        let [a, b, h] = [a, b, h].map(|x| x * scale * 10_f64.powf(generator.between(-30.0, 30.0)));
        if let Ok(ellipse) = Ellipse::new(Point::new(h, k * b), a, b, phi) {
            break ellipse;
        }
    };
    for _ in 0..20_000 {
        let (p, q) = (extreme(), extreme());
        for area in [p.overlap(&q).area(), p.overlap_area(&q), overlap_areas(&[(p, q)])[0]] {
            assert!((0.0..=p.area().min(q.area())).contains(&area), "{area} {p:?} {q:?}");
        }
    }
}

#[test]
fn numbers_that_are_no_ellipse_are_refused() {
    let origin = Point::default();
    assert_eq!(Ellipse::new(origin, 0.0, 1.0, 0.0), Err(ShapeError::SemiAxis));
    assert_eq!(Ellipse::new(origin, 1.0, f64::NAN, 0.0), Err(ShapeError::SemiAxis));
    assert_eq!(Ellipse::new(origin, 1.0, 1e-60, 0.0), Err(ShapeError::Aspect));
    assert_eq!(Ellipse::new(origin, 1.0, 1.0, f64::INFINITY), Err(ShapeError::Rotation));
    assert_eq!(Ellipse::circle(Point::new(f64::NAN, 0.0), 1.0), Err(ShapeError::Coordinate));
}
