//! The reference curves, through the public API.

use std::f64::consts::TAU;
use std::path::Path;

use sunjitter::config::Config;
use sunjitter::{Curve, Model};

fn model(name: &str) -> (Model, String) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/curves").join(name);
    let model = Model::new(&Config::load(path.with_extension("toml")).unwrap()).unwrap();
    (model, std::fs::read_to_string(path.with_extension("csv")).unwrap())
}

#[test]
fn every_reference_curve_matches() {
    for name in
        ["baseline", "skewed", "stop", "coarse", "thick", "clipped", "hole_file", "solar_disc"]
    {
        let (model, table) = model(name);
        let curve = model.curve().unwrap();
        assert_eq!(curve.samples.len(), table.lines().count() - 1);
        let mut worst = 0.0_f64;
        for (sample, row) in curve.samples.iter().zip(table.lines().skip(1)) {
            for (value, cell) in [sample.time_s, sample.signal_mm2, sample.transmittance]
                .into_iter()
                .zip(row.split(','))
            {
                let expected: f64 = cell.parse().unwrap();
                let error = (value - expected).abs() / expected.max(1e-300);
                assert!(
                    error <= if name == "solar_disc" { 1e-5 } else { 1e-9 },
                    "{name}: {sample:?} against {row}"
                );
                worst = worst.max(error);
            }
        }
        println!("{name}: the worst relative error is {worst:e}");
    }
}

#[test]
fn the_baseline_has_its_known_jitter_and_period() {
    let curve: Curve = model("baseline").0.curve().unwrap();
    assert_eq!(format!("{:.4}", curve.jitter_peak_to_peak_percent), "0.4618");
    let period = curve.ripple_period_s().unwrap();
    // The footprint's near end, 96.9 mm deep, crosses rows 2.6 mm apart at 7° in 120 s.
    let crossing = 6.75_f64.sqrt() / (96.9 * 7_f64.to_radians() / 120.0);
    assert!((period / crossing - 1.0).abs() < 0.02, "{period} against {crossing}");
    // The reference curve's strongest sine under a Hann window, found by trying every period.
    let cell = |row: &str, column: usize| row.split(',').nth(column).unwrap().parse().unwrap();
    let rows: Vec<(f64, f64)> =
        model("baseline").1.lines().skip(1).map(|row| (cell(row, 0), cell(row, 2))).collect();
    let mean = rows.iter().map(|row| row.1).sum::<f64>() / rows.len() as f64;
    let strength = |period: f64| {
        let (x, y) = rows.iter().fold((0.0, 0.0), |(x, y), (time, value)| {
            let windowed = (value - mean) * (1.0 - (TAU * time / 120.0).cos());
            let (sin, cos) = (TAU * time / period).sin_cos();
            (x + windowed * cos, y + windowed * sin)
        });
        f64::hypot(x, y)
    };
    let tried = (100..3000).map(|step| f64::from(step) / 50.0).map(|p| (strength(p), p));
    let strongest = tried.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
    assert!((period - strongest).abs() < 0.05, "{period} against {strongest}");
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    for name in ["baseline", "hole_file", "solar_disc"] {
        let model = model(name).0;
        let [one, five] = [1, 5].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let curve = model.curve().unwrap();
                (model.cross_check(&curve).unwrap(), curve)
            })
        });
        assert!(one == five && one.0.agrees, "{name}");
    }
}

#[test]
fn every_detector_matches_its_reference() {
    for (name, bound) in [("array", 1e-9), ("blurred", 1.5e-5)] {
        let (model, table) = model(name);
        let curve = model.curve().unwrap();
        let samples: Vec<_> = curve
            .detectors
            .iter()
            .flat_map(|d| d.samples.iter().map(move |s| (&d.name, s)))
            .collect();
        assert_eq!(samples.len(), table.lines().count() - 1);
        let mut worst = 0.0_f64;
        for ((detector, sample), row) in samples.into_iter().zip(table.lines().skip(1)) {
            let cells: Vec<&str> = row.split(',').collect();
            let [time_s, signal, transmittance] =
                [1, 2, 3].map(|k| cells[k].parse::<f64>().unwrap());
            assert_eq!((detector.as_str(), sample.time_s), (cells[0], time_s));
            worst = worst
                .max((sample.signal_mm2 / signal - 1.0).abs())
                .max((sample.transmittance / transmittance - 1.0).abs());
        }
        println!("{name}: the worst relative error is {worst:e}, estimated {:e}", curve.disc_error);
        assert!(worst <= bound && curve.disc_error <= 1e-5, "{name}: {worst:e}");
    }
}
