//! From signals to the figures of each pass, with their warnings.

use std::ops::Range;

use super::sampling::Sampled;
use super::{Evaluator, Signal, Signals, warnings};
use crate::analysis::{BandScores, Curve, Jitter, Scores, striping_percent};
use crate::{Progress, Result, Warning, parallel};

/// The figures of the continuous curves of some passes.
pub(crate) struct Evaluation {
    pub passes: Vec<PassFigures>,
    pub warnings: Vec<Warning>,
}

pub(crate) struct PassFigures {
    /// For the worst channel.
    pub scores: Scores,
    /// The place of that channel.
    pub worst_channel: usize,
    /// Each channel's mean transmittance.
    pub means: Vec<f64>,
    pub striping_percent: f64,
    /// It is empty with no `bands` table.
    pub bands: Vec<BandScores>,
}

impl Evaluation {
    /// The worst jitter of any pass, with the mean light of all.
    pub fn scores(&self) -> Scores {
        Scores::worst_of(self.passes.iter().map(|pass| pass.scores))
    }

    /// Each band's worst jitter on any pass, with its mean light on all.
    pub fn bands(&self) -> Vec<BandScores> {
        BandScores::over_passes(&self.passes.iter().map(|pass| &pass.bands[..]).collect::<Vec<_>>())
    }

    /// The index of the pass with the most jitter, peak to peak.
    pub fn loudest(&self) -> usize {
        let jitter = |pass: &usize| self.passes[*pass].scores.jitter_peak_to_peak_percent;
        (0..self.passes.len()).max_by(|a, b| jitter(a).total_cmp(&jitter(b))).unwrap_or(0)
    }

    pub fn striping_percent(&self) -> f64 {
        self.passes.iter().map(|pass| pass.striping_percent).fold(0.0, f64::max)
    }
}

/// The place of the channel with the most jitter, peak to peak.
pub(crate) fn loudest_channel(each: &[Scores]) -> usize {
    let size = |channel: &usize| each[*channel].jitter_peak_to_peak_percent;
    (0..each.len()).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0)
}

/// The first of the loudest, peak to peak.
pub(crate) fn loudest(jitters: &[Jitter]) -> &Jitter {
    let size = |jitter: &Jitter| jitter.scores.jitter_peak_to_peak_percent;
    jitters.iter().fold(&jitters[0], |most, next| if size(next) > size(most) { next } else { most })
}

impl Evaluator {
    /// One channel's jitter at a pass's own samples.
    pub fn jitter(&self, channel: &Signal, pass: usize) -> Result<Jitter> {
        let lights = channel.lights[self.directions.of_pass(pass)].iter();
        let transmittances: Vec<f64> = lights.map(|light| light.transmittance()).collect();
        Jitter::new(
            &self.directions.abscissae(pass),
            &transmittances,
            self.instrument.analysis.detrend_degree,
        )
    }

    pub fn jitters(&self, signals: &Signals, pass: usize) -> Result<Vec<Jitter>> {
        signals.channels.iter().map(|channel| self.jitter(channel, pass)).collect()
    }

    /// The striping at a pass's own samples, in the band that has most.
    pub fn striping_percent(&self, signals: &Signals, pass: usize) -> f64 {
        let bands = self.calibrator.channels.by_band();
        bands.map(|band| self.striping_among(&signals.channels[band], pass)).fold(0.0, f64::max)
    }

    fn striping_among(&self, channels: &[Signal], pass: usize) -> f64 {
        let at = |index: usize| {
            channels.iter().map(move |channel| channel.lights[index].transmittance())
        };
        let samples = self.directions.of_pass(pass).filter(|_| channels.len() > 1);
        samples.map(|index| striping_percent(at(index))).fold(0.0, f64::max)
    }

    /// Each band's figures on a pass, from those of `each` channel. With no `bands` table there are none.
    pub fn bands(&self, signals: &Signals, pass: usize, each: &[Scores]) -> Vec<BandScores> {
        let (list, rows) = (&self.calibrator.channels.list, self.directions.of_pass(pass));
        let of_band = |band: Range<usize>| {
            let wavelength_nm = list[band.start].wavelength_nm?;
            let (own, scores) = (
                &signals.channels[band.clone()],
                Scores::worst_of(each[band.clone()].iter().copied()),
            );
            let (mut light, mut added) = (0.0, 0.0);
            for signal in own {
                light += signal.lights[rows.clone()]
                    .iter()
                    .map(|light| light.transmittance())
                    .sum::<f64>();
                added += signal.diffracted[rows.clone()].iter().sum::<f64>();
            }
            let is_worst = |&channel: &usize| {
                each[channel].jitter_peak_to_peak_percent == scores.jitter_peak_to_peak_percent
            };
            let has_detectors = self.instrument.detectors.is_some();
            let error = own.iter().map(Signal::diffraction_error).fold(0.0, f64::max);
            Some(BandScores {
                wavelength_nm,
                limb_darkening: self.calibrator.limb_darkening(band.start),
                scores,
                // Light that only diffraction brings is all gain.
                diffraction_loss_percent: -100.0 * added
                    / if light > added { light - added } else { light },
                diffraction_error: error / scores.mean_transmittance,
                worst_detector: band
                    .clone()
                    .find(is_worst)
                    .filter(|_| has_detectors)
                    .map(|channel| list[channel].name.clone()),
                striping_percent: has_detectors.then(|| self.striping_among(own, pass)),
            })
        };
        self.calibrator.channels.by_band().filter_map(of_band).collect()
    }

    pub fn sampled<'a>(&'a self, signals: &'a Signals, pass: usize) -> Sampled<'a> {
        Sampled { evaluator: self, signals, pass, places: self.directions.abscissae(pass) }
    }

    /// Adds to the warnings about the setup those about the light. The `jitter` is that of `pass`, which is the loudest.
    pub fn with_light_warnings(
        &self,
        mut all: Vec<Warning>,
        signals: &Signals,
        pass: usize,
        jitter: &Jitter,
    ) -> Vec<Warning> {
        all.extend(warnings::about_disc(
            signals.error(),
            &self.instrument,
            jitter.scores.jitter_peak_to_peak_percent,
        ));
        let (suns, x) = (
            &self.directions.vectors[self.directions.of_pass(pass)],
            self.directions.abscissae(pass),
        );
        all.extend(warnings::about_trend(&self.calibrator, suns, &x, jitter, &all));
        all
    }

    /// The figures of each pass's continuous curve. The evaluator should be [resolved](Self::resolved).
    pub fn converged(&self, progress: &dyn Progress) -> Result<Evaluation> {
        let signals = &self.signals("passes", progress)?;
        let of_pass = |pass: usize| {
            let converged = self.sampled(signals, pass).converged();
            let sampled =
                || Ok(self.jitters(signals, pass)?.iter().map(|jitter| jitter.scores).collect());
            let (is_resolved, each): (_, Vec<Scores>) =
                (converged.is_some(), converged.map_or_else(sampled, Ok)?);
            let figures = PassFigures {
                worst_channel: loudest_channel(&each),
                means: each.iter().map(|scores| scores.mean_transmittance).collect(),
                bands: self.bands(signals, pass, &each),
                scores: Scores::worst_of(each),
                striping_percent: self.striping_percent(signals, pass),
            };
            Ok((figures, is_resolved))
        };
        let (passes, resolved): (_, Vec<bool>) =
            parallel::map(self.directions.passes(), of_pass).into_iter().collect::<Result<_>>()?;
        let mut found = Evaluation { passes, warnings: Vec::new() };
        let (pass, of_setup) = (found.loudest(), warnings::about_setup(self, &self.directions));
        found.warnings = self.with_light_warnings(
            of_setup,
            signals,
            pass,
            loudest(&self.jitters(signals, pass)?),
        );
        found.warnings.extend(resolved.contains(&false).then(warnings::too_fine));
        Ok(found)
    }

    /// The curve of its one track, at that track's own samples.
    pub fn curve(&self, progress: &dyn Progress) -> Result<Curve> {
        let signals = self.signals("curve", progress)?;
        let (track, degree) = (&self.directions.tracks[0], self.instrument.analysis.detrend_degree);
        let of_channel = |channel: &Signal| Curve::new(&track.positions, &channel.lights, degree);
        let mut curve = if self.instrument.detectors.is_some() || self.instrument.bands.is_some() {
            let curves = signals.channels.iter().map(of_channel).collect::<Result<Vec<_>>>()?;
            let each: Vec<Scores> = curves.iter().map(Curve::scores).collect();
            let mut whole = Curve::of_channels(
                &self.calibrator.channels.list,
                curves,
                self.instrument.detectors.is_some(),
            );
            whole.striping_percent = self.striping_percent(&signals, 0);
            whole.bands = self.bands(&signals, 0, &each);
            whole
        } else {
            of_channel(&signals.channels[0])?
        };
        curve.reflectance_error = signals.reflectance_error();
        (curve.disc_directions, curve.disc_error) =
            (signals.channels[curve.worst].directions, signals.error());
        let shortfall = self.sampled(&signals, 0).shortfall(curve.jitter_peak_to_peak_percent);
        let mut first =
            Vec::from_iter(shortfall.map(|shortfall| warnings::about_samples(track, shortfall)));
        first.extend(warnings::about_setup(self, &self.directions));
        curve.warnings = self.with_light_warnings(first, &signals, 0, &curve.jitter());
        Ok(curve)
    }
}
