//! From signals to the figures of each pass, with their warnings.

use super::sampling::Sampled;
use super::{Evaluator, Signals, warnings};
use crate::analysis::{Curve, Jitter, Scores, striping_percent};
use crate::exact::ChannelSignal;
use crate::{Progress, Result, Warning, parallel};

/// The figures of the continuous curves of some passes.
pub(crate) struct Evaluation {
    pub passes: Vec<PassFigures>,
    pub warnings: Vec<Warning>,
}

pub(crate) struct PassFigures {
    /// For the worst channel.
    pub scores: Scores,
    /// Each channel's mean transmittance.
    pub means: Vec<f64>,
    pub striping_percent: f64,
}

impl Evaluation {
    /// The worst jitter of any pass, with the mean light of all.
    pub fn scores(&self) -> Scores {
        Scores::worst_of(self.passes.iter().map(|pass| pass.scores))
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

/// The first of the loudest, peak to peak.
pub(crate) fn loudest(jitters: &[Jitter]) -> &Jitter {
    let size = |jitter: &Jitter| jitter.scores.jitter_peak_to_peak_percent;
    jitters.iter().fold(&jitters[0], |most, next| if size(next) > size(most) { next } else { most })
}

impl Evaluator {
    /// One channel's jitter at a pass's own samples.
    pub fn jitter(&self, channel: &ChannelSignal, pass: usize) -> Result<Jitter> {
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

    /// The striping at a pass's own samples.
    pub fn striping_percent(&self, signals: &Signals, pass: usize) -> f64 {
        let at = |index: usize| {
            signals.channels.iter().map(move |channel| channel.lights[index].transmittance())
        };
        let samples = self.directions.of_pass(pass).filter(|_| signals.channels.len() > 1);
        samples.map(|index| striping_percent(at(index))).fold(0.0, f64::max)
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
                means: each.iter().map(|scores| scores.mean_transmittance).collect(),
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
        let of_channel =
            |channel: &ChannelSignal| Curve::new(&track.positions, &channel.lights, degree);
        let named = self.calibrator.channels.list.iter().zip(&signals.channels);
        let mut curve = match self.instrument.detectors {
            Some(_) => Curve::of_detectors(
                named
                    .map(|(it, own)| Ok((it.name.clone(), of_channel(own)?)))
                    .collect::<Result<_>>()?,
            ),
            None => of_channel(&signals.channels[0])?,
        };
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
