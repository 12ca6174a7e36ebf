//! Whole curves on one thread: against the published method, and as the problem grows.

use std::hint::black_box;

use sunjitter::config::{Config, Sampler};
use sunjitter::{Curve, Model, Sample};

use crate::peer::{Shape, ours, their_area, theirs};
use crate::{baseline, race, show};

/// Two curves agree at a sample if they differ by less than this share.
const AGREEMENT: f64 = 1e-9;

/// From the config to the curve, with its statistics and warnings.
pub fn curve(config: &Config) -> Curve {
    black_box(Model::new(black_box(config)).unwrap().curve().unwrap())
}

/// The baseline's transmittance as Hughes and Chraibi find it: every spot of a 154 × 210 mm patch
/// of holes against the footprint, on the plate.
fn published<E>(
    holes: &[(f64, f64)],
    elevation_deg: f64,
    ellipse: impl Fn(Shape) -> E,
    overlap: impl Fn(&E, Shape) -> f64,
) -> f64 {
    let (slope, (sin, cos)) = (elevation_deg.to_radians().tan(), 30_f64.to_radians().sin_cos());
    let (stretch, long_axis) = (1.0 / (cos + sin * slope), 75.0 * std::f64::consts::SQRT_2);
    let footprint = ellipse([75.0, long_axis, 0.0, 0.0, 0.0]);
    let spot = |&(x, y): &(f64, f64)| {
        overlap(&footprint, [0.5, 0.5 * stretch, x, (y - 150.0 * slope) * stretch, 0.0])
    };
    holes.iter().map(spot).sum::<f64>() / (std::f64::consts::PI * 75.0 * long_axis)
}

/// How far a transmittance is from the curve's at each sample, from the least up.
fn gaps(curve: &Curve, transmittance: impl Fn(f64) -> f64) -> Vec<f64> {
    let gap =
        |sample: &Sample| (transmittance(sample.elevation_deg) / sample.transmittance - 1.0).abs();
    let mut gaps: Vec<f64> = curve.samples.iter().map(gap).collect();
    gaps.sort_by(f64::total_cmp);
    gaps
}

/// A race counts only if both sides find the same curve. With our overlaps, the published method
/// must give it at every sample. The peer misjudges some spots on the rim, so it is held to less
/// than one spot's share of the light.
fn check_agreement(curve: &Curve, holes: &[(f64, f64)], of_peer: &[f64]) {
    let own = gaps(curve, |elevation| {
        published(holes, elevation, ours, |footprint, spot| footprint.overlap_area(&ours(spot)))
    });
    let last = own.len() - 1;
    let (own, typical, worst) = (own[last], of_peer[last / 2], of_peer[last]);
    println!("  with our overlaps, the two curves differ by at most {own:.1e}");
    println!("  with eunoia's, by {typical:.1e} at the median and at most {worst:.1e}");
    assert!(own < AGREEMENT, "the two methods give different curves");
    assert!(worst < 1.0 / holes.len() as f64, "the peer gives another curve");
}

pub fn run() {
    let config = baseline(&[]);
    let exact = curve(&config);
    let lattice = (-50..=50).flat_map(|j| {
        (-60..=60)
            .map(move |i| (3.0 * f64::from(i) + 1.5 * f64::from(j), 6.75_f64.sqrt() * f64::from(j)))
    });
    let holes: Vec<_> = lattice.filter(|(x, y)| x.abs() <= 77.0 && y.abs() <= 105.0).collect();
    let mut of_peer = Vec::new();
    let mut by_peer =
        || of_peer = gaps(&exact, |elevation| published(&holes, elevation, theirs, their_area));
    let [peer, own] = race([&mut by_peer, &mut || drop(curve(&config))]);
    show(&format!("baseline: published method ({} holes) / ours", holes.len()), peer, own, "≥ 500");
    check_agreement(&exact, &holes, &of_peer);

    let cases: [(&str, &str, &[_]); 9] = [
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
        (
            "the limb-darkened Sun",
            "≤ 60",
            &[("sun.diameter_deg", "0.533"), ("sun.limb_darkening", "0.6")],
        ),
        ("an obscuration", "", &[("aperture.obscuration_diameter_mm", "45")]),
        (
            "a plate that clips on four sides",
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
