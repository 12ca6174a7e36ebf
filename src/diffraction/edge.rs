//! What diffraction does to one spot that a straight edge cuts.

use std::f64::consts::{PI, TAU};

use fearless_simd::{Level, dispatch};

use super::axis::Axis;
use super::table::smoothstep;
use super::transfer::{Beam, Chords};
use crate::calibrator::Sun;
use crate::geometry::Point;
use crate::lanes::sin_cos;

/// The table reaches this many of the spot's radii, in this many steps.
const REACH_SPOTS: f64 = 8.0;
const STEPS: usize = 256;

/// The Fourier series has a period of this many reaches, so its images add under 1% to the tail.
const PERIOD_REACHES: f64 = 16.0;

/// The change in the share of a thin hole's light that lands inside an edge, under a Sun on its axis.
pub(crate) struct EdgeResponse {
    distances: Axis,
    changes: Vec<f64>,
}

impl EdgeResponse {
    /// For a hole of this radius, and an edge at this distance along the light, both in mm.
    pub fn new(radius: f64, depth: f64, wavelength_nm: f64, sun: Sun) -> Self {
        let wavelength_mm = wavelength_nm * 1e-6;
        let beam = Beam { wavelength_mm, sun, slope: Point::default(), thickness: 0.0, flare: 0.0 };
        let reach = REACH_SPOTS * (radius + depth * (sun.radius + 0.6 * wavelength_mm / radius));
        let (step, bandwidth) = (1.0 / (PERIOD_REACHES * reach), STEPS as f64 / (4.0 * reach));
        let (distances, chords) =
            (Axis::new((0.0, reach), STEPS + 1), Chords::new(radius, bandwidth));
        let mut changes = vec![0.0; distances.count];
        let Some(opening) = beam.opening(radius) else { return Self { distances, changes } };
        // By the projection-slice theorem, only frequencies along the edge's normal count.
        for f in (0..(bandwidth / step) as u32).map(|k| (f64::from(k) + 0.5) * step) {
            let ([_, flux], _) = dispatch!(Level::new(), simd => opening.flux(simd, &chords, Point::new(f, 0.0), depth));
            let term =
                -2.0 * flux * step * smoothstep(2.0 - 2.0 * f / bandwidth) / (PI * radius * radius);
            for (k, change) in changes.iter_mut().enumerate() {
                *change += term * sin_cos(TAU * f * distances.node(k)).0;
            }
        }
        Self { distances, changes }
    }

    /// With the spot's centre this far inside the edge, or outside it if negative.
    pub fn at(&self, distance: f64) -> f64 {
        let reach = self.distances.node(STEPS);
        if distance.abs() >= reach {
            return self.changes[STEPS] * reach / distance;
        }
        let ([first, second], share) = self.distances.bracket(distance.abs());
        (self.changes[first] + (self.changes[second] - self.changes[first]) * share)
            * distance.signum()
    }
}
