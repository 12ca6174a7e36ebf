//! The cost of writing `curve.csv`, against that of the curve in it.

use std::process::Command;

use crate::curves::curve;
use crate::{baseline, race, show};

/// The table's cost is what more samples add to the `run` command, less what they add to the curve.
/// That takes in the digits, the file, its checksum and the wait for the disk. The counts are powers of
/// two, so that the spectrum adds little.
pub fn run() {
    let folder = tempfile::tempdir().unwrap();
    let [long, short] = ["131072", "2048"].map(|samples| {
        let mut config = baseline(&[("pass.samples", samples)]);
        config.monte_carlo = None;
        let path = folder.path().join(format!("{samples}.toml"));
        std::fs::write(&path, config.to_toml()).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_sunjitter"));
        command.arg("run").arg(path).args(["--no-plots", "--quiet", "--threads", "1", "--out"]);
        command.arg(folder.path().join(samples));
        (move || assert!(command.status().unwrap().success()), move || drop(curve(&config)))
    });
    let ((mut long_run, mut long_curve), (mut short_run, mut short_curve)) = (long, short);
    let [long_run, short_run, long_curve, short_curve] =
        race([&mut long_run, &mut short_run, &mut long_curve, &mut short_curve]);
    let computing = long_curve - short_curve;
    show("writing curve.csv / computing it", long_run - short_run - computing, computing, "< 1");
}
