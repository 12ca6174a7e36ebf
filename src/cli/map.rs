//! `sunjitter map`.

use serde_json::json;

use super::Ending;
use super::job::Common;
use crate::Result;
use crate::config::Steps;
use crate::report::{Findings, Product, csv, pictures};
use crate::study::map::{Column, Map};
use crate::words::{counted, percent, rounded};

/// Tabulate the transmittance over a grid of Sun directions, and find the worst azimuth
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter map design.toml --elevation -4:4:161 --azimuth -10:10:201"
)]
pub(super) struct Arguments {
    /// The elevations in degrees: first, last and count
    #[arg(long, value_name = "A:B:N", allow_hyphen_values = true)]
    elevation: Steps,
    /// The azimuths in degrees: first, last and count
    #[arg(long, value_name = "A:B:N", allow_hyphen_values = true)]
    azimuth: Steps,
    #[command(flatten)]
    pub common: Common,
}

const PRODUCT: Product =
    Product { command: "map", tables: &["map.csv"], pictures: &["map", "map_jitter"] };

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &[])?;
    let map = Map::new(&job.config, arguments.elevation, arguments.azimuth, &job.progress)?;
    let header = ["elevation_deg", "azimuth_deg", "transmittance", "signal_mm2"];
    job.folder.write("map.csv", |out| {
        csv::write(out, &header, map.rows().map(|row| row.map(csv::number)))
    })?;
    let (low, high) = map
        .rows()
        .fold((f64::INFINITY, 0.0_f64), |(low, high), row| (low.min(row[2]), high.max(row[2])));
    let mut headline = vec![
        (
            "Directions",
            format!(
                "{} elevations × {} azimuths",
                counted(map.elevations.count),
                counted(map.azimuths.count)
            ),
        ),
        ("Transmittance", format!("{} to {}", rounded(low, 6), rounded(high, 6))),
    ];
    let at = |Column { azimuth_deg, scores }| {
        format!(
            "{} peak to peak, at azimuth {}°{}",
            percent(scores.jitter_peak_to_peak_percent),
            rounded(azimuth_deg, 6),
            scores.after_trend()
        )
    };
    let (best, worst) = map.best_and_worst().unzip();
    headline.extend(
        worst
            .map(|worst| ("Worst jitter", at(worst)))
            .into_iter()
            .chain(best.map(|best| ("Least jitter", at(best)))),
    );
    let fields = json!({
        "elevation_deg": map.elevations.to_string(),
        "azimuth_deg": map.azimuths.to_string(),
        "worst": worst,
        "best": best,
        "azimuths": map.columns,
        "solar_disc": { "estimated_error": map.disc_error },
    });
    let figures = if job.draws() { pictures::map::figures(&job.name, &map) } else { Vec::new() };
    job.finish(&Findings {
        headline,
        fields,
        figures,
        warnings: map.warnings,
        ..Findings::default()
    })
}
