//! Holes that are listed one by one: a curve once they are indexed, and a toleranced unit.

use std::hint::black_box;

use sunjitter::config::{Config, Hole, Spread};
use sunjitter::{Model, study};

use crate::curves::curve;
use crate::{REAL_SUN, baseline, patch, race, show};

/// The baseline's holes as a list, with diameters spread evenly over this range about 1 mm.
fn listed(range_mm: f64) -> Config {
    let hole = |((x, y), number): ((f64, f64), u32)| {
        let share = (f64::from(number) * std::f64::consts::SQRT_2).fract();
        Hole::new(x, y, 1.0 + range_mm * (share - 0.5))
    };
    let mut config = baseline(&[]);
    config.set_holes(patch().into_iter().zip(0..).map(hole)).unwrap();
    config
}

pub fn run() {
    let lattice = baseline(&[]);
    for (what, config) in [
        ("the same holes, listed", listed(0.0)),
        ("listed holes, each of its own size", listed(0.1)),
        ("a sunflower", baseline(&[("grating.pattern", "sunflower")])),
    ] {
        let model = Model::new(&config).unwrap();
        let [with, without] =
            race([&mut || drop(black_box(model.curve().unwrap())), &mut || drop(curve(&lattice))]);
        show(&format!("{what}, indexed / baseline"), with, without, "≤ 3");
    }
    unit("a point Sun", &[], "");
    unit("the real Sun", &REAL_SUN, "≤ 15");
}

/// A unit's share of a whole study, in which each hole has errors in size and place.
fn unit(what: &str, sun: &[(&str, &str)], goal: &str) {
    const UNITS: usize = 8;
    let (lattice, mut config) = (baseline(&[]), baseline(sun));
    config.set("tolerance.units", &UNITS.to_string()).unwrap();
    config.tolerate("each_hole.diameter_mm", Spread::Normal(0.005)).unwrap();
    config.tolerate("each_hole.position_mm", Spread::Normal(0.01)).unwrap();
    let mut by_study = || drop(black_box(study::tolerance(&config, &()).unwrap()));
    let [study, bare] = race([&mut by_study, &mut || drop(curve(&lattice))]);
    // The study builds as many units again for each of the two tolerances, to rank them.
    let built = (3 * UNITS) as f64;
    show(&format!("a unit with hole errors, {what} / baseline"), study / built, bare, goal);
}
