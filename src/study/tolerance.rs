//! Many virtual units: how their figures spread, how many pass, and which tolerance is to blame.

use rayon::prelude::*;
use serde::Serialize;
use statrs::distribution::{Beta, ContinuousCDF};

use super::cases::Case;
use super::passes::{Listed, Pass, Range};
use super::survey::Survey;
use super::unit::{Deviation, Unit, check_tolerances};
use super::{Measure, Outcome, Scores, Status, Tally};
use crate::config::Files;
use crate::config::{Config, Tolerance};
use crate::progress::{Uncounted, go_on};
use crate::words::counted;
use crate::{Error, Progress, Result, Warning, WarningKind};

/// Each tolerance is ranked by at most this many units that have no other error.
const RANKING_UNITS: usize = 100;

/// A continuous range has this many passes for each detail of the ripple, which finds its worst to about 1%.
const STEPS_PER_DETAIL: f64 = 2.5;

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
}

/// A share of units, and its 95% Clopper–Pearson interval.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Yield {
    /// How many units pass.
    pub passed: usize,
    /// Their share.
    pub fraction: f64,
    /// The interval's lower end.
    pub low_95: f64,
    /// Its upper end.
    pub high_95: f64,
}

impl Yield {
    pub(crate) fn new(passed: usize, units: usize) -> Self {
        // The lowest share that gives so many passes 2.5% of the time.
        let lowest = |passes: usize| {
            let Ok(beta) = Beta::new(passes as f64, (units - passes + 1) as f64) else {
                return 0.0;
            };
            (1..=40)
                .map(|k| 0.5_f64.powi(k))
                .fold(0.0, |low, step| if beta.cdf(low + step) < 0.025 { low + step } else { low })
        };
        Self {
            passed,
            fraction: passed as f64 / units as f64,
            low_95: lowest(passed),
            high_95: 1.0 - lowest(units - passed),
        }
    }
}

/// How one figure is spread over the units.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Distribution {
    /// The mean.
    pub mean: f64,
    /// The sample standard deviation.
    pub standard_deviation: f64,
    /// The lowest.
    pub min: f64,
    /// One unit in twenty is lower.
    pub percentile_5: f64,
    /// Half are lower.
    pub median: f64,
    /// One unit in twenty is higher.
    pub percentile_95: f64,
    /// The highest.
    pub max: f64,
}

impl Distribution {
    /// Of at least one value, in rising order.
    fn new(sorted: &[f64]) -> Self {
        let (count, first) = (sorted.len() as f64, sorted[0]);
        let mean = first + sorted.iter().map(|value| value - first).sum::<f64>() / count;
        let variance =
            sorted.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
        let [min, percentile_5, median, percentile_95, max] =
            [0.0, 0.05, 0.5, 0.95, 1.0].map(|share| {
                let place = share * (count - 1.0);
                sorted[place as usize]
                    + (sorted[place.ceil() as usize] - sorted[place as usize]) * place.fract()
            });
        Self {
            mean,
            standard_deviation: variance.sqrt(),
            min,
            percentile_5,
            median,
            percentile_95,
            max,
        }
    }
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
    let (mut config, files) = (config.clone(), Files::default());
    let settings = config.tolerance.get_or_insert_default().clone();
    let (config, variations) = (&config, &config.plans.variations);
    let range = Range::new("tolerance", settings.azimuth_deg.as_deref(), settings.year);
    let listed = range.and_then(|range| range.listed(config, &files, STEPS_PER_DETAIL));
    let Listed { passes: range, mut warnings, .. } =
        listed.map_err(|error| config.locate(error))?;
    let judge = |unit: Unit| judge(config, &files, unit, &range, &Uncounted(progress));
    let drawing = judge(Unit::default()).map_err(|error| config.locate(error))?;
    check_tolerances(config)?;
    let nominal = drawing.outcome.scores.unwrap_or_default();
    warnings.splice(..0, drawing.outcome.warnings);
    let few = settings.units.min(RANKING_UNITS);
    progress.stage("units", (settings.units + few * variations.len()) as u64);
    let drawn = |number: usize| Unit::drawn(variations, settings.seed, number as u64);
    let try_out = |unit: Unit| {
        go_on(progress)?;
        let by_key =
            variations.iter().zip(&unit.deviations).filter_map(|(variation, deviation)| {
                if let Deviation::By(error) = *deviation {
                    Some((variation.subject.name(), error))
                } else {
                    None
                }
            });
        let errors = by_key.collect();
        let Judged { outcome, each, worst_azimuth_deg } =
            judge(unit).unwrap_or_else(|error| Judged {
                outcome: Outcome::impossible(error),
                each: Vec::new(),
                worst_azimuth_deg: None,
            });
        progress.advance(1);
        go_on(progress)?;
        let all = each.into_iter().map(Some).chain([outcome.resolved_scores()]);
        let passes = all.map(|scores| passes(&settings, scores)).min().flatten();
        Ok(BuiltUnit { errors, outcome, passes, worst_azimuth_deg })
    };
    let units =
        (0..settings.units).into_par_iter().map(drawn).map(try_out).collect::<Result<Vec<_>>>()?;
    let reasons: Vec<&String> = units
        .iter()
        .filter_map(|unit| {
            if let Status::Impossible(reason) = &unit.outcome.status { Some(reason) } else { None }
        })
        .collect();
    if let Some(reason) = reasons.first() {
        if reasons.len() == units.len() {
            return Err(config.locate(Error::at(
                "tolerance",
                format!("no unit can exist ({reason})"),
                "tighten the tolerances",
            )));
        }
        let doubt = format!(
            "{} units cannot exist, and count as failures (the first: {reason})",
            counted(reasons.len())
        );
        warnings.push(Warning::new(
            WarningKind::Other,
            doubt,
            "Tighten that tolerance, or move the design from its limit",
        ));
    }
    let mut tally = Tally::default();
    units.iter().for_each(|unit| tally.add(&unit.outcome.warnings));
    tally.complete(&mut warnings, units.len() as u64, "units");
    let effect = |index: usize| {
        let alone = (0..few).into_par_iter().map(|number| try_out(drawn(number).only(index)));
        Ok(Effect::new(
            variations[index].subject.name(),
            &alone.collect::<Result<Vec<_>>>()?,
            nominal,
        ))
    };
    let mut ranking = (0..variations.len()).map(effect).collect::<Result<Vec<_>>>()?;
    ranking.sort_by(|a, b| {
        b.jitter_peak_to_peak_change_percent.total_cmp(&a.jitter_peak_to_peak_change_percent)
    });
    Ok(Toleranced {
        config: config.clone(),
        passes: range.len(),
        nominal,
        units,
        ranking,
        warnings,
    })
}

/// One unit on all of its passes.
struct Judged {
    outcome: Outcome,
    /// Each pass's figures, if there are several.
    each: Vec<Scores>,
    worst_azimuth_deg: Option<f64>,
}

fn judge(
    design: &Config,
    files: &Files,
    unit: Unit,
    range: &[Pass],
    progress: &dyn Progress,
) -> Result<Judged> {
    if let &[pass] = range {
        let (outcome, _) =
            Outcome::with_curve(&Case { unit, pass }.model(design, files)?, progress)?;
        return Ok(Judged { outcome, each: Vec::new(), worst_azimuth_deg: None });
    }
    let config = unit.config(design)?;
    let mut survey = Survey::resolving(&config, files, Pass::sketches(range, &config, files)?)?;
    unit.drill(design, &mut survey.calibrator)?;
    let (each, warnings) = survey.converged(progress)?;
    let jitter = |index: &usize| each[*index].jitter_peak_to_peak_percent;
    let loudest = (0..each.len()).max_by(|a, b| jitter(a).total_cmp(&jitter(b)));
    Ok(Judged {
        outcome: Outcome::new(Scores::worst_of(each.iter().copied()), warnings),
        worst_azimuth_deg: loudest.map(|index| survey.tracks[index].middle_deg()[1]),
        each,
    })
}

impl Effect {
    /// From units that have only this tolerance's errors.
    fn new(tolerance: &'static str, units: &[BuiltUnit], nominal: Scores) -> Self {
        let alone: Vec<Scores> = units.iter().filter_map(|unit| unit.outcome.scores).collect();
        let change = |measure: Measure| {
            let squares =
                alone.iter().map(|scores| (scores.get(measure) - nominal.get(measure)).powi(2));
            (squares.sum::<f64>() / alone.len().max(1) as f64).sqrt()
        };
        Self {
            tolerance,
            jitter_peak_to_peak_change_percent: change(Measure::PeakToPeak),
            jitter_rms_change_percent: change(Measure::Rms),
            transmittance_change_percent: 100.0 * change(Measure::MeanTransmittance)
                / nominal.mean_transmittance,
            impossible_share: 1.0 - alone.len() as f64 / units.len() as f64,
        }
    }
}

impl Toleranced {
    /// How one figure is spread over the units that can exist.
    pub fn distribution(&self, measure: Measure) -> Distribution {
        Distribution::new(&self.sorted(measure))
    }

    /// One figure of every unit that can exist, in rising order.
    pub(crate) fn sorted(&self, measure: Measure) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.units.iter().filter_map(|unit| Some(unit.outcome.scores?.get(measure))).collect();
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
        let unit = Case { unit: Unit::drawn(&config.plans.variations, 1, 0), ..Case::default() }
            .model(&config, &Files::default())
            .unwrap();
        assert_eq!(unit.curve().unwrap(), Model::new(&config).unwrap().curve().unwrap());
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
        let unit = Case { unit: Unit::drawn(&config.plans.variations, 1, 0), ..Case::default() }
            .model(&config, &Files::default())
            .unwrap();
        assert_ne!(unit.config.grating.pitch_mm, config.grating.pitch_mm);
        assert_eq!(
            unit.calibrator.grating.radii,
            Model::new(&config).unwrap().calibrator.grating.radii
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

    #[test]
    fn intervals_match_the_binomial_tails() {
        let (all, half) = (Yield::new(100, 100), Yield::new(5, 10));
        assert!((all.low_95 - 0.025_f64.powf(0.01)).abs() < 1e-9 && all.high_95 == 1.0);
        assert!((half.low_95 - 0.187_086).abs() < 1e-6 && (half.high_95 - 0.812_914).abs() < 1e-6);
    }
}
