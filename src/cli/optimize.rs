//! `sunjitter optimize`.

use serde_json::{Value, json};

use super::Ending;
use super::job::Common;
use crate::Result;
use crate::config::{Objective, to_text};
use crate::report::{Findings, Product, csv, dxf, pictures};
use crate::study::optimize::{Design, Optimum};
use crate::words::{counted, percent, rounded};

/// Find the quietest design within bounds, and write it for the workshop
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter optimize design.toml --vary grating.pitch_mm=2.9:3.3 --vary grating.rotation_deg=0:30"
)]
pub(super) struct Arguments {
    /// A key and its bounds. May be repeated. Replaces the varied keys of the config's optimize table
    #[arg(long, value_name = "TABLE.KEY=LOW:HIGH")]
    vary: Vec<String>,
    /// The measure of jitter to minimise: peak_to_peak (the default) or rms
    #[arg(long, value_name = "MEASURE")]
    objective: Option<String>,
    /// The least mean transmittance allowed
    #[arg(long, value_name = "SHARE")]
    min_transmittance: Option<String>,
    /// The greatest mean transmittance allowed
    #[arg(long, value_name = "SHARE")]
    max_transmittance: Option<String>,
    /// The smallest hole allowed, on either face
    #[arg(long, value_name = "MM")]
    min_hole_diameter_mm: Option<String>,
    /// The thinnest web allowed between holes, on either face
    #[arg(long, value_name = "MM")]
    min_web_mm: Option<String>,
    /// Take the worst case over these shifts of the pass in azimuth, in degrees
    #[arg(long, value_name = "A:B:N", allow_hyphen_values = true)]
    azimuth: Option<String>,
    /// Take the worst case over the config's tolerances
    #[arg(long)]
    over_tolerances: bool,
    #[command(flatten)]
    pub common: Common,
}

const PRODUCT: Product = Product {
    command: "optimize",
    tables: &["best.toml", "holes.csv", "holes.dxf"],
    pictures: &["optimize"],
};

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &arguments.vary)?;
    let flags = [
        ("optimize.objective", arguments.objective.as_deref()),
        ("optimize.min_transmittance", arguments.min_transmittance.as_deref()),
        ("optimize.max_transmittance", arguments.max_transmittance.as_deref()),
        ("optimize.min_hole_diameter_mm", arguments.min_hole_diameter_mm.as_deref()),
        ("optimize.min_web_mm", arguments.min_web_mm.as_deref()),
        ("optimize.azimuth_deg", arguments.azimuth.as_deref()),
        ("optimize.over_tolerances", arguments.over_tolerances.then_some("true")),
    ];
    job.config.set_all(
        &flags.into_iter().filter_map(|(key, value)| Some((key, value?))).collect::<Vec<_>>(),
    )?;
    job.config.optimize.get_or_insert_default();
    let optimum = Optimum::find(&job.config, &job.progress)?;
    let heading = "# The quietest design that `sunjitter optimize` found.\n";
    job.folder.put(
        "best.toml",
        heading.to_owned() + &optimum.best_config().to_toml_in(job.folder.path()),
    )?;
    if let Some(piece) = &optimum.holes {
        let rows = piece
            .holes
            .iter()
            .map(|hole| [hole.center.x, hole.center.y, 2.0 * hole.radius].map(csv::number));
        job.folder
            .write("holes.csv", |out| csv::write(out, &["x_mm", "y_mm", "diameter_mm"], rows))?;
        job.folder.write("holes.dxf", |out| dxf::write(out, piece))?;
    }
    let mut findings = findings(&optimum);
    if job.draws() {
        findings.figures.push(pictures::optimize::before_and_after(&job.name, &optimum));
    }
    job.finish(&findings)
}

fn described(design: &Design) -> Value {
    let (mut fields, grating) = (json!(design.scores), &design.model.calibrator.grating);
    fields["worst_case_percent"] = json!(design.worst_percent);
    fields["smallest_hole_mm"] = json!(grating.smallest_diameter());
    fields["thinnest_web_mm"] = json!(grating.web);
    fields
}

fn findings(optimum: &Optimum) -> Findings {
    let (before, best) = (optimum.before.as_ref(), &optimum.best);
    let row = |label: &str, cell: &dyn Fn(&Design) -> Option<String>| {
        let [before, after] = [before, Some(best)]
            .map(|design| design.and_then(cell).unwrap_or_else(|| "none".to_owned()));
        vec![label.to_owned(), before, after]
    };
    let mut table = vec![["", "before", "after"].map(str::to_owned).to_vec()];
    for (bounds, _) in &optimum.values {
        table.push(row(bounds.key.name, &|design| {
            design.model.config.value_in_use(bounds.key).as_ref().map(to_text)
        }));
    }
    table.extend([
        row("Jitter, peak to peak", &|design| {
            Some(percent(design.scores.jitter_peak_to_peak_percent))
        }),
        row("Jitter, rms", &|design| Some(percent(design.scores.jitter_rms_percent))),
        row("Mean transmittance", &|design| Some(rounded(design.scores.mean_transmittance, 6))),
        row("Smallest hole (mm)", &|design| {
            Some(rounded(design.model.calibrator.grating.smallest_diameter(), 6))
        }),
        row("Thinnest web (mm)", &|design| {
            Some(design.model.calibrator.grating.web)
                .filter(|web| web.is_finite())
                .map(|web| rounded(web, 6))
        }),
    ]);
    if best.scores.detrend_degree > 0 {
        table.insert(
            table.len() - 3,
            row("Trend divided out", &|design| design.scores.trend_text()),
        );
    }
    let measure = if optimum.objective == Objective::Rms { "rms" } else { "peak to peak" };
    let over = if optimum.cases > 1 {
        format!(", in the worst of {} cases", counted(optimum.cases))
    } else {
        String::new()
    };
    if optimum.cases > 1 {
        table.push(row(&format!("Worst case, {measure}"), &|design| {
            design.worst_percent.map(percent)
        }));
    }
    let mut headline = vec![
        (
            "Least jitter",
            format!(
                "{} {measure}{over}{}",
                best.worst_percent.map(percent).unwrap_or_default(),
                best.scores.after_trend()
            ),
        ),
        ("Curves computed", counted(optimum.curves)),
    ];
    headline.extend(optimum.holes.as_ref().map(|piece| ("Holes to make", piece.describe())));
    let values: serde_json::Map<_, _> = optimum
        .values
        .iter()
        .map(|(bounds, value)| (bounds.key.name.to_owned(), json!(value)))
        .collect();
    let fields = json!({
        "objective": optimum.objective.name(),
        "values": values,
        "best": described(best),
        "before": before.map(described),
        "cases": optimum.cases,
        "curves": optimum.curves,
    });
    Findings { headline, table, fields, warnings: optimum.warnings.clone(), ..Findings::default() }
}
