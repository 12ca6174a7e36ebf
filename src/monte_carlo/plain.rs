//! Plain sampling: rays from random points of the aperture, traced back toward the Sun.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask, f64x8, mask64x8};

use super::Tally;
use super::random::Random;
use super::tracer::{Ray, Tracer};
use crate::calibrator::Holes;
use crate::geometry::Point;
use crate::lanes::{Lanes, WIDTH};

/// The transmittance is the share of the rays that find a hole, among those that are on the plate.
#[inline(always)]
pub(super) fn tally<S: Simd>(
    simd: S,
    tracer: &Tracer<'_>,
    rays: u64,
    random: &mut Random<S>,
) -> Tally {
    let zero = f64x8::splat(simd, 0.0);
    let central = tracer.central(zero);
    let (mut passed, mut offered) = (zero, zero);
    for _ in 0..rays {
        let (target, ray) =
            (tracer.random_target(random.pair()), tracer.random_ray(simd, random, central));
        let mut weight = tracer.beam_share(&ray);
        if tracer.calibrator.diffuser.is_bounded() {
            weight = weight.only(tracer.is_on_plate(tracer.to_plate(target, &ray)));
        }
        offered += weight;
        passed += weight.only(finds_hole(tracer, tracer.to_grating(target, &ray), &ray));
    }
    // The ratio of sums is taken over all lanes, which leaves it no bias to speak of.
    let mean_offered = (crate::lanes::sum(offered) / WIDTH as f64).max(f64::MIN_POSITIVE);
    let ratio = crate::lanes::sum(passed) / WIDTH as f64 / mean_offered;
    let values = ((passed - offered * ratio) / mean_offered + ratio).to_array();
    Tally {
        values,
        ray_weight: (tracer.beam_share(&tracer.central(0.0)) / mean_offered).min(32.0),
        rays: rays * WIDTH as u64,
    }
}

/// Whether the ray through a point of the grating's face passes through a hole.
#[inline(always)]
fn finds_hole<S: Simd>(
    tracer: &Tracer<'_>,
    [x, y]: [f64x8<S>; 2],
    ray: &Ray<f64x8<S>>,
) -> mask64x8<S> {
    let grating = &tracer.calibrator.grating;
    let (x0, y0) = (x - grating.offset.x, y - grating.offset.y);
    let mut found = mask64x8::from_bitmask(x.simd, 0);
    match &grating.holes {
        // A hole that holds the point is the nearest in the row below it, or in the row above.
        Holes::Lattice(lattice) => {
            let (along, across) = (lattice.along, lattice.across);
            let below = ((y0 * along.x - x0 * along.y)
                * (1.0 / (along.x * across.y - along.y * across.x)))
                .floor();
            for row in [below, below + 1.0] {
                let (dx, dy) = (x0 - row * across.x, y0 - row * across.y);
                let index = ((dx * along.x + dy * along.y)
                    * (1.0 / (along.x * along.x + along.y * along.y)))
                    .nearest_whole();
                found |= is_through(
                    tracer,
                    [x, y],
                    [dx - index * along.x, dy - index * along.y],
                    x.constant(lattice.radius),
                    ray,
                );
            }
        }
        Holes::Listed(set) => {
            let turn = grating.turn;
            let (u, v) =
                ((x0 * turn.x + y0 * turn.y).to_array(), (y0 * turn.x - x0 * turn.y).to_array());
            let mut columns = [[0.0; WIDTH]; 3];
            for lane in 0..WIDTH {
                if let Some(hole) = set.hole_at(Point::new(u[lane], v[lane])) {
                    [columns[0][lane], columns[1][lane], columns[2][lane]] =
                        [u[lane] - hole.center.x, v[lane] - hole.center.y, hole.radius];
                }
            }
            let (du, dv) =
                (f64x8::load_array(x.simd, columns[0]), f64x8::load_array(x.simd, columns[1]));
            let offset = [du * turn.x - dv * turn.y, du * turn.y + dv * turn.x];
            found = is_through(tracer, [x, y], offset, f64x8::load_array(x.simd, columns[2]), ray);
        }
    }
    found
}

/// Whether the hole that `point` is `offset` from exists, and lets the ray through.
#[inline(always)]
fn is_through<V: Lanes>(
    tracer: &Tracer<'_>,
    point: [V; 2],
    offset: [V; 2],
    radius: V,
    ray: &Ray<V>,
) -> V::Flags {
    let half = tracer.calibrator.grating.extent.high;
    let exists =
        (point[0] - offset[0]).size().under(half.x) & (point[1] - offset[1]).size().under(half.y);
    exists
        & offset[0].fma(offset[0], offset[1] * offset[1]).below(radius * radius)
        & tracer.clears_back(offset, radius, ray)
}
