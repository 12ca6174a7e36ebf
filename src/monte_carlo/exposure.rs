//! The Sun's way across the sky during one sample.

use fearless_simd::{Simd, SimdBase, f64x8};
use nalgebra::Vector3;

use super::simpson::mean_of;
use crate::lanes::{Lanes, WIDTH};

/// The Sun's centre at evenly spaced times, between which it goes straight. There is at least one.
#[derive(Clone, Copy)]
pub(super) struct Exposure<'a>(pub &'a [Vector3<f64>]);

impl Exposure<'_> {
    #[inline(always)]
    pub fn is_instant(self) -> bool {
        self.0.len() == 1
    }

    pub fn middle(self) -> Vector3<f64> {
        if self.is_instant() { self.0[0] } else { self.toward(0.5).normalize() }
    }

    /// A vector toward the Sun's centre, a little short of unit length, at a share of the time.
    #[inline(always)]
    fn toward(self, share: f64) -> Vector3<f64> {
        let place = share * (self.0.len() - 1) as f64;
        let step = (place as usize).min(self.0.len() - 2);
        self.0[step].lerp(&self.0[step + 1], place - step as f64)
    }

    /// The Sun's centre, and two unit vectors across it, at each lane's share of the time.
    #[inline(always)]
    pub fn frame_at<S: Simd>(self, shares: f64x8<S>) -> [[f64x8<S>; 3]; 3] {
        let (simd, mut columns) = (shares.simd, [[0.0; WIDTH]; 3]);
        for (lane, share) in shares.to_array().into_iter().enumerate() {
            [columns[0][lane], columns[1][lane], columns[2][lane]] = self.toward(share).into();
        }
        let x = f64x8::load_array(simd, columns[0]);
        let y = f64x8::load_array(simd, columns[1]);
        let z = f64x8::load_array(simd, columns[2]);
        let length = Lanes::sqrt(x * x + y * y + z * z);
        let (x, y, z) = (x / length, y / length, z / length);
        let side = Lanes::sqrt(y * y + z * z);
        let (sin, cos) = (y / side, z / side);
        [[x, y, z], [simd.splat_f64x8(0.0), cos, -sin], [-side, x * sin, x * cos]]
    }

    /// The mean over time of a function of the Sun's centre.
    pub fn mean(self, function: impl Fn(&Vector3<f64>) -> f64) -> f64 {
        if self.is_instant() {
            return function(&self.0[0]);
        }
        let step = |ends: &[Vector3<f64>]| {
            mean_of(|share| function(&ends[0].lerp(&ends[1], share).normalize()))
        };
        self.0.windows(2).map(step).sum::<f64>() / (self.0.len() - 1) as f64
    }

    /// The least z of the Sun's centre.
    pub fn lowest_z(self) -> f64 {
        self.0.iter().map(|sun| sun.z).fold(f64::INFINITY, f64::min)
    }

    /// The most that the slope of the Sun's centre differs from that at the middle.
    pub fn slope_spread(self) -> f64 {
        let middle = self.middle();
        let gap = |sun: &Vector3<f64>| (sun.xy() / sun.z - middle.xy() / middle.z).norm();
        self.0.iter().map(gap).fold(0.0, f64::max)
    }
}
