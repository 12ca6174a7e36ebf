//! The area common to several ellipses and half-planes.

use std::f64::consts::PI;

use sunjitter::geometry::{Line, Point};

use crate::families::{FAMILIES, Generator, ellipse};

fn line(from: (f64, f64), to: (f64, f64)) -> Line {
    Line::through(Point::new(from.0, from.1), Point::new(to.0, to.1)).unwrap()
}

#[test]
fn known_figures() {
    let circle = |x: f64, y: f64| ellipse([1.0, 1.0, x, y, 0.0]);
    let unit = circle(0.0, 0.0);
    let reuleaux = unit.common_area(&[circle(1.0, 0.0), circle(0.5, 0.75_f64.sqrt())], &[]);
    assert!((reuleaux - (PI - 3_f64.sqrt()) / 2.0).abs() < 1e-14);
    let (east, north) = (line((0.0, 0.0), (1.0, 0.0)), line((0.0, 0.0), (0.0, 1.0)));
    assert!((unit.common_area(&[unit, unit], &[east, north, east]) - PI / 4.0).abs() < 1e-14);
    assert_eq!(unit.common_area(&[], &[north, north.reversed()]), 0.0);
    let corners = [(-0.5, 0.5), (0.5, 0.5), (0.5, -0.5), (-0.5, -0.5), (-0.5, 0.5)];
    let square: Vec<Line> = corners.windows(2).map(|ends| line(ends[0], ends[1])).collect();
    assert!((unit.common_area(&[], &square) - 1.0).abs() < 1e-14);
    // Each two overlap, but no point is in all three.
    assert_eq!(unit.common_area(&[circle(1.9, 0.0), circle(0.95, 1.65)], &[]), 0.0);
}

#[test]
fn the_two_sides_of_a_line_add_up_for_every_hard_pair() {
    let mut generator = Generator::new(5);
    for family in FAMILIES.into_iter().filter(|&family| family != "far_away") {
        for case in 0..1500 {
            let shapes = generator.pair(family);
            let [p, q] = shapes.map(ellipse);
            let from = q.point_at(f64::from(case % 4) * PI / 2.0);
            let to =
                if case % 3 == 0 { q.center() } else { q.point_at(generator.between(0.0, 7.0)) };
            let cut = Line::through(from, to).unwrap();
            // The same ellipse once more, described the other way round.
            let [a, b, h, k, phi] = shapes[0];
            let others = [q, ellipse([b, a, h, k, phi + PI / 2.0])];
            let sum = p.common_area(&others, &[cut]) + p.common_area(&others, &[cut.reversed()]);
            let bound = if matches!(family, "rim" | "needles") { 1e-10 } else { 1e-12 };
            let error = (sum - p.overlap_area(&q)).abs() / p.area().min(q.area());
            assert!(error < bound, "{family} {error} {shapes:?} {cut:?}");
        }
    }
}

#[test]
fn three_ellipses_and_a_line_match_a_fine_grid() {
    let mut generator = Generator::new(6);
    for _ in 0..40 {
        let shapes = [(); 3]
            .map(|()| generator.shape())
            .map(|[a, b, h, k, phi]| ellipse([a, b, h / 3.0, k / 3.0, phi]));
        let height = generator.between(-1.0, 1.0);
        let area = shapes[0].common_area(&shapes[1..], &[line((0.0, height), (1.0, height + 0.3))]);
        let points = (0..200_000).map(|k| {
            Point::new(
                f64::from(k) / 2e4 - 5.0,
                (f64::from(k) * 0.618_033_988_75).fract() * 10.0 - 5.0,
            )
        });
        let hits = points
            .filter(|&p| p.y < height + 0.3 * p.x && shapes.iter().all(|e| e.contains(p)))
            .count();
        assert!((area - hits as f64 / 2e3).abs() < 0.015, "{area} {hits}");
    }
}
