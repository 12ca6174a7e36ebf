use std::f64::consts::PI;

use rand::RngExt;

use super::*;
use crate::monte_carlo::generator;
use crate::testing::{baseline, random_shape};

/// The area inside the edges, by Green's theorem.
fn enclosed(edges: &[Edge]) -> f64 {
    edges.iter().map(Edge::swept_area).sum()
}

fn shape_of(changes: &[(&str, &str)]) -> Result<std::sync::Arc<Shape>> {
    Ok(crate::instrument::Instrument::new(&baseline(changes))?.hardware()?.aperture.shape)
}

#[test]
fn the_regions_and_the_edges_both_give_the_open_part() {
    for seed in 0..400 {
        let (mut random, mut config) = (generator([seed]), baseline(&[]));
        random_shape(&mut config, 40.0, &mut random);
        let Ok(hardware) = crate::instrument::Instrument::new(&config).unwrap().hardware() else {
            continue;
        };
        let shape = hardware.aperture.shape;
        let lines = [Line::facing(Point::new(0.3, 0.1), Point::at_angle(seed as f64))];
        let lines = &lines[..seed as usize % 2];
        let area = shape.area(&Affine::IDENTITY, &[], lines);
        assert!((enclosed(&shape.edges(lines)) - area).abs() < 1e-8, "{}", config.to_toml());
        for point in (0..200)
            .map(|_| Point::new(random.random_range(-1.0..1.0), random.random_range(-1.0..1.0)))
        {
            let holds = |it: &&Region| {
                it.ellipse.contains(point) && it.lines.iter().all(|line| line.depth(point) > 0.0)
            };
            let count: f64 = shape.regions.iter().filter(holds).map(|region| region.sign).sum();
            assert_eq!(count, f64::from(shape.contains(point)), "{point:?}\n{}", config.to_toml());
        }
    }
}

#[test]
fn vanes_that_meet_outside_the_obscuration_are_not_counted_twice() {
    let square = [
        ("aperture.shape", "rectangle"),
        ("aperture.width_mm", "20"),
        ("aperture.height_mm", "20"),
        ("aperture.vane_width_mm", "4"),
    ];
    // One vane is half a bar, two are a bar, and four are a cross that hides the whole of a 5 mm disc.
    for (vanes, obscuration, open_mm2) in [
        ("1", "0", 360.0),
        ("2", "0", 320.0),
        ("4", "0", 256.0),
        ("4", "5", 256.0),
        ("1", "2", 360.0 - PI / 2.0),
    ] {
        let own = [("aperture.vanes", vanes), ("aperture.obscuration_diameter_mm", obscuration)];
        let shape = shape_of(&[&square[..], &own].concat()).unwrap();
        for area in [shape.area(&Affine::IDENTITY, &[], &[]), enclosed(&shape.edges(&[]))] {
            assert!((area * shape.radius_mm.powi(2) - open_mm2).abs() < 1e-10, "{own:?}: {area}");
        }
    }
}

#[test]
fn impossible_shapes_are_refused_with_their_key() {
    let polygon = |corners: &str| {
        shape_of(&[("aperture.shape", "polygon"), ("aperture.vertices_mm", corners)])
    };
    for (corners, problem) in [
        ("[[0, 0], [9, 9], [9, 0], [0, 9]]", "corner 1 meets that from corner 3"),
        ("[[0, 0], [9, 0], [9, 9], [5, 0], [0, 9]]", "touches itself"),
        ("[[0, 0], [9, 0], [4, 0]]", "touches itself"),
        ("[[0, 0], [9, 0], [0, 0]]", "2 different corners"),
    ] {
        let error = polygon(corners).unwrap_err();
        assert!(
            error.problem().contains(problem) && error.key() == Some("aperture.vertices_mm"),
            "{error}"
        );
    }
    assert!(polygon("[[0, 0], [0, 9], [4, 9], [9, 9], [9, 0], [0, 0]]").is_ok());
    let blocked =
        shape_of(&[("aperture.vanes", "4"), ("aperture.vane_width_mm", "107")]).unwrap_err();
    assert_eq!(blocked.key(), Some("aperture.vane_width_mm"));
    assert!(shape_of(&[("aperture.vanes", "4"), ("aperture.vane_width_mm", "105")]).is_ok());
}
