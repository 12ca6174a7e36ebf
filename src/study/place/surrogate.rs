//! The light after small moves: the exact light, plus what the moves change at a straight rim.

use crate::lanes::dispatch;
use crate::parallel;
use fearless_simd::{Level, Simd, SimdBase, f64x8};

use super::crossings::{Crossing, Crossings, HALF_BLOCK};
use super::edge::Profile;
use crate::geometry::Point;
use crate::lanes::{LANE_NUMBERS, Lanes, WIDTH, load, sum};

/// Curves are summed in this many runs, whatever the number of threads, so that it changes no bit.
const RUNS: usize = 16;

/// One channel's transmittance along one pass.
pub(super) struct SurrogateCurve<'a> {
    profiles: &'a [Profile],
    crossings: Crossings,
    /// At each sample, the transmittance less what the crossings give.
    rest: Vec<f64>,
    /// The transmittance for each mm² that is lit.
    per_area: Vec<f64>,
}

impl<'a> SurrogateCurve<'a> {
    /// With no moves, it gives the `exact` transmittances.
    pub fn new(
        crossings: Crossings,
        exact: &[f64],
        per_area: Vec<f64>,
        profiles: &'a [Profile],
        still: &[Point],
    ) -> Self {
        let mut curve = Self { profiles, crossings, rest: vec![0.0; exact.len()], per_area };
        let mut own = vec![0.0; exact.len()];
        dispatch!(Level::new(), simd => curve.fill(simd, still, &mut own));
        curve.rest = exact.iter().zip(own).map(|(exact, own)| exact - own).collect();
        curve
    }

    pub fn crossings(&self) -> usize {
        self.crossings.all.len()
    }

    #[inline(always)]
    fn blocks(&self) -> impl Iterator<Item = (usize, &[Crossing])> {
        let Crossings { all, ends } = &self.crossings;
        (0..ends.len()).map(|k| (k * WIDTH, &all[if k == 0 { 0 } else { ends[k - 1] }..ends[k]]))
    }

    #[inline(always)]
    fn fill<S: Simd>(&self, simd: S, moves: &[Point], values: &mut [f64]) {
        let numbers = load(simd, &LANE_NUMBERS, 0) - HALF_BLOCK;
        for (first, crossings) in self.blocks() {
            let mut lit = simd.splat_f64x8(0.0);
            for crossing in crossings {
                let share =
                    self.profiles[crossing.profile as usize].share(crossing.at(numbers, moves));
                lit = Lanes::mul_add(share, simd.splat_f64x8(crossing.area.into()), lit);
            }
            let found = Lanes::mul_add(
                lit,
                load(simd, &self.per_area, first),
                load(simd, &self.rest, first),
            );
            values[first..first + WIDTH].copy_from_slice(found.as_slice());
        }
    }

    #[inline(always)]
    fn pull_back<S: Simd>(
        &self,
        simd: S,
        moves: &[Point],
        weights: &[f64],
        gradient: &mut [Point],
    ) {
        let numbers = load(simd, &LANE_NUMBERS, 0) - HALF_BLOCK;
        for (first, crossings) in self.blocks() {
            if weights[first..first + WIDTH].iter().all(|weight| *weight == 0.0) {
                continue;
            }
            let weights = load(simd, weights, first) * load(simd, &self.per_area, first);
            for crossing in crossings {
                let slope =
                    self.profiles[crossing.profile as usize].slope(crossing.at(numbers, moves));
                let total = &mut gradient[crossing.hole as usize];
                *total = *total
                    + crossing.gradient() * (sum(slope * weights) * f64::from(crossing.area));
            }
        }
    }
}

impl Crossing {
    #[inline(always)]
    fn gradient(&self) -> Point {
        Point::new(self.gradient[0].into(), self.gradient[1].into())
    }

    /// The profile's u at each sample of the block.
    #[inline(always)]
    fn at<S: Simd>(&self, numbers: f64x8<S>, moves: &[Point]) -> f64x8<S> {
        let simd = numbers.simd;
        let middle = f64::from(self.u[0]) + self.gradient().dot(moves[self.hole as usize]);
        let speed = Lanes::mul_add(
            numbers,
            simd.splat_f64x8(self.u[2].into()),
            simd.splat_f64x8(self.u[1].into()),
        );
        Lanes::mul_add(numbers, speed, simd.splat_f64x8(middle))
    }
}

/// Curves of as many samples each. Moves are from where the holes were when they were made.
pub(super) struct Surrogate<'a> {
    pub curves: Vec<SurrogateCurve<'a>>,
    pub samples: usize,
}

impl Surrogate<'_> {
    /// Every sample's transmittance, one curve after another.
    pub fn values(&self, moves: &[Point]) -> Vec<f64> {
        let (mut values, level) = (vec![0.0; self.curves.len() * self.samples], Level::new());
        parallel::for_each_chunk(&mut values, self.samples, |first, values| {
            let curve = &self.curves[first / self.samples];
            dispatch!(level, simd => curve.fill(simd, moves, values));
        });
        values
    }

    /// The gradient, in the moves, of the values' sum with these weights.
    pub fn gradient(&self, moves: &[Point], weights: &[f64]) -> Vec<Point> {
        let level = Level::new();
        let of_run = |run: usize| {
            let mut gradient = vec![Point::default(); moves.len()];
            for (curve, weights) in
                self.curves.iter().zip(weights.chunks(self.samples)).skip(run).step_by(RUNS)
            {
                dispatch!(level, simd => curve.pull_back(simd, moves, weights, &mut gradient));
            }
            gradient
        };
        let mut runs: Vec<Vec<Point>> = parallel::map(RUNS, of_run);
        let mut total = runs.swap_remove(0);
        for run in runs {
            total.iter_mut().zip(run).for_each(|(total, part)| *total = *total + part);
        }
        total
    }
}
