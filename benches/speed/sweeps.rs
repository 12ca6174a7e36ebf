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
    let map = folder.path().join("map.csv");
    std::fs::write(&map, mottled_map()).unwrap();
    let [banded, mapped] =
        [("bands.wavelength_nm", "550"), ("diffuser.reflectance_file", map.to_str().unwrap())]
            .map(|change| [REAL_SUN[0], REAL_SUN[1], change]);
    let mapped_only = [mapped[2]];
    let [banded, mapped, plain] =
        race([&mut || sweep("1", &banded), &mut || sweep("1", &mapped), &mut || {
            sweep("1", &REAL_SUN)
        }]);
    show("a sweep, real Sun: one band / geometric", banded, plain, "≤ 10");
    show("a sweep, real Sun: a 0.5 mm map / none", mapped, plain, "≤ 10");
    let [mapped, plain] = race([&mut || sweep("1", &mapped_only), &mut || sweep("1", &[])]);
    show("a sweep, point Sun: a 0.5 mm map / none", mapped, plain, "≤ 10");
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

/// The baseline's footprint in steps of 0.5 mm, with 1% of random mottle from node to node.
fn mottled_map() -> String {
    use rand::{RngExt, SeedableRng};
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let nodes =
        (-152..=152).flat_map(|i| (-214..=214).map(move |j| [i, j].map(|k| 0.5 * f64::from(k))));
    let rows =
        nodes.map(|[u, v]| format!("{u},{v},{:.4}\n", 0.97 + random.random_range(-0.017..0.017)));
    "u_mm,v_mm,reflectance\n".to_owned() + &rows.collect::<String>()
}

fn alone(designs: &[sunjitter::config::Config]) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| designs[..200].iter().for_each(|design| drop(curve(design))));
}
