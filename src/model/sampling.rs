//! Whether a pass's samples catch its peaks, and the figures that they would give if they did.

use nalgebra::Vector3;

use super::Model;
use crate::analysis::{FLAT_PERCENT, Resolved, Scores};
use crate::calibrator::{Calibrator, slope_of};
use crate::exact::Lit;
use crate::limits::SAMPLES;
use crate::pass::Position;

/// Peaks are sought from this many samples for each of the finest details.
const SAMPLES_PER_DETAIL: f64 = 3.0;

/// This many samples for each detail, with 30 or more on the shortest strong ripple, put a smooth
/// peak within [`ALLOWED_MISS`].
const ADVISED_PER_DETAIL: f64 = 10.0;

/// A trend is integrated on at least this many steps for each of its coefficients.
const STEPS_PER_COEFFICIENT: usize = 60;

/// How far, as a share of the jitter, the search for each peak may fall short: in a study's figures,
/// and in the check of a curve.
const STUDY_SLACK: f64 = 5e-5;
const CHECK_SLACK: f64 = 5e-4;

/// With the check's slack at both peaks, this keeps a curve that has no warning within 0.5%.
pub(crate) const ALLOWED_MISS: f64 = 5e-3 - 2.0 * CHECK_SLACK;

/// Samples that are too few.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shortfall {
    /// How many evenly spaced samples should do.
    pub advised: u64,
    /// The true peak-to-peak jitter, if the samples were near enough to find it from.
    pub true_percent: Option<f64>,
}

/// Each step's length, in the finest details of the curve.
///
/// A detail is a tenth of the holes' spacing, or the radius of a hole or of the aperture, unless the
/// solar disc blurs that. The rim's deepest point moves fastest.
fn steps_in_details(calibrator: &Calibrator, suns: &[Vector3<f64>]) -> impl Iterator<Item = f64> {
    let (grating, depth) = (&calibrator.grating, calibrator.projection.depth_mm());
    let detail = grating.radii.0.min(calibrator.aperture.radius).max(depth * calibrator.sun.radius);
    let scale = depth / detail.min(grating.spacing / 10.0);
    let mut last = slope_of(&suns[0]);
    suns[1..].iter().map(move |sun| {
        let slope = slope_of(sun);
        let step = slope - std::mem::replace(&mut last, slope);
        scale * step.dot(step).sqrt()
    })
}

/// The longest step, in details. Over 1, a whole ripple may lie between two samples.
pub(crate) fn widest_step(calibrator: &Calibrator, suns: &[Vector3<f64>]) -> f64 {
    steps_in_details(calibrator, suns).fold(0.0, f64::max)
}

/// The samples that make each of `count` − 1 steps `factor` times shorter.
pub(crate) fn finer(count: usize, factor: f64) -> u64 {
    ((factor * (count - 1) as f64).ceil() as u64).saturating_add(1)
}

/// The evenly spaced samples that should catch the peaks of a curve along these positions.
pub(crate) fn advised(calibrator: &Calibrator, suns: &[Vector3<f64>], degree: usize) -> u64 {
    // Both end samples weigh too much in the fit, which moves each end by (degree + 1)²/2N of the
    // jitter there.
    let for_trend = if degree > 0 { (degree + 1).pow(2) as f64 / ALLOWED_MISS } else { 0.0 };
    finer(suns.len(), ADVISED_PER_DETAIL * widest_step(calibrator, suns)).max(for_trend as u64)
}

/// The Sun at a time between two positions, with its angles changing steadily.
pub(crate) fn between(from: &Position, to: &Position, time_s: f64) -> Position {
    let share = (time_s - from.time_s) / (to.time_s - from.time_s);
    let turn = to.azimuth_deg - from.azimuth_deg;
    Position::new(
        time_s,
        from.elevation_deg + share * (to.elevation_deg - from.elevation_deg),
        from.azimuth_deg + share * (turn - 360.0 * (turn / 360.0).round()),
    )
}

/// One pass of a model, with its light.
pub(crate) struct Sampled<'a> {
    pub calibrator: &'a Calibrator,
    /// How far along the pass each sample is: its time, or any rising measure.
    pub places: Vec<f64>,
    pub directions: &'a [Vector3<f64>],
    /// The Sun's direction at any place.
    pub sun_at: Box<dyn Fn(f64) -> Vector3<f64> + 'a>,
    pub transmittances: Vec<f64>,
    pub lit: &'a Lit,
    pub degree: usize,
}

impl<'a> Sampled<'a> {
    pub fn of(model: &'a Model, lit: &'a Lit) -> Self {
        let known = &model.track.positions;
        let sun_at = |time_s: f64| {
            let next = known.partition_point(|p| p.time_s <= time_s).clamp(1, known.len() - 1);
            between(&known[next - 1], &known[next], time_s).direction
        };
        Self {
            calibrator: &model.calibrator,
            places: known.iter().map(|position| position.time_s).collect(),
            directions: &model.directions,
            sun_at: Box::new(sun_at),
            transmittances: lit.lights.iter().map(|light| light.transmittance()).collect(),
            lit,
            degree: model.config.analysis.detrend_degree,
        }
    }

    /// The figures of the continuous curve. `None` if a ripple may lie wholly between two samples.
    pub fn converged(&self) -> Option<Scores> {
        self.converged_within(STUDY_SLACK)
    }

    /// `None` if the samples' own peak-to-peak jitter is within 0.5% of the continuous curve's.
    pub fn shortfall(&self, jitter_percent: f64) -> Option<Shortfall> {
        let true_percent =
            self.converged_within(CHECK_SLACK).map(|scores| scores.jitter_peak_to_peak_percent);
        let miss = true_percent.map(|true_percent| {
            ((true_percent - jitter_percent).abs() - FLAT_PERCENT) / true_percent.max(FLAT_PERCENT)
        });
        if miss.is_some_and(|miss| miss <= ALLOWED_MISS) {
            return None;
        }
        // The miss at a cusp falls only in proportion to the step, and by luck it may be small now.
        let factor = miss.map_or(1.0, |miss| 4.0 * miss / ALLOWED_MISS);
        let advised = advised(self.calibrator, self.directions, self.degree)
            .max(finer(self.directions.len(), factor.min(ADVISED_PER_DETAIL)));
        Some(Shortfall { advised: advised.min(SAMPLES as u64), true_percent })
    }

    fn at(&self, times_s: &[f64]) -> Vec<f64> {
        let suns: Vec<_> = times_s.iter().map(|&place| (self.sun_at)(place)).collect();
        let lights = self.lit.also_at(self.calibrator, &suns);
        lights.into_iter().map(|light| light.transmittance()).collect()
    }

    fn converged_within(&self, slack: f64) -> Option<Scores> {
        let (known, last) = (&self.places, self.directions.len() - 1);
        let span = known[last] - known[0];
        let steps = if self.degree > 0 { STEPS_PER_COEFFICIENT * (self.degree + 1) } else { 4 };
        let (mut times_s, mut transmittances) =
            (Vec::with_capacity(last + 1), Vec::with_capacity(last + 1));
        let mut added = Vec::new();
        for (k, step) in steps_in_details(self.calibrator, self.directions).enumerate() {
            if step > 1.0 {
                return None;
            }
            let (start, length) = (known[k], known[k + 1] - known[k]);
            times_s.push(start);
            transmittances.push(self.transmittances[k]);
            let parts = (SAMPLES_PER_DETAIL * step).max(length * (steps as f64 / span));
            if parts > 1.0 {
                let parts = parts.ceil();
                let inner = (1..parts as usize).map(|part| start + length * part as f64 / parts);
                // Far from zero, a short step may have no time inside it.
                for time_s in inner.filter(|&time_s| time_s < known[k + 1]) {
                    if Some(&time_s) > times_s.last() {
                        added.push(times_s.len());
                        times_s.push(time_s);
                        transmittances.push(0.0);
                    }
                }
            }
        }
        times_s.push(known[last]);
        transmittances.push(self.transmittances[last]);
        let values = self.at(&added.iter().map(|&index| times_s[index]).collect::<Vec<_>>());
        added.into_iter().zip(values).for_each(|(index, value)| transmittances[index] = value);
        Resolved { times_s, transmittances }.converged(self.degree, slack, |times| self.at(times))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::WarningKind;
    use crate::testing::{baseline, random_config};

    #[test]
    fn no_warning_means_within_half_a_percent_and_the_advice_is_enough() {
        let (mut quiet, mut advice_given) = (0, 0);
        for seed in 0..120 {
            let (mut config, _files) = random_config(seed, false);
            config.analysis.detrend_degree = [0, 0, 1, 3][seed as usize % 4];
            let mut at = |samples: usize| {
                config.pass.samples = samples;
                let model = Model::new(&config).ok()?;
                let (curve, lit) = (model.curve().ok()?, model.setup().light(&()).unwrap());
                let short = Sampled::of(&model, &lit).shortfall(curve.jitter_peak_to_peak_percent);
                let warned = curve.warnings.iter().any(|w| w.kind() == WarningKind::Undersampled);
                assert_eq!(warned, short.is_some());
                Some((curve.jitter_peak_to_peak_percent, short.map(|short| short.advised as usize)))
            };
            let Some((_, Some(advised @ ..4000))) = at(6) else { continue };
            let Some((truth, _)) = at(12 * advised.max(500)) else { continue };
            for samples in [advised / 9, advised / 5, advised / 2, advised] {
                let Some((jitter, short)) = at(samples.max(6)) else { continue };
                if short.is_none() {
                    quiet += 1;
                    assert!((jitter - truth).abs() <= 5e-3 * truth + 1e-8, "{seed}: {samples}");
                }
                // A curve that falls to darkness has peaks of any sharpness, and may need advice twice.
                if samples == advised && truth < 100.0 {
                    advice_given += 1;
                    assert_eq!(short, None, "{seed}");
                }
            }
        }
        assert!(quiet > 100 && advice_given > 30, "{quiet} {advice_given}");
    }

    #[test]
    fn the_true_peaks_do_not_depend_on_the_samples() {
        let design = [("grating.pitch_mm", "3.059236"), ("grating.rotation_deg", "27.622")];
        let model = |samples| {
            Model::new(&baseline(&[&design[..], &[("pass.samples", samples)]].concat())).unwrap()
        };
        let truth = model("50001").curve().unwrap().jitter_peak_to_peak_percent;
        for model in ["97", "250", "1201"].map(model) {
            let found =
                Sampled::of(&model, &model.setup().light(&()).unwrap()).converged().unwrap();
            assert!((found.jitter_peak_to_peak_percent / truth - 1.0).abs() < 1e-4, "{found:?}");
        }
    }
}
