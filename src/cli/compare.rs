//! `sunjitter compare`.

use serde_json::json;

use super::Ending;
use super::job::Common;
use crate::report::{Findings, Product, csv, pictures};
use crate::study::compare::{Comparison, Ladder, Rung};
use crate::words::{counted, duration, percent, round_to};
use crate::{Model, Result};

/// Compare three Monte Carlo samplers with the exact curve, in error and in cost
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sunjitter compare design.toml --set monte_carlo.rays=2e6")]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

const PRODUCT: Product = Product {
    command: "compare",
    tables: &["compare.csv"],
    pictures: &["compare_estimates", "compare_z_scores", "compare_convergence"],
};

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &[])?;
    job.config.monte_carlo.get_or_insert_default();
    let study = Comparison::new(&Model::new(&job.config)?, &job.progress)?;
    let row = |(ladder, Rung { check, rays, seconds }): (&Ladder, &Rung)| {
        let errors = [
            check.standard_error(),
            check.rms(|point| point.estimate - point.exact),
            check.rms(|point| point.z_score),
        ];
        let numbers = [rays.round(), *seconds].into_iter().chain(errors).chain([check.largest_z()]);
        [ladder.sampler.name().to_owned()]
            .into_iter()
            .chain(numbers.map(csv::number))
            .collect::<Vec<_>>()
    };
    let rows = study
        .ladders
        .iter()
        .flat_map(|ladder| ladder.rungs.iter().map(move |rung| (ladder, rung)))
        .map(row);
    let header =
        ["sampler", "rays", "seconds", "standard_error", "rms_error", "rms_z", "largest_z"];
    job.folder.write("compare.csv", |out| csv::write(out, &header, rows))?;
    let mut findings = findings(&study);
    if job.draws() {
        findings.figures = pictures::compare::figures(&job.name, &study);
    }
    job.finish(&findings)
}

fn findings(study: &Comparison) -> Findings {
    let samples = counted(study.curve.samples.len());
    let headline = vec![
        (
            "Jitter, rms",
            percent(study.curve.jitter_rms_percent) + &study.curve.scores().after_trend(),
        ),
        (
            "Exact engine",
            format!("{} for {samples} samples, measured", duration(study.exact_seconds)),
        ),
        (
            "Target",
            study.target.map_or_else(
                || "none: the curve is flat".to_owned(),
                |target| format!("a standard error of {target:.1e}, 1% of the rms jitter"),
            ),
        ),
    ];
    let mut table = vec![
        ["sampler", "slope", "rays a sample", "whole curve", "times exact", "basis"]
            .map(str::to_owned)
            .to_vec(),
    ];
    for ladder in &study.ladders {
        let cost = ladder.cost.map_or([""; 4].map(str::to_owned), |cost| {
            let basis = if cost.extrapolated {
                "extrapolated beyond the ladder"
            } else {
                "within the ladder; time scaled to all samples"
            };
            [
                format!("{:.1e}", cost.rays_per_sample),
                duration(cost.curve_seconds),
                counted(round_to(cost.times_exact, 2).round()),
                basis.to_owned(),
            ]
        });
        table.push(
            [
                &[ladder.sampler.name().to_owned(), format!("{:.2}", ladder.by_rays.slope)][..],
                &cost,
            ]
            .concat(),
        );
    }
    let at_odds: Vec<&str> = study
        .ladders
        .iter()
        .filter(|ladder| !ladder.top().check.agrees)
        .map(|ladder| ladder.sampler.name())
        .collect();
    let sentence = if at_odds.is_empty() {
        "Every sampler agrees with the exact curve at its most rays.".to_owned()
    } else {
        format!("The exact curve DISAGREES with: {}.", at_odds.join(", "))
    };
    let described = |ladder: &Ladder| {
        json!({
            "sampler": ladder.sampler.name(),
            "agrees": ladder.top().check.agrees,
            "slope_against_rays": ladder.by_rays.slope,
            "slope_against_time": ladder.by_time.slope,
            "cost": ladder.cost,
        })
    };
    let samplers: Vec<_> = study.ladders.iter().map(described).collect();
    let fields = json!({ "exact_seconds": study.exact_seconds, "target_standard_error": study.target, "samplers": samplers });
    Findings {
        headline,
        table,
        fields,
        verdict: Some((at_odds.is_empty(), sentence)),
        warnings: study.curve.warnings.clone(),
        ..Findings::default()
    }
}
