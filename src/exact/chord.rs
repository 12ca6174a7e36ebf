//! Where a gently curved rim cuts a small circle. `docs/method.md` derives the equation.

use std::f64::consts::PI;

use crate::lanes::Lanes;

/// A circle's radius may be this share of the footprint's minor semi-axis.
pub(super) const LARGEST_SHARE: f64 = 0.25;

/// The line through the two points where a boundary crosses a circle.
#[derive(Clone, Copy)]
pub(super) struct Chord<V> {
    /// The unit normal, which points out of the footprint.
    pub x: V,
    pub y: V,
    /// The line's distance from the centre along the normal, in radii. Beyond ±1 nothing crosses.
    pub offset: V,
    /// The squared length, where the footprint is the unit circle, of a unit vector along the chord.
    /// It is 0 for a straight boundary.
    pub bend: V,
}

impl<V: Lanes> Chord<V> {
    /// The chord of the circle about (x, y) on the ellipse qa·x² + qb·y² = 1 with qa ≤ qb, and the
    /// lanes in which it is sure to be right. Only `live` lanes are worked on until they settle.
    ///
    /// The pencil of circle and ellipse holds a pair of lines, one of which is the chord. Newton's
    /// method finds that member, w, which is about the circle's radius over the ellipse's.
    #[inline(always)]
    pub fn on_ellipse(
        [qa, qb]: [f64; 2],
        x: V,
        y: V,
        radius: V,
        live: V::Flags,
    ) -> (Self, V::Flags) {
        let one = x.splat(1.0);
        let square = radius * radius;
        // On the circle, the ellipse's function is mean + 2(bx cos t + by sin t) + twist·cos 2t.
        let (px, py) = (x * qa, y * qb);
        let mean = px.mul_add(x, py.mul_add(y, square * (0.5 * (qa + qb)) - 1.0));
        let (bx, by, twist) = (px * radius, py * radius, square * (0.5 * (qa - qb)));
        let norm = bx.mul_add(bx, by * by);
        let per_norm = one / norm;
        let lean = bx.mul_add(bx, -(by * by)) * per_norm;
        let small = twist * 0.5 * per_norm;
        let (gamma, rho, back) = (mean * small, twist * small, lean * -2.0);
        let mut w = (-rho).mul_add(lean, gamma);
        w = (w * w).mul_add(-back, w);
        // The equation is w·n² = (1 − w²)²·m, with n = 1 − 2·lean·w + w² and m = m0·(1 + w²) + m1·w.
        let (m0, m1) = ((-rho).mul_add(lean, gamma), gamma.mul_add(back, rho * 2.0));
        let gentle = (square * square * (qb * qb / 0.09)).lt(norm);
        let mut settled = gentle;
        for _ in 0..5 {
            let (plus, minus, twice) = (w.mul_add(w, one), w.one_less_square(), w + w);
            let (n, m) = (w.mul_add(back, plus), m0.mul_add(plus, m1 * w));
            let value = (w * n).mul_add(n, -(minus * minus * m));
            let slope = n.mul_add(
                twice.mul_add(twice + back, n),
                minus * (twice + twice).mul_add(m, -(minus * m0.mul_add(twice, m1))),
            );
            let step = value / slope;
            w = w - step;
            settled = step.abs().lt(5e-7);
            if !V::any(live & gentle & !settled) {
                break;
            }
        }
        let plus = w.mul_add(w, one);
        let n = w.mul_add(back, plus);
        let per_length = one / (norm * n).sqrt();
        let level =
            (-(twist * norm) * lean.mul_add(plus, w * -2.0)).mul_add(per_length * per_length, mean);
        let (x, y) = ((-w).mul_add(bx, bx) * per_length, w.mul_add(by, by) * per_length);
        let offset = level * (w.one_less_square() * -0.5 * per_length);
        let bend = (y * y).mul_add(one.splat(qa), x * x * qb);
        (Self { x, y, offset, bend }, gentle & settled & w.abs().lt(0.4))
    }

    #[inline(always)]
    pub fn select(flags: V::Flags, yes: Self, no: Self) -> Self {
        Self {
            x: V::select(flags, yes.x, no.x),
            y: V::select(flags, yes.y, no.y),
            offset: V::select(flags, yes.offset, no.offset),
            bend: V::select(flags, yes.bend, no.bend),
        }
    }
}

/// A circle's area inside the boundary whose chord has this offset and bend: a circular segment,
/// and the footprint's own segment beyond the chord. `ab` is the product of its semi-axes.
#[inline(always)]
pub(super) fn cut_area<V: Lanes>(offset: V, bend: V, radius: V, ab: f64) -> V {
    /// A Chebyshev fit: a cap of the unit circle of height x has area x^1.5 times this, to 5e-15.
    #[rustfmt::skip]
    const CAP: [f64; 15] = [
        1.885618083164124, -0.28284271247343384, -0.025253813701861475, -0.004910461187057142,
        -0.0012555554343153844, -0.0003714692386897505, -0.00012295256877453266,
        -3.340573992983117e-05, -3.9093977031164896e-05, 4.183113811916919e-05,
        -6.929811997964608e-05, 6.481585559861317e-05, -4.318265741267202e-05,
        1.67572762970286e-05, -3.2155407521180594e-06,
    ];
    let height = (-offset.abs() + 1.0).positive_part();
    let cap = height * height.sqrt() * height.polynomial(&CAP);
    let square = radius * radius;
    let beyond = thin_segment(square * bend * height * (-height + 2.0));
    V::select(offset.gt(0.0), -cap + PI, cap).mul_add(square, beyond * ab)
}

/// The unit circle's segment whose half-chord, at most [`LARGEST_SHARE`], has this square.
#[inline(always)]
pub(super) fn thin_segment<V: Lanes>(square: V) -> V {
    const SERIES: [f64; 10] = {
        let (mut terms, mut binomial, mut k) = ([0.0; 10], 1.0, 0);
        while k < terms.len() {
            terms[k] = 2.0 * binomial / (2 * k + 3) as f64;
            binomial *= (2 * k + 1) as f64 / (2 * k + 2) as f64;
            k += 1;
        }
        terms
    };
    square * square.sqrt() * square.polynomial(&SERIES)
}
