//! Uniform numbers for eight replicates at once.

use std::f64::consts::TAU;

use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8, u64x8};
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::lanes::{Lanes, WIDTH, sin_cos_of_moderate};

/// A generator whose stream is set by a few numbers: a seed, and the place in the work.
#[derive(Clone)]
pub(crate) struct Random(pub Xoshiro256PlusPlus);

impl Random {
    pub fn new<const N: usize>(stream: [u64; N]) -> Self {
        let mixed = stream
            .into_iter()
            .fold(0, |state: u64, part| SplitMix64::seed_from_u64(state ^ part).next_u64());
        Self(Xoshiro256PlusPlus::seed_from_u64(mixed))
    }

    /// Two numbers in (0, 1) for each lane, with 32 bits each.
    #[inline(always)]
    pub(super) fn pair<S: Simd>(&mut self, simd: S) -> [f64x8<S>; 2] {
        let mut words = [0; WIDTH];
        for word in &mut words {
            *word = self.0.next_u64();
        }
        let words = u64x8::load_array(simd, words);
        // The bits of 1, then the 32 random bits, then half a step.
        let (one, high) =
            (u64x8::splat(simd, 1_f64.to_bits() | 1 << 19), u64x8::splat(simd, 0xFFFF_FFFF << 20));
        [
            f64x8::from_bits((words >> 12) & high | one) - 1.0,
            f64x8::from_bits((words << 20) & high | one) - 1.0,
        ]
    }

    pub(super) fn scrambles(&mut self) -> [u32; WIDTH] {
        std::array::from_fn(|_| self.0.next_u32())
    }
}

/// The points of a Sobol sequence that can be had from one scramble.
pub(super) const SOBOL_LENGTH: u64 = 1 << 16;

/// Dimensions 4·`set` to 4·`set` + 3 of a Sobol point, under each lane's Owen scramble.
#[inline(always)]
pub(super) fn sobol<S: Simd>(
    simd: S,
    index: u64,
    set: u32,
    scrambles: &[u32; WIDTH],
) -> [f64x8<S>; 4] {
    let mut columns = [[0.0; WIDTH]; 4];
    for (lane, &scramble) in scrambles.iter().enumerate() {
        let scramble = scramble.wrapping_add((index / SOBOL_LENGTH) as u32);
        for (column, number) in columns.iter_mut().zip(sobol_burley::sample_4d(
            (index % SOBOL_LENGTH) as u32,
            set,
            scramble,
        )) {
            // The numbers have 23 bits. Half a step centres them.
            column[lane] = f64::from(number) + 1.0 / f64::from(1 << 24);
        }
    }
    let [a, b, c, d] = columns;
    [
        f64x8::load_array(simd, a),
        f64x8::load_array(simd, b),
        f64x8::load_array(simd, c),
        f64x8::load_array(simd, d),
    ]
}

/// The point at a squared radius, and at a share of a turn.
#[inline(always)]
pub(super) fn polar<V: Lanes>(square: V, turn: V) -> [V; 2] {
    let ((sin, cos), radius) = (sin_cos_of_moderate(turn * TAU), square.root());
    [radius * cos, radius * sin]
}
