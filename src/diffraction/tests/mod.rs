mod direct;

use std::f64::consts::{PI, TAU};

use super::*;
use crate::Model;
use crate::config::Config;
use crate::testing::{baseline, data};

/// The change along a model's pass, for its first detector, and the estimated error.
fn change(model: &Model, wavelength_nm: f64) -> (Vec<f64>, f64) {
    let (evaluator, calibrator) = (&model.evaluator, &model.evaluator.calibrator);
    let sweep_mm = evaluator.directions.sweeps().1 * calibrator.depth_mm;
    evaluator.with_exposures(0..evaluator.directions.vectors.len(), sweep_mm, |exposures| {
        let angles_deg = calibrator.channels.list[0].angles_deg;
        let change = Change::new(calibrator, angles_deg, wavelength_nm, exposures, &());
        (change.at(calibrator, exposures), change.error)
    })
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    assert_eq!(first.len(), second.len());
    assert!(first.iter().chain(second).all(|value| value.is_finite()));
    first.iter().zip(second).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

/// It is within 3% of the largest expected value, and within its own estimate.
#[track_caller]
fn hold((found, error): &(Vec<f64>, f64), expected: &[f64], case: &str) {
    let (miss, scale) = (distance(found, expected), largest(expected));
    assert!(miss <= 0.03 * scale + NEGLIGIBLE, "{case}: {miss:e} of {scale:e}");
    assert!(miss <= error + NEGLIGIBLE, "{case}: {miss:e} is over the estimate {error:e}");
}

/// A reference config, without its bands.
fn reference(name: &str, changes: &[(&str, &str)]) -> Model {
    let text = std::fs::read_to_string(data(&format!("bands/{name}.toml"))).unwrap();
    let tables: Vec<&str> = text.split("\n\n").filter(|it| !it.starts_with("[bands]")).collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plain.toml"), tables.join("\n\n")).unwrap();
    let mut config = Config::load(folder.path().join("plain.toml")).unwrap();
    config.set_all("--set", changes).unwrap();
    Model::new(&config).unwrap()
}

/// The same holes, as a list that holds only those near the footprint.
fn listed(model: &Model) -> Model {
    let mut model = model.clone();
    let calibrator = &mut model.evaluator.calibrator;
    calibrator.grating =
        calibrator.grating.perturbed(calibrator.swept.grown(1.0), |hole, _| hole).unwrap();
    model
}

#[test]
fn the_reference_bands_hold_as_lattices_and_as_lists() {
    for (name, band, darkening) in [
        ("imager", 550, "0.6"),
        ("imager", 2250, "0.6"),
        ("monitor", 412, "0.79"),
        ("monitor", 935, "0.37"),
    ] {
        let table = std::fs::read_to_string(data(&format!("bands/{name}.csv"))).unwrap();
        let rows = table.lines().filter(|row| row.starts_with(&format!("{band},")));
        let expected: Vec<f64> =
            rows.map(|row| row.rsplit(',').next().unwrap().parse().unwrap()).collect();
        let model = reference(name, &[("sun.limb_darkening", darkening)]);
        hold(&change(&model, f64::from(band)), &expected, name);
        hold(&change(&listed(&model), f64::from(band)), &expected, name);
    }
}

/// The share of one hole's light that misses a round aperture behind it, under a point Sun.
/// `x` is 2πaθ/λ for the aperture's angular radius θ. The Fresnel number is 0.01.
fn missed_share(x: f64) -> f64 {
    let (radius, distance, wavelength) = (0.1, 1000.0, 1e-3);
    let aperture = x * wavelength * distance / (TAU * radius);
    let model = Model::new(&baseline(&[
        ("grating.hole_diameter_mm", "0.2"),
        ("grating.width_mm", "1"),
        ("grating.height_mm", "1"),
        ("diffuser.distance_mm", "1000"),
        ("diffuser.tilt_deg", "0"),
        ("aperture.tilt_deg", "0"),
        ("aperture.diameter_mm", &(2.0 * aperture).to_string()),
        ("pass.elevation_start_deg", "0"),
        ("pass.elevation_end_deg", "0"),
        ("pass.samples", "3"),
    ]))
    .unwrap();
    -change(&model, 1000.0).0[0] * (aperture / radius).powi(2)
}

#[test]
fn one_hole_has_rayleighs_encircled_energy() {
    for x in [0.5, 1.0, 2.0, 3.8317, 5.5, 7.0, 12.0, 25.0, 100.0] {
        let expected = direct::bessel(0, x).powi(2) + direct::bessel(1, x).powi(2);
        let found = missed_share(x);
        assert!((found / expected - 1.0).abs() < 0.03, "{x}: {found} for {expected}");
    }
}

/// Shirley, J. Res. NIST 106, 775 (2001).
#[test]
fn a_planck_source_has_shirleys_shares() {
    let xs: Vec<f64> = (0..24).map(|k| 0.1 * 1.35_f64.powi(k)).collect();
    let missed: Vec<f64> = xs.iter().map(|&x| missed_share(x)).collect();
    for (a, expected) in [(0.2, 0.9526), (1.0, 0.7514), (4.0, 0.2214), (8.0, 0.0679)] {
        // The trapezoidal rule in ln y.
        let weight =
            |x: f64| (a * x).powi(4) / (a * x).exp_m1() * 1.35_f64.ln() * 15.0 / PI.powi(4);
        let found: f64 =
            xs.iter().zip(&missed).map(|(&x, missed)| weight(x) * (1.0 - missed)).sum();
        assert!((found - expected).abs() < 0.003, "{a}: {found}");
    }
}

#[test]
fn the_bessel_function_matches_its_integral() {
    for x in (1..400).map(|k| 0.1 * f64::from(k)) {
        assert!((transfer::jinc(x) * x / 2.0 - direct::bessel(1, x)).abs() < 2e-5, "{x}");
    }
}
