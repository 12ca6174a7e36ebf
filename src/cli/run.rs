//! `sunjitter run`.

use serde_json::json;

use super::Ending;
use super::job::Common;
use crate::analysis::Spectrum;
use crate::report::{Findings, Product, animation, csv, pictures};
use crate::store::Folder;
use crate::study::Progress;
use crate::words::{counted, percent, rounded};
use crate::{CrossCheck, Curve, Model, Result};

/// Compute a calibrator's jitter curve, plot it, and check it by Monte Carlo
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter run design.toml --set sun.diameter_deg=0.533 --out results"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

const PRODUCT: Product =
    Product { command: "run", tables: &["curve.csv"], pictures: &["jitter", "plate", "spectrum"] };

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &[])?;
    if job.config.monte_carlo.is_some() {
        job.folder.reserve(&["monte_carlo.csv"])?;
    }
    let (model, progress) = (Model::new(&job.config)?, &job.progress);
    progress.stage("curve", model.track.positions.len() as u64);
    let curve = model.curve_ticking(&|done| progress.advance(done))?;
    let check = job.config.monte_carlo.as_ref().map(|settings| {
        progress.stage("Monte Carlo", CrossCheck::steps(settings, curve.samples.len()));
        model.cross_check_ticking(&curve, settings, &|done| progress.advance(done))
    });
    let spectrum = Spectrum::new(&curve);
    let mut findings = findings(&model, &curve, spectrum.peak_hz.map(f64::recip));
    write_curve(&mut job.folder, &curve)?;
    if let Some(check) = &check {
        let rows = check
            .points
            .iter()
            .map(|p| [p.time_s, p.exact, p.estimate, p.standard_error, p.z_score].map(csv::number));
        job.folder.write("monte_carlo.csv", |out| {
            csv::write(out, &["time_s", "exact", "estimate", "standard_error", "z_score"], rows)
        })?;
        add_check(&mut findings, &curve, check);
    }
    if job.draws() {
        findings.figures = vec![
            pictures::curve::jitter(&job.name, &curve, check.as_ref()),
            pictures::plate::plate(&job.name, &model),
            pictures::curve::spectrum(&job.name, &spectrum),
        ];
        findings.animation = Some(animation(&model, &curve));
    }
    job.finish(&findings)
}

fn write_curve(folder: &mut Folder, curve: &Curve) -> Result<()> {
    let header =
        ["time_s", "elevation_deg", "azimuth_deg", "signal_mm2", "transmittance", "jitter_percent"];
    let rows = curve.samples.iter().map(|s| {
        [s.time_s, s.elevation_deg, s.azimuth_deg, s.signal_mm2, s.transmittance, s.jitter_percent]
            .map(csv::number)
    });
    folder.write("curve.csv", |out| csv::write(out, &header, rows))
}

fn findings(model: &Model, curve: &Curve, period_s: Option<f64>) -> Findings {
    let mut headline = vec![
        ("Mean transmittance", rounded(curve.mean_transmittance, 6)),
        ("Jitter, peak to peak", percent(curve.jitter_peak_to_peak_percent)),
        ("Jitter, rms", percent(curve.jitter_rms_percent)),
        (
            "Ripple period",
            period_s.map_or_else(
                || "none within the pass".to_owned(),
                |period| format!("{} s", rounded(period, 3)),
            ),
        ),
    ];
    headline.splice(3..3, curve.scores().trend_text().map(|text| ("Trend divided out", text)));
    if curve.disc_directions > 1 {
        headline.push((
            "Solar disc",
            format!(
                "{} directions, estimated error {:.1e}",
                counted(curve.disc_directions),
                curve.disc_error
            ),
        ));
    }
    if let Some(start) = &model.track.start {
        headline.push((
            "Pass starts at",
            if start.ends_with('Z') { start.clone() } else { format!("{start}° from orbit noon") },
        ));
    }
    let mut fields = json!(curve.scores());
    fields["ripple_period_s"] = json!(period_s);
    fields["samples"] = json!(curve.samples.len());
    fields["pass_start"] = json!(model.track.start);
    fields["solar_disc"] =
        json!({ "directions": curve.disc_directions, "estimated_error": curve.disc_error });
    fields["monte_carlo"] = json!(null);
    Findings { headline, fields, warnings: curve.warnings.clone(), ..Findings::default() }
}

fn add_check(findings: &mut Findings, curve: &Curve, check: &CrossCheck) {
    let (points, largest, limit) = (check.points.len(), check.largest_z(), check.z_limit);
    let sentence = if check.agrees {
        format!(
            "Monte Carlo agrees: the largest |z| of {points} points is {largest:.1}, against a limit of {limit:.1}."
        )
    } else if largest > limit {
        format!(
            "Monte Carlo DISAGREES: the largest |z| of {points} points is {largest:.1}, over the limit of {limit:.1}."
        )
    } else {
        format!(
            "Monte Carlo DISAGREES: its {points} points lie to one side of the curve more than chance allows."
        )
    };
    findings.verdict = Some((check.agrees, sentence));
    findings.warnings.extend(check.warning(curve));
    findings.fields["monte_carlo"] = json!({
        "agrees": check.agrees,
        "largest_z": largest,
        "z_limit": limit,
        "standard_error": check.standard_error(),
        "points": points,
        "rays": check.rays,
    });
}
