//! The light that reaches the aperture, from exact overlap areas.
//!
//! Parallel projection keeps ratios of area, so the fast path works on the grating, where holes are
//! circles and the footprint is one ellipse. [`Scene`] does the same sum plainly, on the plate.

mod boxes;
mod chord;
mod disc;
mod gauss;
mod lens;
mod rim;
mod rows;
mod scene;
mod shortlist;
mod window;

use fearless_simd::{Level, Simd, dispatch};
use nalgebra::Vector3;
use rayon::prelude::*;

pub(crate) use disc::{Lit, light_pass};
pub use scene::{Scene, Spot};

use crate::Progress;
use crate::calibrator::{Calibrator, Holes, slope_of};
use disc::DiscRule;
use rim::Batch;
use window::Window;

/// Cross-sections of the received beam, averaged over the solar disc.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Light {
    /// What the instrument receives. Times irradiance, it is power.
    pub signal_mm2: f64,
    /// What would arrive with no grating.
    pub open_mm2: f64,
    /// The signal summed with alternating signs round each ring: large where the disc is hard to average.
    roughness_mm2: f64,
}

impl Light {
    /// The signal, as a share of what would arrive with no grating.
    pub fn transmittance(self) -> f64 {
        self.signal_mm2 / self.open_mm2
    }
}

/// The light at each position. Threads take whole positions, so their number changes no bit.
fn lights(
    calibrator: &Calibrator,
    rule: &DiscRule,
    positions: &[Vector3<f64>],
    progress: &dyn Progress,
) -> Vec<Light> {
    lights_at(Level::new(), calibrator, rule, positions, progress)
}

fn lights_at(
    level: Level,
    calibrator: &Calibrator,
    rule: &DiscRule,
    positions: &[Vector3<f64>],
    progress: &dyn Progress,
) -> Vec<Light> {
    let mut lights = vec![Light::default(); positions.len()];
    let chunk = (64 / rule.len()).max(1);
    lights.par_chunks_mut(chunk).zip(positions.par_chunks(chunk)).for_each(
        |(lights, positions)| {
            if progress.is_cancelled() {
                return;
            }
            dispatch!(level, simd => fill(simd, calibrator, rule, positions, lights));
            progress.advance(positions.len() as u64);
        },
    );
    lights
}

#[inline(always)]
fn fill<S: Simd>(
    simd: S,
    calibrator: &Calibrator,
    rule: &DiscRule,
    positions: &[Vector3<f64>],
    lights: &mut [Light],
) {
    let mut batch = Batch::new();
    for (light, position) in lights.iter_mut().zip(positions) {
        for (direction, weight, sign) in rule.directions(position) {
            let signal = weight * signal(simd, calibrator, &direction, &mut batch);
            light.signal_mm2 += signal;
            light.roughness_mm2 += sign * signal;
            light.open_mm2 += weight * calibrator.projection.open_beam_mm2(&direction);
        }
    }
}

/// The cross-section of the beam received from one direction.
#[inline(always)]
fn signal<S: Simd>(
    simd: S,
    calibrator: &Calibrator,
    direction: &Vector3<f64>,
    batch: &mut Batch,
) -> f64 {
    let slope = slope_of(direction);
    let footprint = calibrator.projection.footprint_on_grating(slope);
    let mut lit = [0.0; 2];
    for (lit, scale) in lit.iter_mut().zip([1.0, calibrator.projection.obscured]) {
        // A smaller obscuration than this hides less than a rounding error.
        if scale < 1e-12 {
            continue;
        }
        let Some(window) = Window::new(calibrator, &footprint.scaled(scale), slope) else {
            continue;
        };
        match &calibrator.grating.holes {
            Holes::Lattice(lattice) => *lit = rows::lit_area(simd, &window, lattice, batch),
            Holes::Listed(set) => {
                for class in &set.classes {
                    *lit += boxes::lit_area(simd, &window, class, batch);
                }
            }
        }
    }
    // Light that the obscuration hides wholly must come to zero, not to a rounding error.
    if lit[0] - lit[1] > 1e-12 * lit[0] { (lit[0] - lit[1]) * direction.z } else { 0.0 }
}

#[cfg(test)]
mod tests;
