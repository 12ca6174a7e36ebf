//! Many virtual units: how their figures spread, how many pass, and which tolerance is to blame.

mod statistics;

use serde::Serialize;

pub use statistics::{Distribution, Yield};

use super::passes::{Listed, PASSES_PER_SCALE, Pass, PassRange};
use super::unit::{Deviation, Unit, check_tolerances};
use super::{Measure, Outcome, Scores, Tally};
use crate::analysis::BandScores;
use crate::config::{Config, Tolerance, Variation};
use crate::instrument::Instrument;
use crate::progress::{Uncounted, check_cancelled};
use crate::sorting::Sort;
use crate::warning::Study;
use crate::{Error, Progress, Result, Warning, parallel};

/// Each tolerance is ranked by at most this many units that have no other error.
const RANKING_UNITS: usize = 100;

/// One virtual unit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BuiltUnit {
    /// Each toleranced key, and this unit's error in it.
    pub errors: Vec<(&'static str, f64)>,
    /// The figures of its continuous curve, on its worst pass if there are several.
    pub outcome: Outcome,
    /// Whether it meets every requirement.
    /// `None` if there is no requirement.
    pub passes: Option<bool>,
    /// Over a range of passes, the Sun's azimuth in the middle of its loudest.
    pub worst_azimuth_deg: Option<f64>,
    /// Its largest striping on any pass, if it can exist and the config has a `detectors` table.
    pub striping_percent: Option<f64>,
}

/// What one tolerance does by itself, as rms changes from the nominal design.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Effect {
    /// The tolerance's key.
    pub tolerance: &'static str,
    /// In percentage points.
    pub jitter_peak_to_peak_change_percent: f64,
    /// In percentage points.
    pub jitter_rms_change_percent: f64,
    /// Relative to the nominal transmittance.
    pub transmittance_change_percent: f64,
    /// The share of the units that could not exist.
    pub impossible_share: f64,
    /// In percentage points, if the config has a `detectors` table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub striping_change_percent: Option<f64>,
}

/// The result of [`tolerance`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Toleranced {
    /// The config, with its `tolerance` table.
    pub config: Config,
    /// How many passes each unit was judged on.
    pub passes: usize,
    /// The figures of the design with no errors.
    pub nominal: Scores,
    /// That design's striping, if the config has a `detectors` table.
    pub nominal_striping_percent: Option<f64>,
    /// That design's figures in each band. It is empty if the config has no `bands` table.
    pub nominal_bands: Vec<BandScores>,
    /// At least one of them can exist.
    pub units: Vec<BuiltUnit>,
    /// From the largest effect on the jitter down.
    pub ranking: Vec<Effect>,
    /// What a reader should know before trusting the numbers.
    pub warnings: Vec<Warning>,
}

/// Builds virtual units with the errors in the config's `[tolerance]`, or those given to
/// [`Config::tolerate`], and judges each by its true peaks.
///
/// # Errors
/// The config is bad, it has no tolerances, or no unit can exist.
pub fn tolerance(config: &Config, progress: &dyn Progress) -> Result<Toleranced> {
    let mut config = config.clone();
    config.tolerance.get_or_insert_default();
    toleranced(&config, progress).map_err(|error| config.locate(error))
}

fn toleranced(config: &Config, progress: &dyn Progress) -> Result<Toleranced> {
    let (settings, variations) =
        (config.tolerance.clone().unwrap_or_default(), &config.plans.variations[..]);
    let range =
        PassRange::new(config, "tolerance", settings.azimuth_deg.as_deref(), settings.year)?;
    let design = Instrument::new(config)?;
    let Listed { passes, warnings: of_passes, .. } = range.listed(&design, PASSES_PER_SCALE)?;
    let lot = Lot { design, settings, variations, passes, progress };
    let nominal = lot.judge(&Unit::default())?;
    check_tolerances(&lot.design, variations)?;
    let (count, few) = (lot.settings.units, lot.settings.units.min(RANKING_UNITS));
    progress.stage("units", count as u64);
    let units = lot.build(count, None)?;
    let mut warnings = [&nominal.outcome.warnings[..], &of_passes].concat();
    warnings.extend(about_impossible(&units)?);
    let mut tally = Tally::default();
    units.iter().for_each(|unit| tally.add(&unit.outcome.warnings));
    tally.complete(&mut warnings, count as u64, "units");
    Ok(Toleranced {
        config: config.clone(),
        passes: lot.passes.len(),
        nominal: nominal.outcome.scores.unwrap_or_default(),
        nominal_striping_percent: nominal.striping_percent,
        nominal_bands: nominal.outcome.bands.clone(),
        ranking: lot.rank(few)?,
        units,
        warnings,
    })
}

/// A design with its tolerances, and the passes that its units are judged on.
struct Lot<'a> {
    design: Instrument,
    settings: Tolerance,
    variations: &'a [Variation],
    passes: Vec<Pass>,
    progress: &'a dyn Progress,
}

impl Lot<'_> {
    /// One unit on all of the passes. The error is why it cannot exist.
    fn judge(&self, unit: &Unit) -> Result<BuiltUnit> {
        let evaluator = unit.evaluator(&self.design, &|built| Pass::tracks(&self.passes, built))?;
        let found = evaluator.converged(&Uncounted(self.progress))?;
        let outcome = Outcome::new(found.scores(), found.bands(), found.warnings.clone());
        let all =
            found.passes.iter().map(|pass| Some(pass.scores)).chain([outcome.resolved_scores()]);
        let loudest = &evaluator.directions.tracks[found.loudest()];
        Ok(BuiltUnit {
            errors: errors_of(unit),
            passes: all.map(|scores| passes(&self.settings, scores)).min().flatten(),
            worst_azimuth_deg: (self.passes.len() > 1).then(|| loudest.middle_deg()[1]),
            striping_percent: self.design.detectors.as_ref().map(|_| found.striping_percent()),
            outcome,
        })
    }

    /// The first `count` units, with all of their errors or with `only` one.
    fn build(&self, count: usize, only: Option<usize>) -> Result<Vec<BuiltUnit>> {
        let build = |number: usize| {
            check_cancelled(self.progress).ok()?;
            let unit = Unit::drawn(self.variations, self.settings.seed, number as u64);
            let unit = only.into_iter().fold(unit, Unit::only);
            let built = self.judge(&unit).unwrap_or_else(|error| BuiltUnit {
                errors: errors_of(&unit),
                outcome: Outcome::impossible(error),
                passes: passes(&self.settings, None),
                worst_azimuth_deg: None,
                striping_percent: None,
            });
            self.progress.advance(1);
            Some(built)
        };
        let units = parallel::map(count, build).into_iter().flatten().collect();
        check_cancelled(self.progress).map(|()| units)
    }

    /// What each tolerance does to `count` units that have no other error, from the largest effect down.
    ///
    /// An effect is a difference from the nominal design, in which a draft's errors mostly cancel.
    fn rank(mut self, count: usize) -> Result<Vec<Effect>> {
        self.design.is_draft = true;
        self.progress.stage("ranking", (count * self.variations.len()) as u64);
        let nominal = self.judge(&Unit::default())?;
        let effect = |(index, variation): (usize, &Variation)| {
            let (units, scores) =
                (self.build(count, Some(index))?, nominal.outcome.scores.unwrap_or_default());
            Ok(Effect::new(variation.subject.name(), &units, scores, nominal.striping_percent))
        };
        let mut ranking =
            self.variations.iter().enumerate().map(effect).collect::<Result<Vec<_>>>()?;
        ranking.order_by(|a, b| {
            b.jitter_peak_to_peak_change_percent.total_cmp(&a.jitter_peak_to_peak_change_percent)
        });
        Ok(ranking)
    }
}

fn errors_of(unit: &Unit) -> Vec<(&'static str, f64)> {
    let by_key = |(variation, deviation): &(Variation, Deviation)| match deviation {
        Deviation::By(error) => Some((variation.subject.name(), *error)),
        _ => None,
    };
    unit.errors.iter().filter_map(by_key).collect()
}

/// Warns of units that cannot exist, and refuses if none can.
fn about_impossible(units: &[BuiltUnit]) -> Result<Option<Warning>> {
    let reasons: Vec<&str> = units.iter().filter_map(|unit| unit.outcome.status.reason()).collect();
    let Some(reason) = reasons.first() else { return Ok(None) };
    if reasons.len() == units.len() {
        return Err(Error::at(
            "tolerance",
            format!("no unit can exist ({reason})"),
            "tighten the tolerances",
        ));
    }
    Ok(Some(Study::ImpossibleUnits { count: reasons.len(), reason: (*reason).to_owned() }.into()))
}

impl Effect {
    /// From units that have only this tolerance's errors.
    fn new(
        tolerance: &'static str,
        units: &[BuiltUnit],
        nominal: Scores,
        nominal_striping: Option<f64>,
    ) -> Self {
        let alone: Vec<Scores> = units.iter().filter_map(|unit| unit.outcome.scores).collect();
        let rms_from = |nominal: f64, values: &mut dyn Iterator<Item = f64>| {
            let squares = values.map(|value| (value - nominal).powi(2));
            (squares.sum::<f64>() / alone.len().max(1) as f64).sqrt()
        };
        let change = |measure: Measure| {
            rms_from(nominal.get(measure), &mut alone.iter().map(|scores| scores.get(measure)))
        };
        let mut stripings = units.iter().filter_map(|unit| unit.striping_percent);
        Self {
            tolerance,
            jitter_peak_to_peak_change_percent: change(Measure::PeakToPeak),
            jitter_rms_change_percent: change(Measure::Rms),
            transmittance_change_percent: 100.0 * change(Measure::MeanTransmittance)
                / nominal.mean_transmittance,
            impossible_share: 1.0 - alone.len() as f64 / units.len() as f64,
            striping_change_percent: nominal_striping.map(|from| rms_from(from, &mut stripings)),
        }
    }
}

impl Toleranced {
    /// How one figure is spread over the units that can exist.
    pub fn distribution(&self, measure: Measure) -> Distribution {
        Distribution::new(&self.sorted(measure))
    }

    /// How the striping is spread over them, if the config has a `detectors` table.
    pub fn striping_distribution(&self) -> Option<Distribution> {
        self.nominal_striping_percent.map(|_| Distribution::new(&self.sorted_striping()))
    }

    /// One figure of every unit that can exist, in rising order.
    pub(crate) fn sorted(&self, measure: Measure) -> Vec<f64> {
        self.sorted_by(&|unit| Some(unit.outcome.scores?.get(measure)))
    }

    pub(crate) fn sorted_striping(&self) -> Vec<f64> {
        self.sorted_by(&|unit| unit.striping_percent)
    }

    fn sorted_by(&self, figure: &dyn Fn(&BuiltUnit) -> Option<f64>) -> Vec<f64> {
        let mut values: Vec<f64> = self.units.iter().filter_map(figure).collect();
        values.sort_by(f64::total_cmp);
        values
    }

    /// The share of units that meet every requirement, or `None` if there is none.
    pub fn overall_yield(&self) -> Option<Yield> {
        let passed =
            self.units.iter().map(|unit| unit.passes.map(usize::from)).sum::<Option<usize>>()?;
        Some(Yield::new(passed, self.units.len()))
    }
}

fn passes(settings: &Tolerance, scores: Option<Scores>) -> Option<bool> {
    let [transmittance, peak_to_peak, rms] =
        [Measure::MeanTransmittance, Measure::PeakToPeak, Measure::Rms]
            .map(|measure| scores.map_or(f64::NAN, |scores| scores.get(measure)));
    let tests = [
        settings.max_jitter_peak_to_peak_percent.map(|most| peak_to_peak <= most),
        settings.max_jitter_rms_percent.map(|most| rms <= most),
        settings.min_transmittance.map(|least| transmittance >= least),
        settings.max_transmittance.map(|most| transmittance <= most),
    ];
    tests.into_iter().flatten().reduce(|all, next| all && next)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;
    use crate::testing::baseline;

    fn relative_spread(tolerance: &str, spread: &str) -> f64 {
        // A square of 21 by 21 holes, which are all inside the footprint at both samples.
        let design = [
            ("grating.pattern", "rectangular"),
            ("grating.width_mm", "60"),
            ("grating.height_mm", "60"),
            ("pass.samples", "2"),
        ];
        let config =
            baseline(&[&design[..], &[("tolerance.units", "2000"), (tolerance, spread)]].concat());
        let found =
            super::tolerance(&config, &()).unwrap().distribution(Measure::MeanTransmittance);
        found.standard_deviation / found.mean
    }

    #[test]
    fn zero_tolerances_give_the_nominal_curve() {
        let zero = [
            "grating.pitch_mm",
            "diffuser.tilt_deg",
            "each_hole.diameter_mm",
            "each_hole.position_mm",
        ]
        .map(|key| format!("tolerance.{key}"));
        let mut changes: Vec<_> = zero.iter().map(|key| (key.as_str(), "{ normal = 0 }")).collect();
        changes.push(("grating.open_fraction", "0.1008"));
        let config = baseline(&changes);
        let unit = Unit::drawn(&config.plans.variations, 1, 0)
            .evaluator(&Instrument::new(&config).unwrap(), &|built| Ok(vec![built.track()?]))
            .unwrap();
        assert_eq!(unit.curve(&()).unwrap(), Model::new(&config).unwrap().curve().unwrap());
    }

    #[test]
    fn the_spread_of_transmittance_matches_its_analytic_value() {
        // Area goes as diameter squared, and independent errors average over the 441 holes.
        for (tolerance, spread, expected) in [
            ("tolerance.grating.hole_diameter_mm", "{ normal = 0.01 }", 0.02),
            ("tolerance.each_hole.diameter_mm", "{ normal = 0.01 }", 0.02 / 21.0),
            ("tolerance.each_hole.diameter_mm", "{ uniform = 0.01 }", 0.02 / 21.0 / 3_f64.sqrt()),
        ] {
            assert!(
                (relative_spread(tolerance, spread) / expected - 1.0).abs() < 0.05,
                "{tolerance} {spread}"
            );
        }
        assert!(relative_spread("tolerance.each_hole.position_mm", "{ normal = 0.05 }") < 1e-14);
    }

    #[test]
    fn an_error_in_pitch_leaves_the_drilled_diameter() {
        let config = baseline(&[
            ("grating.open_fraction", "0.1008"),
            ("tolerance.grating.pitch_mm", "{ uniform = 0.1 }"),
        ]);
        let unit = Unit::drawn(&config.plans.variations, 1, 0)
            .evaluator(&Instrument::new(&config).unwrap(), &|built| Ok(vec![built.track()?]))
            .unwrap();
        assert_ne!(unit.instrument.grating.pitch_mm, config.grating.pitch_mm);
        assert_eq!(
            unit.calibrator.grating.radii,
            Model::new(&config).unwrap().evaluator.calibrator.grating.radii
        );
    }

    #[test]
    fn the_yield_is_that_of_the_true_peaks_whatever_the_samples() {
        let passed = |samples| {
            let config = baseline(&[
                ("grating.pitch_mm", "3.059236"),
                ("grating.rotation_deg", "27.622"),
                ("pass.samples", samples),
                ("tolerance.units", "60"),
                ("tolerance.max_jitter_peak_to_peak_percent", "0.125"),
                ("tolerance.grating.pitch_mm", "{ normal = 0.001 }"),
                ("tolerance.grating.rotation_deg", "{ uniform = 0.1 }"),
            ]);
            let study = tolerance(&config, &()).unwrap();
            assert_eq!(study.warnings, []);
            study.overall_yield().unwrap().passed
        };
        let truth = passed("6001");
        assert!((10..30).contains(&truth), "{truth}");
        assert_eq!(["2", "11", "97"].map(passed), [truth; 3]);
    }
}
