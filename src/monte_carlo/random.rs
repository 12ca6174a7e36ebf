//! Uniform numbers for eight replicates at once.

use std::f64::consts::TAU;

use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8, u64x8};
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::lanes::{Lanes, WIDTH, sin_cos_of_moderate};

/// A generator whose stream is set by a few numbers: a seed, and the place in the work.
pub(crate) fn generator<const N: usize>(stream: [u64; N]) -> Xoshiro256PlusPlus {
    let mix = |state: u64, part: u64| SplitMix64::seed_from_u64(state ^ part).next_u64();
    Xoshiro256PlusPlus::seed_from_u64(stream.into_iter().fold(0, mix))
}

/// Blackman and Vigna's xoshiro256++, with a state of its own in each lane.
#[derive(Clone, Copy)]
pub(super) struct Random<S: Simd>([u64x8<S>; 4]);

impl<S: Simd> Random<S> {
    #[inline(always)]
    pub fn new(simd: S, stream: [u64; 3]) -> Self {
        let mut seeds = generator(stream);
        let [a, b, c, d]: [[u64; WIDTH]; 4] =
            std::array::from_fn(|_| std::array::from_fn(|_| seeds.next_u64()));
        Self([
            u64x8::load_array(simd, a),
            u64x8::load_array(simd, b),
            u64x8::load_array(simd, c),
            u64x8::load_array(simd, d),
        ])
    }

    #[inline(always)]
    fn words(&mut self) -> u64x8<S> {
        let [a, b, c, d] = self.0;
        let (sum, ac, bd) = (a + d, a ^ c, b ^ d);
        self.0 = [a ^ bd, b ^ ac, ac ^ (b << 17), (bd << 45) | (bd >> 19)];
        ((sum << 23) | (sum >> 41)) + a
    }

    /// Two numbers in (0, 1) for each lane, with 32 bits each.
    #[inline(always)]
    pub fn pair(&mut self) -> [f64x8<S>; 2] {
        let words = self.words();
        // The bits of 1, then the 32 random bits, then half a step.
        let one = u64x8::splat(words.simd, 1_f64.to_bits() | 1 << 19);
        let high = u64x8::splat(words.simd, 0xFFFF_FFFF << 20);
        [
            f64x8::from_bits((words >> 12) & high | one) - 1.0,
            f64x8::from_bits((words << 20) & high | one) - 1.0,
        ]
    }

    #[inline(always)]
    pub fn scrambles(&mut self) -> [u32; WIDTH] {
        self.words().to_array().map(|word| word as u32)
    }
}

/// The points of a Sobol sequence that can be had from one scramble.
const SOBOL_LENGTH: u64 = 1 << 16;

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
    let ((sin, cos), radius) = (sin_cos_of_moderate(turn * TAU), square.sqrt());
    [radius * cos, radius * sin]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lane_follows_the_scalar_generator() {
        crate::lanes::dispatch!(fearless_simd::Level::new(), simd => {
            let mut lanes = Random::new(simd, [1, 2, 3]);
            let state = lanes.0.map(|words| words.to_array()[5].to_le_bytes());
            let mut scalar = Xoshiro256PlusPlus::from_seed(state.as_flattened().try_into().unwrap());
            (0..100).for_each(|_| assert_eq!(lanes.words().to_array()[5], scalar.next_u64()));
        });
    }
}
