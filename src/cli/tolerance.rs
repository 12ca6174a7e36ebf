//! `sunjitter tolerance`.

use serde_json::json;

use super::Ending;
use super::job::{Common, Job};
use crate::Result;
use crate::config::{Subject, Tolerance};
use crate::report::{Findings, Product, csv, pictures};
use crate::study::tolerance::{Built, Distribution, Study};
use crate::study::{Outcome, Scores};
use crate::words::{counted, exact, percent, rounded};

/// Build many virtual units with the config's tolerances, and report their yield
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sunjitter tolerance design.toml --set 'tolerance.grating.pitch_mm={ normal = 0.002 }'"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub common: Common,
}

const PRODUCT: Product = Product {
    command: "tolerance",
    tables: &["tolerance.csv"],
    pictures: &["tolerance_distribution", "tolerance_yield", "tolerance_ranking"],
};

pub(super) fn execute(arguments: &Arguments) -> Result<Ending> {
    let mut job = arguments.common.job(PRODUCT, &[])?;
    let study = Study::new(&job.config, &job.progress)?;
    job.config.tolerance.get_or_insert_default();
    write_units(&mut job, &study)?;
    let mut findings =
        findings(&study, &requirement(&job.config.tolerance.clone().unwrap_or_default()));
    if job.draws() {
        findings.figures = pictures::tolerance::figures(&job.name, &study);
    }
    job.finish(&findings)
}

fn write_units(job: &mut Job, study: &Study) -> Result<()> {
    let subjects =
        job.config.plans.variations.iter().map(|variation| variation.subject).enumerate();
    let keys: Vec<(usize, String)> = subjects
        .filter(|(_, subject)| matches!(subject, Subject::Key(_)))
        .map(|(index, key)| (index, format!("{}_error", key.name())))
        .collect();
    let [status, notes @ ..] = Outcome::COLUMNS;
    let header: Vec<&str> = ["unit"]
        .into_iter()
        .chain(keys.iter().map(|(_, name)| name.as_str()))
        .chain(Scores::COLUMNS)
        .chain([status, "passes"])
        .chain(notes)
        .collect();
    let row = |(unit, number): (&Built, u64)| {
        let errors = keys.iter().map(|(index, _)| csv::number(unit.errors[*index]));
        let passes = unit.passes.map(|passes| passes.to_string()).unwrap_or_default();
        let [status, notes @ ..] = unit.outcome.cells();
        [number.to_string()]
            .into_iter()
            .chain(errors)
            .chain(unit.outcome.score_cells())
            .chain([status, passes])
            .chain(notes)
            .collect::<Vec<_>>()
    };
    job.folder.write("tolerance.csv", |out| {
        csv::write(out, &header, study.units.iter().zip(1..).map(row))
    })
}

/// What a unit must meet to pass.
fn requirement(settings: &Tolerance) -> String {
    let limits = [
        ("peak to peak ≤", settings.max_jitter_peak_to_peak_percent, "%"),
        ("rms ≤", settings.max_jitter_rms_percent, "%"),
        ("transmittance ≥", settings.min_transmittance, ""),
        ("transmittance ≤", settings.max_transmittance, ""),
    ];
    let stated = |(what, limit, unit): (&str, Option<f64>, &str)| {
        Some(format!("{what} {}{unit}", exact(limit?)))
    };
    limits.into_iter().filter_map(stated).collect::<Vec<_>>().join(" and ")
}

fn findings(study: &Study, requirement: &str) -> Findings {
    let spreads = [0, 1, 2].map(|score| Distribution::new(&study.sorted(score)));
    let spread = |score: usize, show: &dyn Fn(f64) -> String| {
        let [nominal, low, high] = [
            study.nominal.values()[score],
            spreads[score].percentile_5,
            spreads[score].percentile_95,
        ]
        .map(show);
        format!("{nominal} nominal; 90% of units from {low} to {high}")
    };
    let passing = study.overall_yield().map_or_else(
        || "no requirement: set tolerance.max_jitter_peak_to_peak_percent".to_owned(),
        |found| {
            format!(
                "{:.1}% (95% confidence: {:.1}% to {:.1}%) have {requirement}",
                100.0 * found.fraction,
                100.0 * found.low_95,
                100.0 * found.high_95
            )
        },
    );
    let mut headline = vec![
        ("Units", counted(study.units.len())),
        ("Yield", passing),
        ("Jitter, peak to peak", spread(1, &percent)),
        ("Jitter, rms", spread(2, &percent)),
        ("Mean transmittance", spread(0, &|value| rounded(value, 5))),
    ];
    headline.extend(study.nominal.trend_text().map(|text| ("Trend divided out", text)));
    let mut table = vec![
        ["tolerance", "moves peak to peak by", "moves transmittance by"]
            .map(str::to_owned)
            .to_vec(),
    ];
    table.extend(study.ranking.iter().map(|effect| {
        let [jitter, light] =
            [effect.jitter_peak_to_peak_change_percent, effect.transmittance_change_percent]
                .map(|size| format!("{size:.4}"));
        vec![effect.tolerance.to_owned(), format!("{jitter} points"), format!("{light}%")]
    }));
    let mut fields = json!({ "units": study.units.len(), "yield": study.overall_yield(), "nominal": study.nominal, "ranking": study.ranking });
    for (name, spread) in Scores::COLUMNS.into_iter().zip(spreads) {
        fields["distribution"][name] = json!(spread);
    }
    Findings { headline, table, fields, warnings: study.warnings.clone(), ..Findings::default() }
}
