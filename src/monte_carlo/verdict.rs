//! Estimates beside exact values, and whether they agree.

use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::{REPLICATES, estimate, sunflower};
use crate::analysis::{Curve, FLAT_PERCENT, Warning, WarningKind};
use crate::calibrator::Calibrator;
use crate::config::MonteCarlo;
use crate::exact::Tick;
use crate::pass::Position;

/// The chance that each of the two tests fails a right curve.
const FALSE_ALARM: f64 = 2.5e-4;

/// One checked sample: a row of `monte_carlo.csv`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CheckedPoint {
    /// The sample's place in the curve.
    pub sample: usize,
    /// The sample's time.
    pub time_s: f64,
    /// The curve's transmittance.
    pub exact: f64,
    /// The rays' transmittance.
    pub estimate: f64,
    /// The estimate's standard error. It is never zero.
    pub standard_error: f64,
    /// The estimate less the exact value, in standard errors.
    pub z_score: f64,
}

/// A curve against traced rays.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct CrossCheck {
    /// The checked samples, evenly spread over the pass.
    pub points: Vec<CheckedPoint>,
    /// False if one z-score, or their mean, is too large for chance. That befalls a right curve
    /// less than once in a thousand checks.
    pub agrees: bool,
    /// The size of z-score that no point may exceed.
    pub z_limit: f64,
    /// The rays that were traced for all points together.
    pub rays: u64,
}

impl CrossCheck {
    /// What the ticks of a check of so many samples add up to: the rays that are asked for.
    pub(crate) fn steps(settings: &MonteCarlo, samples: usize) -> u64 {
        settings.rays.saturating_mul(settings.points.min(samples) as u64)
    }

    pub(crate) fn new(
        calibrator: &Calibrator,
        positions: &[Position],
        curve: &Curve,
        settings: &MonteCarlo,
        tick: Tick<'_>,
    ) -> Self {
        let (count, last) = (settings.points.min(positions.len()), positions.len() - 1);
        let sample_of = |point: usize| {
            if count == 1 {
                last / 2
            } else {
                (point as f64 * last as f64 / (count - 1) as f64).round() as usize
            }
        };
        let suns = (0..count).map(|point| positions[sample_of(point)].direction);
        let calibrator = &*sunflower::regrown(calibrator, suns);
        let check = |point: usize| {
            let sample = sample_of(point);
            let stream = [settings.seed, sample as u64];
            let found = estimate(
                calibrator,
                &positions[sample].direction,
                settings.sampler,
                settings.rays,
                stream,
                tick,
            );
            let (exact, time_s) =
                (curve.samples[sample].transmittance, curve.samples[sample].time_s);
            let (estimate, standard_error) = (found.value, found.standard_error);
            (
                CheckedPoint {
                    sample,
                    time_s,
                    exact,
                    estimate,
                    standard_error,
                    z_score: (estimate - exact) / standard_error,
                },
                found.rays,
            )
        };
        let (points, rays): (Vec<CheckedPoint>, Vec<u64>) =
            (0..count).into_par_iter().map(check).unzip();
        let (agrees, z_limit) = judge(&points, curve.disc_error, curve.mean_transmittance);
        Self { points, agrees, z_limit, rays: rays.into_iter().sum() }
    }

    /// The z-score that is farthest from zero, without its sign.
    pub fn largest_z(&self) -> f64 {
        self.points.iter().map(|point| point.z_score.abs()).fold(0.0, f64::max)
    }

    /// The root mean square of the standard errors.
    pub fn standard_error(&self) -> f64 {
        self.rms(|point| point.standard_error)
    }

    pub(crate) fn rms(&self, of: impl Fn(&CheckedPoint) -> f64) -> f64 {
        (self.points.iter().map(|point| of(point).powi(2)).sum::<f64>() / self.points.len() as f64)
            .sqrt()
    }

    /// Warns if the errors are too large to show the ripple.
    pub(crate) fn warning(&self, curve: &Curve) -> Option<Warning> {
        let ratio =
            100.0 * self.standard_error() / (curve.mean_transmittance * curve.jitter_rms_percent);
        (ratio > 1.0 && curve.jitter_rms_percent > FLAT_PERCENT).then(|| {
            let doubt = format!("The Monte Carlo errors are {ratio:.1} times the rms jitter, so they check the level but not the ripple");
            Warning::new(WarningKind::WeakCheck, doubt, "Raise monte_carlo.rays, or set monte_carlo.sampler = \"sobol\"")
        })
    }
}

/// Tests the largest z-score, with Bonferroni's correction, and the mean, which shows a small
/// common bias. Both allow for the error that the curve itself admits to.
pub(super) fn judge(
    points: &[CheckedPoint],
    disc_error: f64,
    mean_transmittance: f64,
) -> (bool, f64) {
    let student =
        StudentsT::new(0.0, 1.0, (REPLICATES - 1) as f64).expect("the parameters are positive");
    let (normal, count) = (Normal::standard(), points.len() as f64);
    let z_limit = -student.inverse_cdf(FALSE_ALARM / (2.0 * count));
    let (mut within, mut sum) = (true, 0.0);
    for point in points {
        let admitted =
            (disc_error + 1e-11) * point.exact.max(0.1 * mean_transmittance) / point.standard_error;
        let excess = point.z_score.abs() - admitted;
        within &= excess <= z_limit;
        if within && excess > 0.0 {
            sum += normal.inverse_cdf(student.cdf(excess)).copysign(point.z_score);
        }
    }
    (within && sum.abs() / count.sqrt() <= -normal.inverse_cdf(FALSE_ALARM / 2.0), z_limit)
}
