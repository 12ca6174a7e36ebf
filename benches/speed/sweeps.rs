//! The `sweep` command as a process, from its start to its files.

use std::process::Command;

use crate::curves::curve;
use crate::{BASELINE, REAL_SUN, baseline, race, show};

pub fn run() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = |threads: &str, changes: &[(&str, &str)]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sunjitter"));
        command.args([
            "sweep",
            BASELINE,
            "--vary",
            "grating.rotation_deg=0:30:1001",
            "--no-plots",
            "--quiet",
            "--threads",
            threads,
        ]);
        for (key, value) in changes {
            command.args(["--set", &format!("{key}={value}")]);
        }
        let output = command.arg("--out").arg(folder.path()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    let rotations = (0..=1000).map(|step| (f64::from(step) * 0.03).to_string());
    let designs: Vec<_> =
        rotations.map(|rotation| baseline(&[("grating.rotation_deg", &rotation)])).collect();
    let [one, two, bare] = race([&mut || sweep("1", &[]), &mut || sweep("2", &[]), &mut || {
        designs.iter().for_each(|design| drop(curve(design)))
    }]);
    show("a design in a sweep / its bare curve", one / 1001.0, bare / 1001.0, "≤ 1.2");
    show("a sweep on one thread / on two", one, two, "≥ 1.7");
    let [real, point] = race([&mut || sweep("1", &REAL_SUN), &mut || sweep("1", &[])]);
    show("a sweep: the real Sun / a point", real, point, "≤ 2");
    // What the cores can do: two runs of one thread each, which share nothing.
    let side_by_side = || {
        std::thread::scope(|scope| {
            [(); 2]
                .map(|()| scope.spawn(|| alone(&designs)))
                .into_iter()
                .for_each(|thread| thread.join().unwrap())
        })
    };
    let [single, double] = race([&mut || alone(&designs), &mut { side_by_side }]);
    show("  the cores' own limit: one after another / at once", 2.0 * single, double, "");
}

fn alone(designs: &[sunjitter::config::Config]) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| designs[..200].iter().for_each(|design| drop(curve(design))));
}
