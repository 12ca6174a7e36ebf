//! Overlap areas in 32-digit arithmetic, by a method that shares nothing with the library's.
//!
//! The first ellipse becomes the unit circle. The area is ½∮ min(|p|², 1) dθ along the second, with
//! the crossings found by bisection between the roots of a quartic's derivatives.

use twofloat::{TwoFloat as Wide, consts::PI};

use crate::families::Shape;

type Vector = [Wide; 2];

pub fn overlap_area(first: Shape, second: Shape) -> f64 {
    let [a1, b1, h1, k1, phi1] = first.map(Wide::from);
    let [a2, b2, h2, k2, phi2] = second.map(Wide::from);
    let ([cos1, sin1], [cos2, sin2]) = (unit(phi1), unit(phi2));
    let map = |x: Wide, y: Wide| [over(x * cos1 + y * sin1, a1), over(y * cos1 - x * sin1, b1)];
    let center = map(h2 - h1, k2 - k1);
    let (u, v) = (map(a2 * cos2, a2 * sin2), map(-b2 * sin2, b2 * cos2));
    let twice = half_turn(center, u, v) + half_turn(center, u.map(|x| -x), v.map(|x| -x));
    (twice * a1 * b1).hi() / 2.0
}

/// ∫ min(|p|², 1) dθ for p = c + u cos t + v sin t, while s = tan(t/2) runs from −1 to 1.
fn half_turn(c: Vector, u: Vector, v: Vector) -> Wide {
    let (low, high) = ([c[0] + u[0], c[1] + u[1]], [c[0] - u[0], c[1] - u[1]]);
    let quartic = [
        dot(low, low) - 1.0,
        dot(low, v) * 4.0,
        dot(low, high) * 2.0 + dot(v, v) * 4.0 - 2.0,
        dot(high, v) * 4.0,
        dot(high, high) - 1.0,
    ];
    let point =
        |s: Wide| [0, 1].map(|k| c[k] + over(u[k] * (1.0 - s * s) + v[k] * s * 2.0, s * s + 1.0));
    let speed = 2.0 * (dot(u, u) + dot(v, v)).hi().sqrt();
    let mut total = Wide::from(0.0);
    for ends in with_ends(roots(&quartic)).windows(2) {
        let (mut from, to) = (ends[0], ends[1]);
        // Two places, since one could be a touch.
        let side = |share: f64| value(&quartic, from + (to - from) * share);
        if side(0.31) + side(0.58) < 0.0 {
            let sweep = angle([from * to + 1.0, to - from]) * 2.0;
            total += cross(u, v) * sweep + cross(c, point(to)) - cross(c, point(from));
            continue;
        }
        while from < to {
            // A step too short to go round the origin.
            let start = point(from);
            let next = (from + dot(start, start).hi().sqrt().max(1.0) / speed).min(to);
            total += angle([dot(start, point(next)), cross(start, point(next))]);
            from = next;
        }
    }
    total
}

fn roots(polynomial: &[Wide]) -> Vec<Wide> {
    if polynomial.len() == 1 {
        return Vec::new();
    }
    let slope: Vec<Wide> = (1..polynomial.len()).map(|k| polynomial[k] * k as f64).collect();
    let negative = |s: Wide| value(polynomial, s) < 0.0;
    let brackets = with_ends(roots(&slope));
    let bisect = |ends: &[Wide]| {
        let (mut low, mut high, falls) = (ends[0], ends[1], negative(ends[1]));
        for _ in 0..70 {
            let middle = (low + high) * 0.5;
            *(if negative(middle) == falls { &mut high } else { &mut low }) = middle;
        }
        low
    };
    brackets.windows(2).filter(|ends| negative(ends[0]) != negative(ends[1])).map(bisect).collect()
}

fn with_ends(roots: Vec<Wide>) -> Vec<Wide> {
    [vec![Wide::from(-1.0)], roots, vec![Wide::from(1.0)]].concat()
}

fn value(polynomial: &[Wide], s: Wide) -> Wide {
    polynomial.iter().rev().fold(Wide::from(0.0), |sum, &term| sum * s + term)
}

/// Cosine and sine by Taylor's series. The crate's own stop short of 32 digits.
fn unit(angle: Wide) -> Vector {
    let x = angle - PI * 2.0 * (angle.hi() / std::f64::consts::TAU).round();
    let mut term = [Wide::from(1.0), Wide::from(0.0)];
    let mut sum = term;
    for k in 1..46 {
        term = [-term[1] * x / f64::from(k), term[0] * x / f64::from(k)];
        sum = [sum[0] + term[0], sum[1] + term[1]];
    }
    sum
}

fn angle(vector: Vector) -> Wide {
    let rough = Wide::from(vector[1].hi().atan2(vector[0].hi()));
    rough + over(cross(unit(rough), vector), dot(unit(rough), vector))
}

/// Division, refined once.
fn over(top: Wide, bottom: Wide) -> Wide {
    let rough = top.hi() / bottom.hi();
    Wide::from(rough) + (top - bottom * rough) / bottom.hi()
}

fn dot(p: Vector, q: Vector) -> Wide {
    p[0] * q[0] + p[1] * q[1]
}

fn cross(p: Vector, q: Vector) -> Wide {
    p[0] * q[1] - p[1] * q[0]
}
