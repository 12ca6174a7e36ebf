//! Ferrari's factoring of a quartic into two quadratics, without branches on the data.

use crate::lanes::Lanes;

/// Keeps a root that is divided by from being zero, as it is for two equal factors.
const LEAST_SQUARE: f64 = 1e-300;

/// Keeps Cardano's cube a positive, normal number at a triple root, as `inverse_cbrt` needs.
const LEAST_CUBE: f64 = 1e-290;

/// A quartic as the product of two quadratics s² + ps + q, each given as `[p, q]`.
pub(super) struct Factors<V> {
    /// With four real roots, one factor has the lower two and the other the upper two.
    pub quadratics: [[V; 2]; 2],
    /// How far the product's coefficients are from the quartic's. It may be NaN.
    pub residual: V,
}

/// Factors s⁴ + as³ + bs² + cs + d, whose coefficients are at most about ten in size.
///
/// The sum y of the two constant terms is the largest root of the resolvent cubic. The squares of
/// the differences of the linear and of the constant terms follow from y, and so does their
/// product. Only the larger square is rooted, since the smaller has lost its digits.
#[inline(always)]
pub(super) fn factor<V: Lanes>(a: V, b: V, c: V, d: V) -> Factors<V> {
    let linear = a.mul_add(c, d * -4.0);
    let shifted = a.mul_add(a, b * -4.0);
    let constant = d.mul_add(shifted, c * c);
    let third = b * (1.0 / 3.0);
    let p = third.mul_add(third, linear * (-1.0 / 3.0));
    let q = third.mul_add(third.mul_add(third, linear * -0.5), constant * 0.5);
    let y = largest_cubic_root(p, q) + third;

    let p_square = y * 4.0 + shifted;
    let q_square = y.mul_add(y, d * -4.0);
    let rooted = (p_square.max(q_square).positive_part() + LEAST_SQUARE).sqrt();
    let divided = a.mul_add(y, c * -2.0) / rooted;
    let p_is_rooted = q_square.lt(p_square);
    let p_gap = V::select(p_is_rooted, rooted, divided);
    let q_gap = V::select(p_is_rooted, divided, rooted);
    let [p1, p2] = [(a + p_gap) * 0.5, (a - p_gap) * 0.5];
    let [q1, q2] = [(y + q_gap) * 0.5, (y - q_gap) * 0.5];
    Factors {
        quadratics: [[p1, q1], [p2, q2]],
        residual: p1.mul_add(p2, y - b).abs() + q1.mul_add(q2, -d).abs(),
    }
}

/// The largest real root of z³ = 3pz + 2q, by Cardano's or Viète's formula.
#[inline(always)]
fn largest_cubic_root<V: Lanes>(p: V, q: V) -> V {
    /// cos(⅓ acos(w² − 1)) for w from 0 to √2, to 2.2e-16. It is a Chebyshev interpolant: see
    /// "Fitted polynomials" in `docs/method.md`.
    #[rustfmt::skip]
    const TRISECTION: [f64; 18] = [
        0.5000000000000002, 0.4082482904637855, -0.05555555554961656, 0.018900383636314237,
        -0.008230449732908124, 0.004042552867088121, -0.002133627240043832, 0.0011808526958003158,
        -0.0006742857084055193, 0.0003903922030912183, -0.00022300096080632163,
        0.00012048255872906317, -5.8279938650818e-05, 2.372552815811453e-05,
        -7.595436257058475e-06, 1.7594067137649175e-06, -2.5907721975806435e-07,
        1.8068666073329105e-08,
    ];
    let discriminant = q.mul_add(q, -(p * p * p));
    let three_roots = discriminant.lt(0.0);
    let mut root = p.splat(0.0);
    if V::any(!three_roots) {
        let cube = q.abs() + discriminant.positive_part().sqrt() + LEAST_CUBE;
        let inverse = inverse_cbrt(cube);
        root = (cube.mul_add(inverse, p) * inverse).copysign(q);
    }
    if V::any(three_roots) {
        let radius = p.abs().sqrt();
        let w = (q / (p * radius) + 1.0).positive_part().sqrt();
        root = V::select(three_roots, w.polynomial(&TRISECTION) * (radius * 2.0), root);
    }
    root
}

/// x^(−1/3) for positive x: two steps of the binomial series from a rough value.
#[inline(always)]
fn inverse_cbrt<V: Lanes>(x: V) -> V {
    /// ((1 − e)^(−1/3) − 1)/e, in powers of e.
    const SERIES: [f64; 4] = [1.0 / 3.0, 2.0 / 9.0, 14.0 / 81.0, 35.0 / 243.0];
    let mut inverse = x.rough_inverse_cbrt();
    for _ in 0..2 {
        let error = (-(x * inverse)).mul_add(inverse * inverse, x.splat(1.0));
        inverse = (inverse * error).mul_add(error.polynomial(&SERIES), inverse);
    }
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverse_cube_roots_are_accurate_at_every_scale() {
        for step in -3000..3000 {
            let x = 1.21_f64.powi(step);
            assert!((inverse_cbrt(x) * x.cbrt() - 1.0).abs() < 7e-16, "{x}");
        }
    }

    #[test]
    fn neighbouring_roots_share_a_factor() {
        // The roots are -1, -1/2, 1/4 and 2.
        let Factors { quadratics, residual } = factor(-0.75, -2.375, -0.375, 0.25);
        assert!(residual < 1e-14);
        for [p, q] in [[1.5, 0.5], [-2.25, 0.5]] {
            assert!(quadratics.iter().any(|f| (f[0] - p).abs() + (f[1] - q).abs() < 1e-14));
        }
    }

    #[test]
    fn the_fitted_trisection_is_a_third_of_the_angle() {
        for step in -4095..4096 {
            let cosine = f64::from(step) / 4096.0;
            let error = 0.5 * largest_cubic_root(1.0, cosine) - (cosine.acos() / 3.0).cos();
            assert!(error.abs() < 6e-16, "{cosine}: {error:e}");
        }
    }
}
