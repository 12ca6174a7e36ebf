//! The light that narrow vanes hide between a circle and its obscuration, on a lattice of thin holes.
//!
//! Such a vane holds few holes, and both of its sides are parallel. So every hole that it touches is
//! visited once, and loses a belt: the difference of two circular segments. As two regions, a vane
//! would cost three times as much.

use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};

use super::chord::cut_area;
use super::rim::{Batch, Rim};
use super::window::Window;
use crate::calibrator::{Lattice, Shape};
use crate::geometry::{Affine, Line, Point};
use crate::lanes::{LANE_NUMBERS, Lanes, WIDTH, first, flagged, load, sum};

/// A vane that is wider than this many steps of the lattice is better counted by rows.
const MOST_STEPS: f64 = 4.0;

/// `window` is that of the outline, and `map` goes from the shape to the grating. `None` if the vanes are not of this kind.
#[inline(always)]
pub(super) fn hidden_area<S: Simd>(
    simd: S,
    window: &Window<'_>,
    map: &Affine,
    shape: &Shape,
    lattice: &Lattice,
    batch: &mut Batch,
) -> Option<f64> {
    let (start, radius) = (shape.vane_start?, lattice.radius);
    let is_plain = window.edges.is_empty()
        && window.grating_edges.is_empty()
        && window.shift == Point::default()
        && window.flare == 0.0;
    let (along, across) =
        (lattice.along.turned_back(window.axis), lattice.across.turned_back(window.axis));
    let (cell, is_narrow) = (along.cross(across), |width: f64| {
        width * width < MOST_STEPS * MOST_STEPS * along.dot(along)
    });
    // No hole may reach from a vane's start to the opposite vane.
    if !(is_plain
        && start * window.b > 2.0 * radius
        && is_narrow(2.0 * shape.vane_half_width * window.a))
    {
        return None;
    }
    let map = Affine {
        origin: Point::default(),
        u: map.u.turned_back(window.axis),
        v: map.v.turned_back(window.axis),
    };
    let (zero, mut hidden) = (simd.splat_f64x8(0.0), 0.0);
    for &direction in &shape.vanes {
        let (axis, side) =
            (map.vector(direction), map.vector(direction.left() * shape.vane_half_width));
        let normal = axis.left() * (1.0 / axis.dot(axis).sqrt());
        let (half, to_share) = (normal.dot(side).abs(), side.left() * (1.0 / side.cross(axis)));
        let vane = Vane { window, shape, radius, normal, half };
        // Rows run across the vane, so that each meets it in a few steps.
        let (step, rise) = if along.dot(normal).abs() >= across.dot(normal).abs() {
            (along, across)
        } else {
            (across, along)
        };
        let step = step * 1_f64.copysign(step.dot(normal));
        let (per_step, to_row) =
            (1.0 / step.dot(normal), step.left() * (1.0 / cell.copysign(step.cross(rise))));
        let ends = [start, 1.0].map(|share| to_row.dot(axis * share - window.origin));
        let margin = to_row.dot(side).abs() + radius * to_row.dot(to_row).sqrt();
        let (mut row, last_row) =
            ((Lanes::min(ends[0], ends[1]) - margin).ceil(), Lanes::max(ends[0], ends[1]) + margin);
        let (reach, overhang) = (half + radius, radius * to_share.dot(to_share).sqrt());
        while row <= last_row {
            let rows = f64x8::load_array(simd, LANE_NUMBERS) + row;
            row += WIDTH as f64;
            let (x, y) = (rows * rise.x + window.origin.x, rows * rise.y + window.origin.y);
            let mut index = ((x * normal.x + y * normal.y + reach) * -per_step).ceil();
            for _ in 0..=(2.0 * reach * per_step) as usize {
                let (x, y) = (index * step.x + x, index * step.y + y);
                let share = x * to_share.x + y * to_share.y;
                batch.push(
                    (x * normal.x + y * normal.y).lt(reach)
                        & share.gt(start - overhang)
                        & share.lt(1.0 + overhang),
                    x,
                    y,
                );
                if batch.is_full() {
                    hidden += vane.drain(simd, batch);
                }
                index += zero + 1.0;
            }
        }
        hidden += vane.drain(simd, batch);
    }
    Some(hidden)
}

/// One vane, in the frame of the outline's window.
struct Vane<'a> {
    window: &'a Window<'a>,
    shape: &'a Shape,
    radius: f64,
    normal: Point,
    half: f64,
}

impl Vane<'_> {
    /// The hidden area of the batch's holes. Empties the batch.
    #[inline(never)]
    fn drain<S: Simd>(&self, simd: S, batch: &mut Batch) -> f64 {
        simd.vectorize(
            #[inline(always)]
            || {
                let Self { window, radius, normal, half, .. } = *self;
                let (form, spare) =
                    ([window.a, window.b].map(|axis| 1.0 / (axis * axis)), radius / window.b);
                let [inner, outer] =
                    [self.shape.obscuration + spare, 1.0 - spare].map(|share| share * share);
                let ((xs, ys), zero) = (batch.take(), simd.splat_f64x8(0.0));
                let (mut total, mut at_ends) = (zero, 0.0);
                for start in (0..xs.len() - WIDTH).step_by(WIDTH) {
                    let (live, x, y) = (
                        first(simd, xs.len() - WIDTH - start),
                        load(simd, xs, start),
                        load(simd, ys, start),
                    );
                    let (offset, square) =
                        (x * normal.x + y * normal.y, x * x * form[0] + y * y * form[1]);
                    let belt =
                        cut_area((-offset + half) * (1.0 / radius), zero, zero + radius, 0.0)
                            - cut_area((-offset - half) * (1.0 / radius), zero, zero + radius, 0.0);
                    total += belt.only(live & square.lt(outer));
                    for lane in flagged(live & !(square.gt(inner) & square.lt(outer))) {
                        let (center, square) = (
                            Point::new(xs[start + lane], ys[start + lane]),
                            square.as_slice()[lane],
                        );
                        at_ends += if square < outer { 0.0 } else { self.within(1.0, center) };
                        at_ends -= if square > inner {
                            0.0
                        } else {
                            self.within(self.shape.obscuration, center)
                        };
                    }
                }
                sum(total) + at_ends
            },
        )
    }

    /// A hole's area between the vane's sides, and inside the outline scaled by `share`.
    #[inline(always)]
    fn within(&self, share: f64, center: Point) -> f64 {
        let edges = &[self.normal, self.normal * -1.0]
            .map(|normal| Line { point: normal * self.half, normal });
        let window =
            Window { a: self.window.a * share, b: self.window.b * share, edges, ..*self.window };
        Rim::new(&window, (self.radius, self.radius)).general(center, self.radius)
    }
}
