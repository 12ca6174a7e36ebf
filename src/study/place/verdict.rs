//! What the exact engine says of a grating, on passes that the search did not use.

use rayon::prelude::*;
use serde::Serialize;

use super::BEYOND_DEG;
use super::lessons::evenly;
use crate::config::{ApertureKind, Config, Files, Key};
use crate::progress::{Uncounted, go_on};
use crate::study::Scores;
use crate::study::passes::Band;
use crate::study::survey::Survey;
use crate::study::unit::Unit;
use crate::{Progress, Result, Warning};

/// Passes for each detail of the ripple: within the range as drawn, and in every other case.
const FINE_STEPS: f64 = 5.0;
const STEPS: f64 = 2.5;

/// Small errors of the kind that any build has, and of the Sun: the Earth's orbit changes its size
/// by 1.7% either way, and its limb darkening differs by 0.2 between bands.
const MISALIGNMENTS: [(&str, Size); 7] = [
    ("aperture.diameter_mm", Size::By(0.1)),
    ("diffuser.distance_mm", Size::By(0.2)),
    ("grating.rotation_deg", Size::By(0.05)),
    ("grating.offset_x_mm", Size::By(0.1)),
    ("grating.offset_y_mm", Size::By(0.1)),
    ("sun.diameter_deg", Size::Share(0.017)),
    ("sun.limb_darkening", Size::By(0.2)),
];

#[derive(Clone, Copy)]
enum Size {
    By(f64),
    Share(f64),
}

/// The jitter of one pass.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PassJitter {
    /// The pass's shift in azimuth. For a year, it is the angle at mid-pass that the seasons move most.
    pub azimuth_deg: f64,
    /// The figures of its continuous curve, for the worst detector.
    #[serde(flatten)]
    pub scores: Scores,
}

/// How quiet a grating is.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The loudest pass of the range.
    pub worst: PassJitter,
    /// The loudest within 3° beyond its ends, if the Sun can shine from there.
    pub worst_beyond: Option<PassJitter>,
    /// The worst peak-to-peak jitter of the range at the limits of the tolerances, if it was placed over them.
    pub worst_over_tolerances_percent: Option<f64>,
    /// The mean over the range.
    pub mean_transmittance: f64,
    /// The least metal between two holes, on either face.
    pub thinnest_web_mm: f64,
    /// Every pass that was judged, in order of azimuth.
    #[serde(skip)]
    pub passes: Vec<PassJitter>,
}

/// What one small error does by itself.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Misalignment {
    /// The key that is in error.
    pub key: &'static str,
    /// By how much, either way.
    pub error: f64,
    /// The worst jitter of the range, the worse way.
    pub jitter_peak_to_peak_percent: f64,
}

pub(super) struct Judge<'a> {
    pub band: &'a Band,
    pub files: &'a Files,
    pub progress: &'a dyn Progress,
}

fn loudest(passes: &[PassJitter]) -> Option<PassJitter> {
    let jitter = |pass: &PassJitter| pass.scores.jitter_peak_to_peak_percent;
    passes.iter().copied().max_by(|a, b| jitter(a).total_cmp(&jitter(b)))
}

impl Judge<'_> {
    fn passes(
        &self,
        design: &Config,
        unit: &Unit,
        [from, to]: [f64; 2],
        per_detail: f64,
    ) -> Result<(Vec<PassJitter>, Vec<Warning>)> {
        let (places, config) =
            (evenly(from, to, self.band.detail_deg / per_detail), unit.config(design)?);
        let mut survey = Survey::resolving(
            &config,
            self.files,
            self.band.tracks(&places, &config, self.files)?,
        )?;
        unit.drill(design, &mut survey.calibrator)?;
        let (each, warnings) = survey.converged(&Uncounted(self.progress))?;
        let pass = |(azimuth_deg, scores)| PassJitter { azimuth_deg, scores };
        Ok((places.into_iter().zip(each).map(pass).collect(), warnings))
    }

    fn worst_percent(&self, design: &Config, unit: &Unit) -> Result<f64> {
        let passes = self.passes(design, unit, self.band.ends(), STEPS).map(|(passes, _)| passes);
        self.progress.advance(1);
        Ok(loudest(&passes?).map_or(0.0, |pass| pass.scores.jitter_peak_to_peak_percent))
    }

    /// `units` are those at the limits of the tolerances, if any count.
    pub fn standing(
        &self,
        design: &Config,
        web_mm: f64,
        units: &[Unit],
    ) -> Result<(Standing, Vec<Warning>)> {
        self.progress.stage("judging", units.len() as u64);
        let ([low, high], drawn) = (self.band.ends(), Unit::default());
        let (within, warnings) = self.passes(design, &drawn, [low, high], FINE_STEPS)?;
        let near = self.band.detail_deg.min(BEYOND_DEG) / FINE_STEPS;
        let mut rough = design.clone();
        rough.sun.tolerance = rough.sun.tolerance.max(Config::default().sun.tolerance);
        let [below, above] = [[low - BEYOND_DEG, low - near], [high + near, high + BEYOND_DEG]]
            .map(|ends| {
                self.passes(&rough, &drawn, ends, STEPS).map_or(Vec::new(), |(passes, _)| passes)
            });
        let at_limits: Vec<Result<f64>> =
            units.par_iter().map(|unit| self.worst_percent(design, unit)).collect();
        let at_limits = at_limits.into_iter().collect::<Result<Vec<_>>>()?;
        go_on(self.progress)?;
        let worst = loudest(&within).unwrap_or(within[0]);
        let standing = Standing {
            worst,
            worst_beyond: loudest(&[&below[..], &above].concat()),
            worst_over_tolerances_percent: at_limits
                .into_iter()
                .reduce(f64::max)
                .map(|most| most.max(worst.scores.jitter_peak_to_peak_percent)),
            mean_transmittance: Scores::worst_of(within.iter().map(|pass| pass.scores))
                .mean_transmittance,
            thinnest_web_mm: web_mm,
            passes: [below, within, above].concat(),
        };
        Ok((standing, warnings))
    }

    /// From the worst down. One that the design cannot have either way is left out.
    pub fn misalignments(&self, design: &Config) -> Result<Vec<Misalignment>> {
        self.progress.stage("misalignments", 2 * MISALIGNMENTS.len() as u64);
        let effect = |&(name, size): &(&str, Size)| {
            // A stop's depth is what sets its lever, and the plate's distance changes nothing.
            let is_stop =
                name == "diffuser.distance_mm" && design.aperture.kind == ApertureKind::Stop;
            let key = Key::named(if is_stop { "aperture.depth_mm" } else { name }).ok()?;
            let value = design
                .value_in_use(key)?
                .as_float()
                .filter(|_| key.table() != "sun" || design.sun.diameter_deg > 0.0)?;
            let error = match size {
                Size::By(error) => error,
                Size::Share(share) => crate::words::round_to(share * value, 2),
            };
            let jitter = |sign: f64| {
                let mut changed = design.clone();
                key.store(&mut changed, Some(&(value + sign * error).into())).ok()?;
                self.worst_percent(&changed, &Unit::default()).ok()
            };
            let worse = [-1.0, 1.0].into_iter().filter_map(jitter).reduce(f64::max)?;
            Some(Misalignment { key: key.name, error, jitter_peak_to_peak_percent: worse })
        };
        let mut all: Vec<Misalignment> = MISALIGNMENTS.par_iter().filter_map(effect).collect();
        all.sort_by(|a, b| b.jitter_peak_to_peak_percent.total_cmp(&a.jitter_peak_to_peak_percent));
        go_on(self.progress).map(|()| all)
    }
}
