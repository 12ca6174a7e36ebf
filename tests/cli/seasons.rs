//! `year`, and the studies that take the worst of many passes.

use serde_json::Value;

use crate::sandbox::Sandbox;

const JITTER: &str = "jitter_peak_to_peak_percent";

/// A small footprint and a short pass keep these quick.
const SMALL: &str = "--set aperture.diameter_mm=40 --set pass.duration_s=40 --set pass.samples=201";

fn sandbox() -> Sandbox {
    Sandbox::new().with("configs", "c")
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn json(sandbox: &Sandbox, words: &str) -> Value {
    serde_json::from_str(&sandbox.run(&format!("{words} --json --no-plots"))).unwrap()
}

#[test]
fn a_year_has_the_known_betas_and_each_day_is_that_days_run() {
    let sandbox = sandbox();
    let said = sandbox.run(&format!("year c/year.toml {SMALL} --out y"));
    let header = "utc,beta_deg,azimuth_deg,mean_transmittance,jitter_peak_to_peak_percent,jitter_rms_percent,gain_error_percent,status\n";
    assert!(sandbox.read("y/year.csv").starts_with(header));
    assert!(
        ["year.png", "year_map.svg", "report.html"]
            .iter()
            .all(|name| sandbox.files("y").contains_key(*name))
    );
    let (dates, betas) =
        (sandbox.cells("y/year.csv", "utc"), sandbox.numbers("y/year.csv", "beta_deg"));
    assert_eq!((dates.len(), &*dates[90]), (365, "2027-04-01T00:00:00Z"));
    for (day, beta) in [(0, 23.12), (90, 20.52), (181, 16.16), (273, 25.19)] {
        assert!((betas[day] - beta).abs() < 0.05);
    }
    let worst = &sandbox.json("y/year.json")["worst"];
    let utc = worst["utc"].as_str().unwrap();
    assert!(said.contains(&utc[..10]));
    assert_eq!(
        number(&worst[JITTER]),
        sandbox.numbers("y/year.csv", JITTER).into_iter().fold(0.0, f64::max)
    );
    let run = json(&sandbox, &format!("run c/year.toml {SMALL} --set pass.start_utc={utc}"));
    // Each is within 1e-5 of the truth, at both peaks.
    assert!((number(&run[JITTER]) - number(&worst[JITTER])).abs() < 4e-3);
    assert!(
        (number(&run["mean_transmittance"]) / number(&worst["mean_transmittance"]) - 1.0).abs()
            < 2e-5
    );
}

#[test]
fn the_gain_error_is_the_mean_against_its_trend() {
    let sandbox = sandbox();
    sandbox.run(&format!("year c/year.toml {SMALL} --set year.step_days=30 --set year.detrend_degree=0 --no-plots --out y"));
    let means = sandbox.numbers("y/year.csv", "mean_transmittance");
    let level = means.iter().sum::<f64>() / means.len() as f64;
    for (mean, error) in means.iter().zip(sandbox.numbers("y/year.csv", "gain_error_percent")) {
        assert!((100.0 * (mean / level - 1.0) - error).abs() < 1e-9);
    }
    let said = sandbox.warnings(&format!("year c/year.toml {SMALL} --set year.days=3 --no-plots"));
    assert!(said.contains("only degree 1"), "{said}");
}

#[test]
fn a_mission_drifts_and_days_with_no_pass_get_a_reason() {
    let sandbox = sandbox();
    let drift = "--set year.days=3653 --set year.step_days=100 --set pass.node_drift_min_per_year=-55 --set mounting.boresight=[0.7,-0.7,0]";
    let said = sandbox.warnings(&format!("year c/year.toml {SMALL} {drift} --set grating.width_mm= --set grating.height_mm= --set sun.diameter_deg=0 --out y"));
    let statuses = sandbox.cells("y/year.csv", "status");
    assert!(said.contains("no usable pass") && statuses.len() == 37, "{said}");
    assert!(
        statuses[0] == "ok"
            && statuses[36].starts_with("impossible: ")
            && statuses[36].contains("behind"),
        "{statuses:?}"
    );
    sandbox.refuses("year b.toml", &["pass.kind", "sun_synchronous"]);
    sandbox.refuses(
        "year c/year.toml --set pass.altitude_km=9000",
        &["altitude_km", "sun-synchronous"],
    );
    sandbox.refuses("year c/year.toml --set pass.node_local_time_h=", &["node_local_time_h"]);
}

#[test]
fn elements_are_warned_of_once() {
    let sandbox = sandbox();
    let said = sandbox.warnings("year c/thick_screen.toml --set year.step_days=61 --set sun.diameter_deg=0 --no-plots --out y");
    assert_eq!(
        (said.matches("Elements propagated").count(), said.matches("epoch").count()),
        (1, 0),
        "{said}"
    );
    assert_eq!(sandbox.numbers("y/year.csv", "beta_deg").len(), 6);
}

#[test]
fn a_unit_is_judged_by_its_worst_pass() {
    let sandbox = sandbox();
    let days = "--set year.days=40 --set year.step_days=2 --set pass.start_utc=2027-08-20";
    let year = json(&sandbox, &format!("year c/year.toml {SMALL} {days}"));
    let units = "--set tolerance.units=3 --set tolerance.each_hole.position_mm={normal=0.001}";
    let limit = format!("--set tolerance.max_{JITTER}={}", 0.95 * number(&year[JITTER]));
    let over_year = json(
        &sandbox,
        &format!("tolerance c/year.toml {SMALL} {days} {units} {limit} --year --out t"),
    );
    assert!((number(&over_year["nominal"][JITTER]) / number(&year[JITTER]) - 1.0).abs() < 0.01);
    assert_eq!(over_year["yield"]["passed"], 0);
    assert!(
        (sandbox.numbers("t/tolerance.csv", "worst_azimuth_deg")[0]
            - number(&year["worst"]["azimuth_deg"]))
        .abs()
            < 0.01
    );

    let small = "b.toml --set aperture.diameter_mm=40 --set pass.samples=801";
    let map = json(&sandbox, &format!("map {small} --elevation -3.5:3.5:801 --azimuth 0.2:0.8:61"));
    let range = json(&sandbox, &format!("tolerance {small} {units} --azimuth 0.2:0.8"));
    assert!((number(&range["nominal"][JITTER]) / number(&map["worst"][JITTER]) - 1.0).abs() < 0.02);
    sandbox.refuses(&format!("tolerance {small} {units} --azimuth 4"), &["azimuth", "-4:4"]);
    sandbox.refuses(&format!("tolerance {small} {units} --year"), &["pass.kind"]);
}

#[test]
fn an_optimum_over_a_year_is_that_of_its_worst_day() {
    let sandbox = sandbox();
    let days = "--set year.days=3 --set sun.diameter_deg=0";
    let search = "--vary grating.rotation_deg=0:30 --set optimize.designs=8 --year --out o";
    let best = json(&sandbox, &format!("optimize c/year.toml {SMALL} {days} {search}"));
    let year = json(&sandbox, "year o/best.toml --set pass.samples=2001");
    assert!(
        (number(&best["best"]["worst_case_percent"]) / number(&year[JITTER]) - 1.0).abs() < 0.01
    );
}
