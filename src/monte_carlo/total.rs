//! Sums over billions of rays, which must not gather rounding.

use fearless_simd::{Simd, SimdBase, f64x8};

/// Kahan's compensated sum in each lane. A plain sum of like terms rounds the same way every time,
/// and so drifts by far more than the standard error of an estimate that has little variance.
#[derive(Clone, Copy)]
pub(super) struct Total<S: Simd> {
    sum: f64x8<S>,
    /// What rounding has added to the sum so far.
    excess: f64x8<S>,
}

impl<S: Simd> Total<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = f64x8::splat(simd, 0.0);
        Self { sum: zero, excess: zero }
    }

    #[inline(always)]
    pub fn add(&mut self, term: f64x8<S>) {
        let term = term - self.excess;
        let sum = self.sum + term;
        (self.sum, self.excess) = (sum, (sum - self.sum) - term);
    }

    #[inline(always)]
    pub fn value(self) -> f64x8<S> {
        self.sum - self.excess
    }
}
