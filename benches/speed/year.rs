//! A year of passes against the same passes one by one.

use std::hint::black_box;

use sunjitter::config::Config;
use sunjitter::study;

use crate::curves::curve;
use crate::{race, show};

pub fn run() {
    let mut config =
        Config::load(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/year.toml")).unwrap();
    let changes = [
        ("year.step_days", "31"),
        ("aperture.standoff_mm", "900"),
        ("detectors.count_y", "4"),
        ("detectors.pitch_y_deg", "0.08"),
    ];
    changes.iter().for_each(|(key, value)| config.set(key, value).unwrap());
    let days: Vec<Config> = (1..=12)
        .map(|month| {
            let mut day = config.clone();
            day.set("pass.start_utc", &format!("2027-{month:02}-01T00:00:00Z")).unwrap();
            day
        })
        .collect();
    let [year, runs] = race([
        &mut || drop(black_box(study::year_without_map(&config, &()).unwrap())),
        &mut || days.iter().for_each(|day| drop(curve(day))),
    ]);
    show("a year of 12 passes / their 12 curves", year, runs, "≤ 1.5");
}
