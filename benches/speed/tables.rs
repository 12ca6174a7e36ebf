//! The cost of writing `curve.csv`, against that of the curve in it.

use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use crate::curves::curve;
use crate::{baseline, race, show};

/// The table's cost is what more samples add to the `run` command, less what they add to the curve and
/// its period. That takes in the digits, the file, its checksum and the wait for the disk.
pub fn run() {
    let folder = tempfile::tempdir().unwrap();
    let write = |path: &Path| {
        let out = tempfile::tempdir_in(&folder).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_sunjitter"));
        command.arg("run").arg(path).args(["--no-plots", "--quiet", "--threads", "1", "--out"]);
        assert!(command.arg(out.path()).status().unwrap().success());
        out
    };
    let [long, short] = ["131072", "2048"].map(|samples| {
        let mut config = baseline(&[("pass.samples", samples)]);
        config.monte_carlo = None;
        let path = folder.path().join(format!("{samples}.toml"));
        std::fs::write(&path, config.to_toml()).unwrap();
        let (found, bytes) =
            (curve(&config), std::fs::read(write(&path).path().join("curve.csv")).unwrap());
        let mut store = || {
            let mut file = tempfile::NamedTempFile::new_in(&folder).unwrap();
            file.write_all(&bytes).and_then(|()| file.as_file().sync_all()).unwrap();
        };
        let mut period = || _ = black_box(found.ripple_period_s());
        race([&mut || drop(write(&path)), &mut || drop(curve(&config)), &mut period, &mut store])
    });
    let [command, computing, period, disk] = std::array::from_fn(|k| long[k] - short[k]);
    show("writing curve.csv / computing it", command - computing - period, computing, "< 1");
    show("  the disk's own part: the same bytes, stored", disk, computing, "");
}
