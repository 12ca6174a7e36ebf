//! How thick holes shade themselves: the only smooth trend that a uniform pattern has.

use std::cell::LazyCell;
use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use super::{Calibrator, Holes, slope_of};
use crate::geometry::Point;

/// Within this many of the disc's radii of its kink, the shading is averaged over the disc.
const KINK_RADII: f64 = 4.0;

/// That mean takes this many directions on a golden-angle spiral.
const DISC_DIRECTIONS: u32 = 24;
const GOLDEN_TURNS: f64 = 0.381_966_011_250_105;

/// It is smooth, so it is interpolated between this many even steps of the shift.
const KINK_STEPS: usize = 24;

/// The area common to two circles whose centres are `distance` apart.
pub(crate) fn lens_area([front, back]: [f64; 2], distance: f64) -> f64 {
    if distance <= (front - back).abs() {
        return PI * front.min(back).powi(2);
    }
    let segment = |own: f64, other: f64| {
        let cosine = ((distance * distance + own * own - other * other) / (2.0 * distance * own))
            .clamp(-1.0, 1.0);
        own * own * (cosine.acos() - cosine * (1.0 - cosine * cosine).sqrt())
    };
    if front == back {
        2.0 * segment(front, back)
    } else {
        segment(front, back) + segment(back, front)
    }
}

impl Calibrator {
    /// The clear area of the holes under each Sun, on any scale.
    pub fn shading(&self, suns: &[Vector3<f64>]) -> Vec<f64> {
        let grating = &self.grating;
        if grating.thickness == 0.0 {
            return vec![1.0; suns.len()];
        }
        let sizes: Vec<(f64, f64)> = match &grating.holes {
            Holes::Lattice(lattice) => vec![(1.0, lattice.radius)],
            Holes::Listed(set) => (set.classes.iter())
                .map(|class| {
                    (
                        class.len as f64,
                        class.radius[..class.len].iter().sum::<f64>() / class.len as f64,
                    )
                })
                .collect(),
        };
        let clear = |shift: f64| -> f64 {
            sizes.iter().map(|&(count, r)| count * lens_area([r, r + grating.flare], shift)).sum()
        };
        let part = |k: u32| {
            let square = (f64::from(k) + 0.5) / f64::from(DISC_DIRECTIONS);
            let weight = 1.0 - self.sun.limb_darkening * (1.0 - (1.0 - square).sqrt());
            (Point::at_angle(TAU * GOLDEN_TURNS * f64::from(k)) * square.sqrt(), weight)
        };
        let disc: Vec<(Point, f64)> = (0..DISC_DIRECTIONS).map(part).collect();
        let (total, blur) = (
            disc.iter().map(|(_, weight)| weight).sum::<f64>(),
            self.sun.radius * grating.thickness,
        );
        let over_disc = |shift: f64| {
            // Each direction is paired with its opposite, so that the rule has no first moment.
            let at = |side: f64, offset: Point| {
                clear((Point::new(shift, 0.0) + offset * (side * blur)).length())
            };
            disc.iter()
                .map(|&(offset, weight)| weight * (at(1.0, offset) + at(-1.0, offset)))
                .sum::<f64>()
                / (2.0 * total)
        };
        let shifts: Vec<f64> =
            suns.iter().map(slope_of).map(|it| it.dot(it).sqrt() * grating.thickness).collect();
        let is_near = |shift: &f64| (shift - grating.flare.abs()).abs() < KINK_RADII * blur;
        let near = || shifts.iter().copied().filter(is_near);
        let low = near().fold(f64::INFINITY, f64::min);
        let step = ((near().fold(0.0, f64::max) - low) / KINK_STEPS as f64).max(f64::MIN_POSITIVE);
        let table: LazyCell<Vec<f64>, _> =
            LazyCell::new(|| (0..=KINK_STEPS).map(|k| over_disc(low + step * k as f64)).collect());
        let under = |shift: &f64| {
            if !is_near(shift) {
                return clear(*shift);
            }
            let place = (shift - low) / step;
            let node = (place as usize).min(KINK_STEPS - 1);
            table[node] + (place - node as f64) * (table[node + 1] - table[node])
        };
        shifts.iter().map(under).collect()
    }
}
