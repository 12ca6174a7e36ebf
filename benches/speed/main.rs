//! Speed as ratios within one run. `docs/performance.md` explains each line.

mod curves;
mod pairs;
#[path = "../peer/mod.rs"]
mod peer;
mod sweeps;

use std::time::{Duration, Instant};

use sunjitter::config::Config;

const BASELINE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/configs/baseline.toml");

fn baseline(changes: &[(&str, &str)]) -> Config {
    let mut config = Config::load(BASELINE).unwrap();
    changes.iter().for_each(|(key, value)| config.set(key, value).unwrap());
    config
}

/// The least time of each contender, in seconds. They take turns, so that noise falls on all alike.
fn race<const N: usize>(mut contenders: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..5 {
        for (contender, least) in contenders.iter_mut().zip(&mut least) {
            let turn = Instant::now();
            while turn.elapsed() < Duration::from_millis(100) {
                let start = Instant::now();
                contender();
                *least = least.min(start.elapsed().as_secs_f64());
            }
        }
    }
    least
}

/// Prints a ratio beside its goal, with the times that it came from.
fn show(what: &str, over: f64, under: f64, goal: &str) {
    let time = |seconds: f64| match seconds {
        ..1e-6 => format!("{:.0} ns", seconds * 1e9),
        ..1e-3 => format!("{:.2} µs", seconds * 1e6),
        _ => format!("{:.2} ms", seconds * 1e3),
    };
    println!("{what:<52} {:>8.2} ×  {goal:<8} {} / {}", over / under, time(over), time(under));
}

fn main() {
    // `cargo bench --bench speed -- curves` runs one part.
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (name, part) in
        [("pairs", pairs::run as fn()), ("curves", curves::run), ("sweeps", sweeps::run)]
    {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            one_thread.install(part);
        }
    }
}
