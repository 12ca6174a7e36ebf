//! The lit area of listed holes. Boxes that are wholly lit give their stored sums, so only the
//! boxes on the rim are opened.

use fearless_simd::{Simd, f64x8, mask64x8};

use super::rim::{Batch, Rim};
use super::window::{Window, depth};
use crate::calibrator::{Class, RULE_NODES};
use crate::geometry::Point;
use crate::lanes::{Lanes, WIDTH, first, flagged, load, sum};

/// Radii that differ by this share differ only by rounding.
const SAME_RADIUS: f64 = 1e-14;

/// The light has a kink at the radius that shuts a hole. This far below the range of radii, in
/// widths of that range, it lets the rule's sixteen nodes give 1e-13.
const KINK_CLEARANCE: f64 = 0.6;

/// The most levels in a tree, times the boxes that each can leave waiting.
const STACK: usize = 10 * WIDTH;

/// How to add up the light of a box's whole holes.
enum Whole<'a, S: Simd> {
    /// It is this factor times the sum of their squared radii.
    Scaled(f64),
    /// It is smooth in the radius: each box's weights, and the light at the rule's nodes.
    Smooth(&'a [Vec<[f64; RULE_NODES]>], [f64x8<S>; 2]),
    /// Some of these thick holes are almost shut, which is not smooth, so each is visited.
    OneByOne,
}

impl<'a, S: Simd> Whole<'a, S> {
    #[inline(always)]
    fn new(simd: S, window: &Window, rim: &Rim<'_>, class: &'a Class) -> Self {
        let (low, high) = class.radii;
        let shut = rim.shut_radius();
        if high - low <= SAME_RADIUS * high
            || shut >= high
            || window.shift == Point::default() && window.flare == 0.0
        {
            Self::Scaled(rim.whole_area(high) / (high * high))
        } else if low - shut >= KINK_CLEARANCE * (high - low) {
            let rule = class.radius_rule();
            let lights = [
                rim.whole_area(load(simd, &rule.nodes, 0)),
                rim.whole_area(load(simd, &rule.nodes, WIDTH)),
            ];
            Self::Smooth(&rule.weights, lights)
        } else {
            Self::OneByOne
        }
    }
}

#[inline(always)]
pub(super) fn lit_area<S: Simd>(simd: S, window: &Window, class: &Class, batch: &mut Batch) -> f64 {
    let rim = Rim::new(window, class.radii);
    let whole = Whole::new(simd, window, &rim, class);
    let zones = window
        .zones(class.radii.1)
        .map(|[a, b]| if b > 0.0 { [1.0 / a, 1.0 / b] } else { [f64::NAN; 2] });
    let (mut total, mut partial) = (simd.splat_f64x8(0.0), 0.0);
    // Groups of eight to look at: their height above the holes, and their first item.
    let mut stack = [(0_u32, 0_u32); STACK];
    stack[0].0 = class.levels.len() as u32;
    let mut waiting = 1;
    while waiting > 0 {
        waiting -= 1;
        let (height, start) = (stack[waiting].0 as usize, stack[waiting].1 as usize);
        if height == 0 {
            let (x, y) = place(window, load(simd, &class.x, start), load(simd, &class.y, start));
            let radius = load(simd, &class.radius, start);
            let (near, sure) = classify_holes(window, zones, x, y, radius);
            let near = near & first(simd, class.len - start);
            let light = if let Whole::Scaled(factor) = whole {
                radius * radius * factor
            } else {
                rim.whole_area(radius)
            };
            total += light.only(near & sure);
            batch.push_sized(near & !sure, x, y, radius);
            if batch.is_full() {
                partial += rim.drain(simd, batch);
            }
            continue;
        }
        let level = &class.levels[height - 1];
        let center = place(window, load(simd, &level.x, start), load(simd, &level.y, start));
        let half = (load(simd, &level.half_width, start), load(simd, &level.half_height, start));
        let (near, sure) = classify_boxes(window, class.radii.1, center, half);
        let near = near & first(simd, level.len - start);
        match whole {
            Whole::Scaled(factor) => {
                total += (load(simd, &level.squares, start) * factor).only(near & sure)
            }
            Whole::Smooth(weights, lights) => {
                for lane in flagged(near & sure) {
                    let weights = &weights[height - 1][start + lane];
                    total += load(simd, weights, 0)
                        .mul_add(lights[0], load(simd, weights, WIDTH) * lights[1]);
                }
            }
            Whole::OneByOne => {}
        }
        for lane in flagged(if let Whole::OneByOne = whole { near } else { near & !sure }) {
            stack[waiting] = (height as u32 - 1, ((start + lane) * WIDTH) as u32);
            waiting += 1;
        }
    }
    sum(total) + (partial + rim.drain(simd, batch))
}

/// Points of the pattern's frame, in the footprint's.
#[inline(always)]
fn place<V: Lanes>(window: &Window, x: V, y: V) -> (V, V) {
    let (cos, sin) = (x.splat(window.turn.x), x.splat(window.turn.y));
    (
        x.mul_add(cos, y.mul_add(-sin, x.splat(window.origin.x))),
        x.mul_add(sin, y.mul_add(cos, x.splat(window.origin.y))),
    )
}

/// Which holes may be lit, and which of those are wholly lit.
#[inline(always)]
fn classify_holes<S: Simd>(
    window: &Window,
    [outer, inner]: [[f64; 2]; 2],
    x: f64x8<S>,
    y: f64x8<S>,
    radius: f64x8<S>,
) -> (mask64x8<S>, mask64x8<S>) {
    let (xx, yy) = (x * x, y * y);
    let mut near = (xx * outer[0] + yy * outer[1]).lt(1.0);
    let mut sure = (xx * inner[0] + yy * inner[1]).lt(1.0);
    for edge in window.plate_edges.iter() {
        near &= (-radius).lt(depth(edge, x, y));
        sure &= radius.lt(depth(edge, x, y));
    }
    for edge in window.grating_edges.iter() {
        near &= depth(edge, x, y).gt(0.0);
    }
    (near, sure)
}

/// The same for boxes of holes no larger than `radius`.
#[inline(always)]
fn classify_boxes<S: Simd>(
    window: &Window,
    radius: f64,
    (x, y): (f64x8<S>, f64x8<S>),
    (half_width, half_height): (f64x8<S>, f64x8<S>),
) -> (mask64x8<S>, mask64x8<S>) {
    // Distances where the footprint is the unit circle: to a box's centre, and on to its far corner.
    let (per_a, per_b, turn) = (1.0 / window.a, 1.0 / window.b, window.turn);
    let (u, v) =
        (Point::new(turn.x * per_a, turn.y * per_b), Point::new(-turn.y * per_a, turn.x * per_b));
    let distance = (x * x * (per_a * per_a) + y * y * (per_b * per_b)).sqrt();
    let mixed = half_width * u.dot(u) + half_height * (2.0 * u.dot(v).abs());
    let size =
        half_width.mul_add(mixed, half_height * half_height * v.dot(v)).sqrt() + radius * per_b;
    let (mut near, mut sure) = ((distance - size).lt(1.0), (distance + size).lt(1.0));
    for (edges, margin) in [(&window.plate_edges, radius), (&window.grating_edges, 0.0)] {
        for edge in edges.iter() {
            let normal = edge.normal.turned_back(turn);
            let size = half_width * normal.x.abs() + half_height * normal.y.abs() + margin;
            near &= (-size).lt(depth(edge, x, y));
            sure &= size.lt(depth(edge, x, y));
        }
    }
    (near, sure)
}
