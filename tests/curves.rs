//! The reference curves, through the public API.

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
    // The footprint's near and far ends, 97 mm and 203 mm deep, cross rows 2.6 mm apart.
    let period = |depth: f64| 6.75_f64.sqrt() / (depth * 7_f64.to_radians() / 120.0);
    assert!((period(203.1) / 2.1..period(96.9) * 1.1).contains(&curve.ripple_period_s().unwrap()));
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
