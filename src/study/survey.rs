//! One calibrator on many passes, which share the work of the solar disc.

use nalgebra::Vector3;
use rayon::prelude::*;

use super::Scores;
use super::outcome::too_fine;
use crate::analysis::{Jitter, striping_percent};
use crate::calibrator::Calibrator;
use crate::config::{Config, Files};
use crate::model::sampling::{Detail, Sampled, finer};
use crate::model::{Setup, Shone, Source, Suns, doubts};
use crate::pass::Track;
use crate::{Progress, Result, Warning, limits};

/// A pass is given at most this many samples to resolve its ripple.
const MOST_SAMPLES: u64 = 1_000_000;

/// Steps are made this much shorter than needed, since a curved pass's are not all alike.
const STEP_MARGIN: f64 = 1.2;

pub(super) struct Survey<'a> {
    config: &'a Config,
    pub calibrator: Calibrator,
    /// They have as many samples each.
    pub tracks: Vec<Track>,
    directions: Vec<Vector3<f64>>,
}

/// Into how many parts each step must be cut for the peaks to be found, on passes of `count` samples.
pub(super) fn parts_to_resolve(setup: Setup<'_>, count: usize) -> usize {
    // A trend must leave some of the samples free.
    let for_trend = (setup.config.analysis.detrend_degree + 1) as f64 / (count - 1) as f64;
    let (detail, passes) =
        (Detail::new(setup.calibrator, 0.0), setup.suns.directions.chunks(count));
    let most = MOST_SAMPLES.min((limits::SAMPLES / passes.len()) as u64);
    let factor = passes.map(|pass| detail.widest_step(pass)).fold(for_trend, f64::max);
    let parts = (STEP_MARGIN * factor).ceil();
    if factor <= 1.0 || finer(count, parts) > most { 1 } else { parts as usize }
}

impl<'a> Survey<'a> {
    pub fn new(config: &'a Config, files: &Files, tracks: Vec<Track>) -> Result<Self> {
        config.check()?;
        let directions: Vec<_> = tracks.iter().flat_map(Track::directions).collect();
        let suns = Suns { directions: &directions, source: Source::Tracks(&tracks) };
        let calibrator = suns.calibrator(&config.hardware(files)?)?;
        Ok(Self { config, calibrator, tracks, directions })
    }

    /// With samples enough to find the peaks from.
    pub fn resolving(config: &'a Config, files: &Files, tracks: Vec<Track>) -> Result<Self> {
        let rough = Self::new(config, files, tracks)?;
        match parts_to_resolve(rough.setup(), rough.samples()) {
            1 => Ok(rough),
            parts => Self::new(
                config,
                files,
                rough.tracks.into_iter().map(|track| track.divided(parts)).collect(),
            ),
        }
    }

    /// How many each pass has.
    pub fn samples(&self) -> usize {
        self.tracks[0].positions.len()
    }

    pub fn setup(&self) -> Setup<'_> {
        let suns = Suns { directions: &self.directions, source: Source::Tracks(&self.tracks) };
        Setup { config: self.config, calibrator: &self.calibrator, suns }
    }

    pub fn sampled<'s>(&'s self, shone: &'s Shone, pass: usize) -> Sampled<'s> {
        Sampled::of_track(self.setup(), shone, &self.tracks[pass], pass * self.samples())
    }

    /// One pass's jitter at its own samples, for each detector.
    pub fn jitters(&self, shone: &Shone, pass: usize) -> Result<Vec<Jitter>> {
        let times: Vec<f64> = self.tracks[pass].positions.iter().map(|p| p.time_s).collect();
        let of_detector = |lit: &crate::exact::Lit| {
            let lights = lit.lights[pass * times.len()..][..times.len()].iter();
            let transmittances: Vec<f64> = lights.map(|light| light.transmittance()).collect();
            Jitter::new(&times, &transmittances, self.config.analysis.detrend_degree)
        };
        shone.lits.iter().map(of_detector).collect()
    }

    /// The figures of each pass's continuous curve, for its worst detector, and the warnings of all.
    pub fn converged(&self, progress: &dyn Progress) -> Result<(Vec<Scores>, Vec<Warning>)> {
        self.converged_in(&self.setup().light("passes", progress)?)
    }

    /// Each detector's mean transmittance on one pass, and the striping at its samples.
    pub fn levels(&self, shone: &Shone, pass: usize) -> (Vec<f64>, f64) {
        let (first, last) = (pass * self.samples(), (pass + 1) * self.samples() - 1);
        let at = |index: usize| shone.lits.iter().map(move |lit| lit.lights[index].transmittance());
        let mean = |lit: &crate::exact::Lit| {
            let steps = lit.lights[first..=last].windows(2);
            steps.map(|ends| ends[0].transmittance() + ends[1].transmittance()).sum::<f64>()
                / (2 * (last - first)) as f64
        };
        let striping = (first..=last).map(|index| striping_percent(at(index))).fold(0.0, f64::max);
        (shone.lits.iter().map(mean).collect(), striping)
    }

    /// As [`Self::converged`], from light that is known.
    pub fn converged_in(&self, shone: &Shone) -> Result<(Vec<Scores>, Vec<Warning>)> {
        self.setup().require_light(shone)?;
        let of_pass = |pass: usize| match self.sampled(shone, pass).converged() {
            Some(scores) => Ok((scores, true)),
            None => {
                Ok((Scores::worst_of(self.jitters(shone, pass)?.iter().map(|j| j.scores)), false))
            }
        };
        let found: Vec<Result<_>> = (0..self.tracks.len()).into_par_iter().map(of_pass).collect();
        let (each, resolved): (Vec<Scores>, Vec<bool>) =
            found.into_iter().collect::<Result<_>>()?;
        let jitter = |pass: &usize| each[*pass].jitter_peak_to_peak_percent;
        let loudest = (0..each.len()).max_by(|a, b| jitter(a).total_cmp(&jitter(b))).unwrap_or(0);
        let mut warnings = doubts::about_setup(self.setup());
        warnings.extend(doubts::about_disc(shone.error(), self.config, jitter(&loudest)));
        warnings.extend(self.about_trend(shone, loudest, &warnings));
        warnings.extend(resolved.contains(&false).then(too_fine));
        Ok((each, warnings))
    }

    /// Warns if a pass's jitter is mostly a trend.
    pub fn about_trend(&self, shone: &Shone, pass: usize, earlier: &[Warning]) -> Option<Warning> {
        let size = |jitter: &Jitter| jitter.scores.jitter_peak_to_peak_percent;
        let worst = self
            .jitters(shone, pass)
            .ok()?
            .into_iter()
            .max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let times: Vec<f64> = self.tracks[pass].positions.iter().map(|p| p.time_s).collect();
        let suns = &self.directions[pass * times.len()..][..times.len()];
        doubts::about_trend(&self.calibrator, suns, &times, &worst, earlier)
    }
}
