//! Whole curves on one thread, as the problem grows.

use std::hint::black_box;

use sunjitter::config::{Config, Sampler, Steps};
use sunjitter::{Curve, Model, study};

use crate::{REAL_SUN, baseline, race, show};

/// From the config to the curve, with its statistics and warnings.
pub fn curve(config: &Config) -> Curve {
    black_box(Model::new(black_box(config)).unwrap().curve().unwrap())
}

pub fn run() {
    let config = baseline(&[]);
    let exact = curve(&config);
    let cases: &[(&str, &str, &[_])] = &[
        (
            "100 times the holes",
            "≤ 12",
            &[("grating.pitch_mm", "0.3"), ("grating.hole_diameter_mm", "0.1")],
        ),
        ("10 times the samples", "≤ 11", &[("pass.samples", "12010")]),
        ("thick holes", "≤ 4", &[("grating.thickness_mm", "0.6")]),
        (
            "thick, tapered holes",
            "≤ 4",
            &[("grating.thickness_mm", "0.6"), ("grating.taper_deg", "1")],
        ),
        ("the real Sun", "≤ 2", &REAL_SUN),
        (
            "thick holes under the real Sun",
            "≤ 4",
            &[REAL_SUN[0], REAL_SUN[1], ("grating.thickness_mm", "0.6")],
        ),
        (
            "a detector with a field and an exposure",
            "≤ 25",
            &[
                REAL_SUN[0],
                REAL_SUN[1],
                ("detectors.field_x_deg", "0.081"),
                ("detectors.field_y_deg", "0.081"),
                ("aperture.standoff_mm", "900"),
                ("pass.exposure_s", "1"),
            ],
        ),
        ("an obscuration", "", &[("aperture.obscuration_diameter_mm", "45")]),
        (
            "an obscuration with four vanes",
            "≤ 4",
            &[
                ("aperture.obscuration_diameter_mm", "45"),
                ("aperture.vanes", "4"),
                ("aperture.vane_width_mm", "1.5"),
            ],
        ),
        (
            "a rectangle",
            "≤ 2",
            &[
                ("aperture.shape", "rectangle"),
                ("aperture.width_mm", "150"),
                ("aperture.height_mm", "120"),
            ],
        ),
        (
            "a diffuser that clips on four sides",
            "",
            &[("diffuser.width_mm", "140"), ("diffuser.height_mm", "180")],
        ),
        ("a sunflower", "", &[("grating.pattern", "sunflower")]),
        (
            "a sunflower of 100 times the holes",
            "",
            &[
                ("grating.pattern", "sunflower"),
                ("grating.pitch_mm", "0.3"),
                ("grating.hole_diameter_mm", "0.1"),
            ],
        ),
    ];
    for (what, goal, changes) in cases {
        let changed = baseline(changes);
        let [with, without] = race([&mut || drop(curve(&changed)), &mut || drop(curve(&config))]);
        show(&format!("{what} / baseline"), with, without, goal);
    }
    maps();
    parts();
    for sampler in [Sampler::Plain, Sampler::Stratified, Sampler::Sobol] {
        let model = Model::new(&baseline(&[
            ("monte_carlo.sampler", sampler.name()),
            ("monte_carlo.points", "4"),
        ]))
        .unwrap();
        let mut rays = 0;
        let [seconds] = race([&mut || rays = model.cross_check(&exact).unwrap().rays]);
        println!("one {} ray: {:.2} ns", sampler.name(), seconds / rays as f64 * 1e9);
    }
}

fn maps() {
    let steps = Steps::new(-4.0, 4.0, 301).unwrap();
    let map = |config: &Config| drop(black_box(study::map(config, steps, steps, &()).unwrap()));
    let (real, point) = (baseline(&REAL_SUN), baseline(&[]));
    let [real, point] = race([&mut || map(&real), &mut || map(&point)]);
    show("a map of 301 × 301: the real Sun / a point", real, point, "≤ 2");
}

/// Splits the baseline's time. Tiny holes leave the rows but no rim, and a tiny aperture leaves neither.
fn parts() {
    let pinholes = ("grating.hole_diameter_mm", "0.001");
    let configs = [
        baseline(&[]),
        baseline(&[pinholes]),
        baseline(&[pinholes, ("aperture.diameter_mm", "1")]),
    ];
    let [all, rows, fixed] =
        race([&mut || drop(curve(&configs[0])), &mut || drop(curve(&configs[1])), &mut || {
            drop(curve(&configs[2]))
        }])
        .map(|seconds| seconds / 1201.0 * 1e9);
    let (model, mut rim) = (Model::new(&configs[0]).unwrap(), 0.0);
    for sample in 0..=120 {
        let mut count = |share: f64| rim += f64::from(share > 1e-9 && share < 1.0 - 1e-9) / 121.0;
        model
            .scene(10 * sample)
            .unwrap()
            .for_each_spot(|spot| count(spot.seen_mm2 / spot.area_mm2));
    }
    // The footprint spans 184 mm of the grating, and rows are 2.6 mm apart.
    let row_count = 150.0 * 1.5_f64.sqrt() / 6.75_f64.sqrt();
    println!(
        "one angle: {all:.0} ns = {fixed:.0} ns fixed + {row_count:.0} rows × {:.1} ns + {rim:.0} rim holes × {:.1} ns",
        (rows - fixed) / row_count,
        (all - rows) / rim
    );
}
