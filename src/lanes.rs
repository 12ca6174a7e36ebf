//! Arithmetic that is written once and runs on one `f64` or on a vector of eight.
//!
//! Vectors are eight lanes wide on every processor, and sums across them have a fixed order. So
//! AVX2 and AVX-512 give the same bits; only processors without a fused multiply-add differ,
//! in the last digits. Everything here is inlined, so that it takes on the instruction set that
//! [`dispatch`] chose for its caller.
//!
//! "Fitted polynomials" in `docs/method.md` says how to make the Chebyshev fits again.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f64x8, mask64x8};

/// Under this many radians, the count of right angles has 16 bits, so its products with the 33-bit
/// parts of π/2 are exact.
const MODERATE_ANGLE: f64 = 1e5;

/// Lanes in a vector.
pub(crate) const WIDTH: usize = 8;

/// The number of each lane.
pub(crate) const LANE_NUMBERS: [f64; WIDTH] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// Subtracting a third of a float's bits from this gives its inverse cube root within 4%.
const INVERSE_CBRT_BITS: u64 = 0x553E_F0FF_289D_D796;

/// As `fearless_simd::dispatch!`, but a processor without AVX2 runs the SSE2 code. A copy for SSE4.2
/// would be a third of all the vector code to compile.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($level:expr, $simd:ident => $work:expr) => {{
        let level: fearless_simd::Level = $level;
        if let Some($simd) = level.as_avx512() {
            $crate::lanes::dispatch!(@on $simd, $work)
        } else if let Some($simd) = level.as_avx2() {
            $crate::lanes::dispatch!(@on $simd, $work)
        } else {
            let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
            $crate::lanes::dispatch!(@on $simd, $work)
        }
    }};
    (@on $simd:ident, $work:expr) => {
        fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
    };
}
#[cfg(target_arch = "x86_64")]
pub(crate) use dispatch;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use fearless_simd::dispatch;

/// Lets a comparison take a vector or a plain number, as the operators do.
pub(crate) trait Broadcast<R> {
    /// `value` as a vector like this one.
    fn broadcast(self, value: R) -> Self;
}

impl<V: Copy> Broadcast<V> for V {
    #[inline(always)]
    fn broadcast(self, value: V) -> V {
        value
    }
}

impl<S: Simd> Broadcast<f64> for f64x8<S> {
    #[inline(always)]
    fn broadcast(self, value: f64) -> Self {
        self.simd.splat_f64x8(value)
    }
}

/// One `f64`, or a vector of them.
///
/// Generic code always gets these methods. On a plain `f64` the standard library's win, whose
/// `mul_add` always fuses and whose `min` and `max` skip NaN. On an `f64x8`, a name that is also in
/// an imported trait of `fearless_simd` is ambiguous. In both cases, write `Lanes::max(a, b)`.
pub(crate) trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Broadcast<Self>
    + Broadcast<f64>
{
    /// One truth value for each lane.
    type Flags: Copy
        + BitAnd<Output = Self::Flags>
        + BitOr<Output = Self::Flags>
        + Not<Output = Self::Flags>;

    /// `value` in every lane of a vector like this one.
    fn splat(self, value: f64) -> Self;
    /// `self * factor + term`, fused where the vector unit can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The size of `self` with the sign of `sign`.
    fn copysign(self, sign: Self) -> Self;
    /// The comparison behind [`Self::lt`] and [`Self::gt`].
    fn less_than(self, other: Self) -> Self::Flags;
    /// `yes` where the flag is set, and `no` elsewhere.
    fn select(flags: Self::Flags, yes: Self, no: Self) -> Self;
    /// Whether any lane's flag is set.
    fn any(flags: Self::Flags) -> bool;
    /// The inverse cube root of a positive number, within 4%.
    fn rough_inverse_cbrt(self) -> Self;

    /// `self < other`, for a vector or a number. It is false for NaN.
    #[inline(always)]
    fn lt<R>(self, other: R) -> Self::Flags
    where
        Self: Broadcast<R>,
    {
        self.less_than(<Self as Broadcast<R>>::broadcast(self, other))
    }

    /// `self > other`, for a vector or a number. It is false for NaN.
    #[inline(always)]
    fn gt<R>(self, other: R) -> Self::Flags
    where
        Self: Broadcast<R>,
    {
        <Self as Broadcast<R>>::broadcast(self, other).less_than(self)
    }

    /// The larger of the two, or `other` if either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(other.lt(self), self, other)
    }

    /// The smaller of the two, or `other` if either is NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self.lt(other), self, other)
    }

    /// `self`, or zero if it is negative or NaN.
    #[inline(always)]
    fn positive_part(self) -> Self {
        self.max(self.splat(0.0))
    }

    /// `self` where the flag is set, and zero elsewhere.
    #[inline(always)]
    fn only(self, flags: Self::Flags) -> Self {
        Self::select(flags, self, self.splat(0.0))
    }

    /// The nearest whole number, for sizes under 2⁵¹.
    #[inline(always)]
    fn round_ties_even(self) -> Self {
        /// Floats of this size are one apart, so adding it rounds the fraction away.
        const SHIFT: f64 = 1.5 * (1_u64 << 52) as f64;
        (self + SHIFT) - SHIFT
    }

    /// `1 - self²`.
    #[inline(always)]
    fn one_less_square(self) -> Self {
        (-self).mul_add(self, self.splat(1.0))
    }

    /// The polynomial with these coefficients, lowest power first, as two interleaved Horner chains.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let square = self * self;
        let mut chains =
            [self.splat(coefficients[(N - 1) & !1]), self.splat(coefficients[(N - 2) | 1])];
        let mut power = N - 2;
        while power > 0 {
            power -= 1;
            chains[power & 1] = chains[power & 1].mul_add(square, self.splat(coefficients[power]));
        }
        chains[1].mul_add(self, chains[0])
    }
}

impl Lanes for f64 {
    type Flags = bool;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }
    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        f64::copysign(self, sign)
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn select(flags: bool, yes: Self, no: Self) -> Self {
        if flags { yes } else { no }
    }
    #[inline(always)]
    fn any(flags: bool) -> bool {
        flags
    }
    #[inline(always)]
    fn rough_inverse_cbrt(self) -> Self {
        f64::from_bits(INVERSE_CBRT_BITS.wrapping_sub(self.to_bits() / 3))
    }
}

impl<S: Simd> Lanes for f64x8<S> {
    type Flags = mask64x8<S>;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        self.simd.splat_f64x8(value)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        SimdFloat::mul_add(self, factor, term)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        SimdFloat::sqrt(self)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        SimdBase::abs(self)
    }
    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        SimdFloat::copysign(self, sign)
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> Self::Flags {
        self.simd_lt(other)
    }
    #[inline(always)]
    fn select(flags: Self::Flags, yes: Self, no: Self) -> Self {
        flags.select(yes, no)
    }
    #[inline(always)]
    fn any(flags: Self::Flags) -> bool {
        flags.any_true()
    }
    #[inline(always)]
    fn rough_inverse_cbrt(self) -> Self {
        // A third is 1/4 + 1/16 + 1/64 + ...
        let mut third = self.to_bits() >> 2;
        third += third >> 2;
        third += third >> 4;
        third += third >> 8;
        third += third >> 16;
        Self::from_bits(fearless_simd::u64x8::splat(self.simd, INVERSE_CBRT_BITS) - third)
    }
}

/// The sum of a vector's lanes, in an order that is the same on every processor.
#[inline(always)]
pub(crate) fn sum<S: Simd>(vector: f64x8<S>) -> f64 {
    let v = vector.to_array();
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

/// The eight values from `start` on.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f64], start: usize) -> f64x8<S> {
    f64x8::from_slice(simd, &values[start..start + WIDTH])
}

/// Flags for the first `count` lanes.
#[inline(always)]
pub(crate) fn first<S: Simd>(simd: S, count: usize) -> mask64x8<S> {
    mask64x8::from_bitmask(simd, (1 << count.min(WIDTH)) - 1)
}

/// The numbers of the lanes whose flags are set.
#[inline(always)]
pub(crate) fn flagged<S: Simd>(flags: mask64x8<S>) -> impl Iterator<Item = usize> {
    let mut bits = flags.to_bitmask();
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// The angle of the point (x, y) in [−π, π], and 0 for the origin.
///
/// One division reduces the angle to ±π/8, where a Chebyshev fit is good to 5e-17. Small angles
/// keep their relative accuracy.
#[inline(always)]
pub(crate) fn atan2<V: Lanes>(y: V, x: V) -> V {
    /// (atan t − t)/t³, in powers of t².
    #[rustfmt::skip]
    const ARC_TANGENT: [f64; 11] = [
        -0.3333333333333333, 0.19999999999995516, -0.14285714284665682, 0.11111111015187018,
        -0.0909090457530649, 0.07692183125376892, -0.06664510525508936, 0.05858140904866328,
        -0.050854078345894844, 0.03923044778479309, -0.019175404711104935,
    ];
    let (across, up) = (x.abs(), y.abs());
    let (low, high) = (across.min(up), across.max(up));
    let turned = (high * (SQRT_2 - 1.0)).lt(low);
    let t = (low - high.only(turned)) / (high + low.only(turned) + f64::MIN_POSITIVE);
    let square = t * t;
    let angle =
        (t * square).mul_add(square.polynomial(&ARC_TANGENT), t) + t.splat(FRAC_PI_4).only(turned);
    let angle = V::select(across.lt(up), -angle + FRAC_PI_2, angle);
    V::select(x.lt(0.0), -angle + PI, angle).copysign(y)
}

/// Sine and cosine of an angle under 10⁵ radians in size, to about one unit in the last place.
///
/// Cody and Waite's reduction brings the angle to ±π/4, where Chebyshev fits take over.
#[inline(always)]
pub(crate) fn sin_cos_of_moderate<V: Lanes>(angle: V) -> (V, V) {
    /// (sin x − x)/x³, in powers of x².
    #[rustfmt::skip]
    const SINE: [f64; 6] = [
        -0.16666666666666666, 0.008333333333330936, -0.00019841269836740532,
        2.7557316093198404e-06, -2.5051129896450185e-08, 1.5917988979397435e-10,
    ];
    /// (cos x − 1 + x²/2)/x⁴, in powers of x².
    #[rustfmt::skip]
    const COSINE: [f64; 6] = [
        0.041666666666666664, -0.0013888888888887389, 2.48015872987544e-05,
        -2.755731726587808e-07, 2.087614504941318e-09, -1.138254464534925e-11,
    ];
    /// π/2 as a sum, to 1e-37. The first two parts have at most 33 bits each.
    const RIGHT_ANGLE: [f64; 3] =
        [1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21];
    let turns = (angle * FRAC_2_PI).round_ties_even();
    let x = angle - turns * RIGHT_ANGLE[0] - turns * RIGHT_ANGLE[1] - turns * RIGHT_ANGLE[2];
    let square = x * x;
    let sin = (x * square).mul_add(square.polynomial(&SINE), x);
    let cos = (square * square).mul_add(square.polynomial(&COSINE), square * -0.5) + 1.0;
    // The quadrant is one of -2 to 2. Its own sine and cosine are whole, so no branch is needed.
    let quadrant = turns - (turns * 0.25).round_ties_even() * 4.0;
    let quadrant_cos = -quadrant.abs() + 1.0;
    let quadrant_sin = quadrant * (quadrant_cos + 1.0);
    (
        sin.mul_add(quadrant_cos, cos * quadrant_sin),
        cos.mul_add(quadrant_cos, -(sin * quadrant_sin)),
    )
}

/// Sine and cosine of any angle: quicker than the standard library's, and the same on every system.
#[inline]
pub(crate) fn sin_cos(angle: f64) -> (f64, f64) {
    if angle.abs() < MODERATE_ANGLE { sin_cos_of_moderate(angle) } else { angle.sin_cos() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elementary_functions_match_the_standard_library() {
        for step in -20_000..20_000 {
            let angle = f64::from(step).powi(3) * 2.1e-8;
            let (sin, cos) = sin_cos(angle);
            assert!((sin - angle.sin()).abs() < 2.3e-16, "{angle}");
            assert!((cos - angle.cos()).abs() < 2.3e-16, "{angle}");
            let expected = sin.atan2(cos);
            assert!((atan2(sin, cos) - expected).abs() <= 6e-16 * expected.abs(), "{angle}");
        }
        assert_eq!(atan2(0.0, 0.0), 0.0);
    }

    #[test]
    fn polynomials_of_odd_and_even_length() {
        assert_eq!(2.0.polynomial(&[1.0, 2.0]), 5.0);
        assert_eq!(2.0.polynomial(&[1.0, 2.0, 3.0]), 17.0);
        assert_eq!(2.0.polynomial(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]), 321.0);
    }

    #[test]
    fn each_fit_holds_over_its_whole_interval() {
        for step in 1..=4096 {
            let share = f64::from(step) / 4096.0;
            let (angle, tangent) = (share * FRAC_PI_4, share * (SQRT_2 - 1.0));
            let (sin, cos) = sin_cos_of_moderate(angle);
            for (fitted, expected) in
                [(sin, angle.sin()), (cos, angle.cos()), (atan2(tangent, 1.0), tangent.atan())]
            {
                assert!((fitted - expected).abs() <= 2.0 * f64::EPSILON * expected, "{share}");
            }
        }
    }

    #[test]
    fn the_rough_inverse_cube_root_is_within_four_percent() {
        for step in 0..4096 {
            let x = 1.0 + 7.0 * f64::from(step) / 4096.0;
            assert!((x.rough_inverse_cbrt() * x.cbrt() - 1.0).abs() < 0.04, "{x}");
        }
    }
}
