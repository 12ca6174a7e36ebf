//! Whether a pass's samples catch its peaks, and the figures that they would give if they did.

use nalgebra::Vector3;

use super::{Evaluator, Signal, Signals};
use crate::analysis::{FLAT_PERCENT, Resolved, Scores, Trend};
use crate::calibrator::{Calibrator, slope_of};
use crate::exact::Exposures;
use crate::limits::SAMPLES;

/// How hard the true peaks are sought.
#[derive(Debug, Clone, Copy)]
struct PeakSearch {
    /// The fewest samples that it starts from, per finest ripple scale.
    per_scale: f64,
    /// How far it may fall short of each peak, as a share of the jitter.
    slack: f64,
    /// As in [`Resolved`].
    caution: f64,
    /// Whether the trend is that of the samples. Their two ends weigh more in its fit than in that of a
    /// continuous curve, which moves a smooth curve's jitter by up to (degree + 1)²/2N with no peak missed.
    keeps_trend: bool,
}

/// For a study's figures, and for the check of a curve.
const STUDY: PeakSearch =
    PeakSearch { per_scale: 3.0, slack: 5e-5, caution: 1.0, keeps_trend: false };
const CHECK: PeakSearch =
    PeakSearch { per_scale: 1.5, slack: 5e-4, caution: 1.0, keeps_trend: true };

/// So many samples already give a true mean. Their check looks harder near the peaks, which costs far
/// less than more samples all along the pass.
const LONG_PASS: usize = 500;
const LONG_CHECK: PeakSearch = PeakSearch { per_scale: 1.0, caution: 2.0, ..CHECK };

/// This many samples per ripple scale, with 30 or more on the shortest strong ripple, put a smooth
/// peak within [`ALLOWED_MISS`].
const ADVISED_PER_SCALE: f64 = 10.0;

/// A step that is no longer than the blur of a field or an exposure may move the rim by this share
/// of the holes' spacing. Any other step may move it by a tenth.
const BLURRED_SHARE: f64 = 0.25;
const SHARP_SHARE: f64 = 0.1;

/// A trend is integrated on at least this many steps for each of its coefficients.
const STEPS_PER_COEFFICIENT: usize = 60;

/// With the check's slack at both peaks, this keeps a curve that has no warning within 0.5%.
pub(crate) const ALLOWED_MISS: f64 = 5e-3 - 2.0 * CHECK.slack;

/// Samples that are too few.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shortfall {
    /// How many evenly spaced samples should do.
    pub advised: u64,
    /// The true peak-to-peak jitter, if the samples were near enough to find it from.
    pub true_percent: Option<f64>,
}

/// The finest ripple scale of a curve, as a change in the Sun's slope.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RippleScale(f64);

impl RippleScale {
    /// The scale is a tenth of the holes' spacing, or the radius of a hole or of the aperture, unless the
    /// solar disc, a detector's field or an exposure of `sweep_mm` blurs that. The rim's deepest point moves fastest.
    pub fn new(calibrator: &Calibrator, sweep_mm: f64) -> Self {
        let (grating, depth) = (&calibrator.grating, calibrator.depth_mm);
        let sharp = calibrator.ripple_scale_mm(1.0);
        let blurred = calibrator.field_mm[0].min(calibrator.field_mm[1]).max(sweep_mm) / 2.0;
        Self(
            sharp
                .min(SHARP_SHARE * grating.spacing)
                .max(blurred.min(BLURRED_SHARE * grating.spacing))
                / depth,
        )
    }

    /// Its size, as an angle near the grating's axis.
    pub fn degrees(self) -> f64 {
        self.0.to_degrees()
    }

    /// Each step's length, in ripple scales.
    fn steps(self, suns: &[Vector3<f64>]) -> impl Iterator<Item = f64> {
        let scale = 1.0 / self.0;
        let mut last = slope_of(&suns[0]);
        suns[1..].iter().map(move |sun| {
            let slope = slope_of(sun);
            let step = slope - std::mem::replace(&mut last, slope);
            scale * step.dot(step).sqrt()
        })
    }

    /// The longest step, in ripple scales. Over 1, a whole ripple may lie between two samples.
    pub fn widest_step(self, suns: &[Vector3<f64>]) -> f64 {
        self.steps(suns).fold(0.0, f64::max)
    }
}

/// The samples that make each of `count` − 1 steps `factor` times shorter.
pub(crate) fn finer(count: usize, factor: f64) -> u64 {
    ((factor * (count - 1) as f64).ceil() as u64).saturating_add(1)
}

/// The evenly spaced samples that should catch the peaks of a curve along these positions.
pub(crate) fn advised(scale: RippleScale, suns: &[Vector3<f64>], degree: usize) -> u64 {
    // So many also bring the samples' trend to that of the continuous curve.
    let for_trend = if degree > 0 { (degree + 1).pow(2) as f64 / ALLOWED_MISS } else { 0.0 };
    finer(suns.len(), ADVISED_PER_SCALE * scale.widest_step(suns)).max(for_trend as u64)
}

/// One of an evaluator's passes, with its signals.
pub(crate) struct Sampled<'a> {
    pub evaluator: &'a Evaluator,
    pub signals: &'a Signals,
    pub pass: usize,
    /// Its [abscissae](super::Directions::abscissae).
    pub places: Vec<f64>,
}

impl Sampled<'_> {
    pub fn scale(&self) -> RippleScale {
        RippleScale::new(&self.evaluator.calibrator, self.signals.least_sweep_mm)
    }

    pub fn directions(&self) -> &[Vector3<f64>] {
        &self.evaluator.directions.vectors[self.evaluator.directions.of_pass(self.pass)]
    }

    /// Each channel's figures on the continuous curve. `None` if a ripple may lie wholly between two samples.
    pub fn converged(&self) -> Option<Vec<Scores>> {
        self.converged_by(STUDY)
    }

    /// `None` if the samples' own peak-to-peak jitter is within 0.5% of the continuous curve's, about their trend.
    pub fn shortfall(&self, jitter_percent: f64) -> Option<Shortfall> {
        let search = if self.places.len() < LONG_PASS { CHECK } else { LONG_CHECK };
        let true_percent = self
            .converged_by(search)
            .map(|each| Scores::worst_of(each).jitter_peak_to_peak_percent);
        let miss = true_percent.map(|true_percent| {
            ((true_percent - jitter_percent).abs() - FLAT_PERCENT) / true_percent.max(FLAT_PERCENT)
        });
        if miss.is_some_and(|miss| miss <= ALLOWED_MISS) {
            return None;
        }
        // The miss at a cusp falls only in proportion to the step, and by luck it may be small now.
        let factor = miss.map_or(1.0, |miss| 4.0 * miss / ALLOWED_MISS);
        let advised = advised(
            self.scale(),
            self.directions(),
            self.evaluator.instrument.analysis.detrend_degree,
        )
        .max(finer(self.places.len(), factor.min(ADVISED_PER_SCALE)));
        Some(Shortfall { advised: advised.min(SAMPLES as u64), true_percent })
    }

    fn at(&self, signal: &Signal, places: &[f64]) -> Vec<f64> {
        if places.is_empty() {
            return Vec::new();
        }
        let centers: Vec<_> = places
            .iter()
            .map(|&place| self.evaluator.directions.between(self.pass, place, 0.0))
            .collect();
        let during = |index: usize, share: f64| {
            self.evaluator.directions.between(self.pass, places[index], share)
        };
        let exposures = Exposures {
            centers: &centers,
            during: Some(&during),
            sweep_mm: self.signals.least_sweep_mm,
        };
        signal
            .also_at(&self.evaluator.calibrator, exposures)
            .into_iter()
            .map(|light| light.transmittance())
            .collect()
    }

    /// The places that resolve the ripple, and the index among them of each that is not a sample's.
    fn resolving(&self, degree: usize, per_scale: f64) -> Option<(Vec<f64>, Vec<usize>)> {
        let (known, last) = (&self.places, self.places.len() - 1);
        let steps = if degree > 0 { STEPS_PER_COEFFICIENT * (degree + 1) } else { 4 };
        let steps_per_place = steps as f64 / (known[last] - known[0]);
        let (mut places, mut added) = (Vec::with_capacity(last + 1), Vec::new());
        for (k, step) in self.scale().steps(self.directions()).enumerate() {
            if step > 1.0 {
                return None;
            }
            let (start, length) = (known[k], known[k + 1] - known[k]);
            places.push(start);
            let parts = (per_scale * step).max(length * steps_per_place);
            if parts > 1.0 {
                let parts = parts.ceil();
                for place in (1..parts as usize).map(|part| start + length * part as f64 / parts) {
                    // Far from zero, a short step may have no time inside it.
                    if place < known[k + 1] && Some(&place) > places.last() {
                        added.push(places.len());
                        places.push(place);
                    }
                }
            }
        }
        places.push(known[last]);
        Some((places, added))
    }

    fn converged_by(
        &self,
        PeakSearch { per_scale, slack, caution, keeps_trend }: PeakSearch,
    ) -> Option<Vec<Scores>> {
        let degree = self.evaluator.instrument.analysis.detrend_degree;
        let (places, added) = self.resolving(degree, per_scale)?;
        let new_places: Vec<f64> = added.iter().map(|&index| places[index]).collect();
        let of_channel = |signal: &Signal| {
            let mut known = signal.lights[self.evaluator.directions.of_pass(self.pass)]
                .iter()
                .map(|light| light.transmittance());
            let trend = (keeps_trend && degree > 0)
                .then(|| Trend::fit(&self.places, &known.clone().collect::<Vec<_>>(), degree));
            let mut new = added.iter().zip(self.at(signal, &new_places)).peekable();
            let value = |index: usize| {
                new.next_if(|(at, _)| **at == index)
                    .map(|(_, value)| value)
                    .or_else(|| known.next())
            };
            let transmittances = &(0..places.len()).filter_map(value).collect::<Vec<_>>();
            Resolved { times_s: &places, transmittances, caution, trend }.converged(
                degree,
                slack,
                |places| self.at(signal, places),
            )
        };
        self.signals.channels.iter().map(of_channel).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::testing::{baseline, random_config};
    use crate::{Model, WarningKind};

    #[test]
    fn no_warning_means_within_half_a_percent_and_the_advice_is_enough() {
        let (mut quiet, mut advice_given) = (0, 0);
        for seed in 0..150 {
            // Straight edges make a sharper ripple.
            let (mut config, _files) = if seed < 120 {
                random_config(seed, false)
            } else {
                crate::testing::random_shaped_config(seed, false)
            };
            config.analysis.detrend_degree = [0, 0, 1, 3][seed as usize % 4];
            let mut at = |samples: usize| {
                config.pass.samples = samples;
                let model = Model::new(&config).ok()?;
                let (curve, signal) =
                    (model.curve().ok()?, model.evaluator.light("", &()).unwrap());
                let short = model
                    .evaluator
                    .sampled(&signal, 0)
                    .shortfall(curve.jitter_peak_to_peak_percent);
                let warned = curve.warnings.iter().any(|w| w.kind() == WarningKind::Undersampled);
                assert_eq!(warned, short.is_some());
                Some((curve, short.map(|short| short.advised as usize)))
            };
            let Some((_, Some(advised @ ..4000))) = at(6) else { continue };
            let Some((dense, _)) = at(12 * advised.max(500)) else { continue };
            for samples in [advised / 9, advised / 5, advised / 2, advised] {
                let Some((curve, short)) = at(samples.max(6)) else { continue };
                let (times, own): (Vec<f64>, Vec<f64>) =
                    curve.samples.iter().map(|s| (s.time_s, s.transmittance)).unzip();
                let trend = Trend::fit(&times, &own, curve.detrend_degree);
                let (low, high) = crate::analysis::range(
                    dense.samples.iter().map(|s| 100.0 * s.transmittance / trend.at(s.time_s)),
                );
                let truth = if curve.detrend_degree > 0 {
                    high - low
                } else {
                    dense.jitter_peak_to_peak_percent
                };
                let jitter = curve.jitter_peak_to_peak_percent;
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
    fn a_long_pass_shows_its_peaks_from_one_sample_to_a_detail() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let mut config = baseline(&[]);
            let pitch = rng.random_range(0.2..0.4);
            config.grating.pitch_mm = Some(pitch);
            config.grating.hole_diameter_mm = Some(pitch * rng.random_range(0.1..0.8));
            config.grating.rotation_deg = rng.random_range(-10.0..30_f64).max(0.0);
            config.aperture.diameter_mm = Some(rng.random_range(2.0..30.0));
            config.analysis.detrend_degree = rng.random_range(0..4);
            let model = Model::new(&config).unwrap();
            let step = RippleScale::new(&model.evaluator.calibrator, 0.0)
                .widest_step(&model.evaluator.directions.vectors);
            config.pass.samples =
                finer(config.pass.samples, step * rng.random_range(1.01..1.5)) as usize;
            assert!(config.pass.samples >= LONG_PASS);
            let model = Model::new(&config).unwrap();
            let signals = model.evaluator.light("", &()).unwrap();
            let [found, truth] =
                [LONG_CHECK, PeakSearch { per_scale: 8.0, keeps_trend: true, ..STUDY }].map(
                    |search| {
                        model.evaluator.sampled(&signals, 0).converged_by(search).unwrap()[0]
                            .jitter_peak_to_peak_percent
                    },
                );
            assert!((found / truth - 1.0).abs() <= 2.0 * CHECK.slack, "{}", config.to_toml());
        }
    }

    #[test]
    fn a_smooth_curve_that_is_loudest_at_its_ends_has_samples_enough() {
        let shaded = baseline(&[
            ("grating.pitch_mm", "1"),
            ("grating.hole_diameter_mm", "0.6"),
            ("grating.thickness_mm", "0.4"),
            ("sun.diameter_deg", "0.533"),
            ("pass.elevation_start_deg", "-2"),
            ("pass.elevation_end_deg", "2"),
            ("pass.samples", "301"),
            ("analysis.detrend_degree", "2"),
        ]);
        let warnings = Model::new(&shaded).unwrap().curve().unwrap().warnings;
        assert!(warnings.iter().all(|w| w.kind() != WarningKind::Undersampled), "{warnings:?}");
    }

    #[test]
    fn the_true_peaks_do_not_depend_on_the_samples() {
        let design = [("grating.pitch_mm", "3.059236"), ("grating.rotation_deg", "27.622")];
        let model = |samples| {
            Model::new(&baseline(&[&design[..], &[("pass.samples", samples)]].concat())).unwrap()
        };
        let truth = model("50001").curve().unwrap().jitter_peak_to_peak_percent;
        for model in ["97", "250", "1201"].map(model) {
            let found = model.evaluator.converged(&()).unwrap().scores();
            assert!((found.jitter_peak_to_peak_percent / truth - 1.0).abs() < 1e-4, "{found:?}");
        }
    }
}
