//! The cross-check: rays traced in three dimensions.
//!
//! The tracer takes the hardware's planes and holes from the calibrator, and uses none of the
//! projections or overlaps that the exact engine does. Each estimate is the mean of independent
//! replicates, one in each vector lane, so its standard error is honest for any sampler.

mod plain;
mod random;
mod strata;
mod tracer;
mod verdict;

use fearless_simd::{Level, Simd, dispatch};
use nalgebra::Vector3;
use rayon::prelude::*;

pub(crate) use random::generator;
pub use verdict::{CheckedPoint, CrossCheck};

use crate::calibrator::Calibrator;
use crate::config::Sampler;
use crate::lanes::WIDTH;
use random::Random;
use strata::Strata;
use tracer::Tracer;

const REPLICATES: usize = 4 * WIDTH;

/// Each lane's rays are made this many at a time.
const BLOCK: u64 = 64;

/// An estimate of one transmittance.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Estimate {
    value: f64,
    standard_error: f64,
    rays: u64,
}

/// What eight replicates found.
struct Tally {
    values: [f64; WIDTH],
    /// How much one ray whose fate is in doubt changes one replicate.
    ray_weight: f64,
    rays: u64,
}

/// Traces about `rays` rays. `stream` sets all of the random numbers.
fn estimate(
    calibrator: &Calibrator,
    sun: &Vector3<f64>,
    sampler: Sampler,
    rays: u64,
    stream: [u64; 2],
) -> Estimate {
    let tracer = Tracer::new(calibrator, sun);
    let strata = (sampler != Sampler::Plain).then(|| Strata::new(&tracer)).flatten();
    let each = rays.div_ceil(REPLICATES as u64).max(2);
    let run = |group: usize| {
        let stream = [stream[0], stream[1], group as u64];
        dispatch!(Level::new(), simd => tally(simd, &tracer, strata.as_ref(), sampler, each, stream))
    };
    let tallies: Vec<Tally> = (0..REPLICATES / WIDTH).into_par_iter().map(run).collect();
    let (values, count) = (|| tallies.iter().flat_map(|tally| tally.values), REPLICATES as f64);
    let value = values().sum::<f64>() / count;
    let scatter =
        (values().map(|x| (x - value).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt();
    // A sliver that every ray missed leaves no scatter, but it could have held about three of them.
    let unseen = 3.0 * tallies.iter().map(|tally| tally.ray_weight).fold(0.0, f64::max) / count;
    Estimate {
        value,
        standard_error: scatter.max(unseen).max(1e-12),
        rays: tallies.iter().map(|tally| tally.rays).sum(),
    }
}

#[inline(always)]
fn tally<S: Simd>(
    simd: S,
    tracer: &Tracer<'_>,
    strata: Option<&Strata>,
    sampler: Sampler,
    rays: u64,
    stream: [u64; 3],
) -> Tally {
    let mut random = Random::new(simd, stream);
    match strata {
        Some(strata) => strata.tally(simd, tracer, sampler == Sampler::Sobol, rays, &mut random),
        None => plain::tally(simd, tracer, rays, &mut random),
    }
}

#[cfg(test)]
mod tests;
