//! Results with no record, as the first release wrote them, are known by their summary.
//!
//! The names and openings here are those of that release. A later file counts only if the summary shows it.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use serde_json::Value;

use super::{REPORT, open, read_json};

/// A file that is this much younger than its summary has been edited. Drawing the pictures takes
/// less, and so does copying a folder.
const WRITING_TIME: Duration = Duration::from_secs(300);

const REPORT_OPENING: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"generator\" content=\"sunjitter ";

/// Each command that writes a report, with its summary and its pictures.
pub(super) const COMMANDS: [(&str, &str, &[&str]); 6] = [
    ("run", "summary.json", &["jitter", "plate", "spectrum"]),
    ("map", "map.json", &["map", "map_jitter"]),
    ("sweep", "sweep.json", &["sweep", "sweep_best", "pareto"]),
    ("optimize", "optimize.json", &["optimize"]),
    (
        "tolerance",
        "tolerance.json",
        &["tolerance_distribution", "tolerance_yield", "tolerance_ranking"],
    ),
    ("compare", "compare.json", &["compare_estimates", "compare_z_scores", "compare_convergence"]),
];

/// The files that `summary` implies, with itself, if it is one of our summaries.
pub(super) fn files(folder: &Path, summary: &str) -> Vec<String> {
    let fields: Value = read_json(&folder.join(summary)).unwrap_or_default();
    let is_ours = fields["format_version"] == 1
        && fields["version"].is_string()
        && fields["config"].is_object();
    let Some(command) = fields["command"].as_str().filter(|_| is_ours) else { return Vec::new() };
    let pictures = match COMMANDS.iter().find(|known| (known.0, known.1) == (command, summary)) {
        Some((.., pictures)) => *pictures,
        None if command == "sweep --shard" && summary.starts_with("sweep.shard-") => &[],
        None => return Vec::new(),
    };
    let opens = |name: &str, opening: &str| {
        let mut start = vec![0; opening.len()];
        open(&folder.join(name)).is_some_and(|mut file| file.read_exact(&mut start).is_ok())
            && start == opening.as_bytes()
    };
    let mut names = vec![summary.to_owned()];
    let mut claim = |name: &str, opening: &str| {
        let is_found = opens(name, opening);
        names.extend(is_found.then(|| name.to_owned()));
        is_found
    };
    let tables = match command {
        "run" => {
            let curve = ("curve.csv", "time_s,elevation_deg,azimuth_deg,signal_mm2,");
            let check = ("monte_carlo.csv", "time_s,exact,estimate,standard_error,z_score\n");
            if fields["monte_carlo"].is_object() { vec![curve, check] } else { vec![curve] }
        }
        "map" => vec![("map.csv", "elevation_deg,azimuth_deg,transmittance,signal_mm2\n")],
        "tolerance" => vec![("tolerance.csv", "unit,")],
        "compare" => vec![("compare.csv", "sampler,rays,seconds,")],
        "optimize" => {
            if folder.join("holes.dxf").is_file() && claim("holes.csv", "x_mm,y_mm,diameter_mm\n") {
                claim("holes.dxf", "");
            }
            vec![("best.toml", "# The quietest design that `sunjitter optimize` found.\n")]
        }
        _ => {
            if let Some(key) = fields["config"]["sweep"].as_object().and_then(|k| k.keys().next()) {
                claim(&summary.replace(".json", ".csv"), &format!("{key},"));
            }
            Vec::new()
        }
    };
    for (name, opening) in tables {
        claim(name, opening);
    }
    // Pictures came in pairs and with a report, which another command may since have replaced.
    let has_own_report = claim(REPORT, &format!("{REPORT_OPENING}{command}\">\n"));
    // Only a summary that has the angles came with this picture. Beside any other, it is the user's.
    let geometry = fields.get("view_angle_deg").map(|_| &"geometry");
    for picture in pictures.iter().chain(geometry) {
        let pair = ["png", "svg"].map(|kind| format!("{picture}.{kind}"));
        let is_whole = pair.iter().all(|name| folder.join(name).is_file());
        if has_own_report || is_whole && opens(REPORT, REPORT_OPENING) {
            names.extend(pair);
        }
    }
    let time = |name: &str| folder.join(name).metadata().and_then(|data| data.modified()).ok();
    let latest = time(summary).and_then(|time| time.checked_add(WRITING_TIME));
    names.retain(|name| time(name) <= latest);
    names
}
