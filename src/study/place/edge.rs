//! The lit share of a hole at a straight rim, blurred by the Sun, a detector's field and the exposure.
//!
//! Along the rim's normal, the hole, the disc and the field are each a distribution, and the lit
//! share is the distribution function of their sum. That is a polynomial here, made from moments.
//! With diffraction it is [fitted to the transfer function](fringes) instead.

use std::sync::OnceLock;

use fearless_simd::{Simd, SimdBase, SimdFloat, f32x8};

use super::fringes;

/// The even moments, from the 0th, that a profile is made to have.
pub(super) const MOMENTS: usize = 6;

/// Profiles are made for shares of the width that are multiples of one over this.
const DIVISIONS: usize = 32;
const MIXES: usize = (DIVISIONS + 1) * (DIVISIONS + 1);

/// With diffraction, a profile reaches this many times λℓ over the hole's diameter, in quadrature with the other blurs.
const SPREADS: f64 = 1.3;

type Moments = [f64; MOMENTS];

/// A lit share F(u), where u runs from −1 at the first light to 1 at full light.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Profile {
    /// F(u) − ½ is u times this polynomial in u².
    share: [f32; MOMENTS + 1],
    /// F′(u) is this polynomial in u².
    slope: [f32; MOMENTS + 1],
    deviation: f64,
}

impl Profile {
    /// F(u) − ½.
    pub fn share(&self, u: f64) -> f64 {
        let u = u.clamp(-1.0, 1.0);
        u * self.share.iter().rfold(0.0, |sum, term| sum * u * u + f64::from(*term))
    }

    /// The same at eight places.
    #[inline(always)]
    pub fn shares<S: Simd>(&self, u: f32x8<S>) -> f32x8<S> {
        let u = u.max(-1.0).min(1.0);
        u * polynomial(u * u, &self.share)
    }

    /// F′(u).
    #[inline(always)]
    pub fn slopes<S: Simd>(&self, u: f32x8<S>) -> f32x8<S> {
        polynomial((u * u).min(1.0), &self.slope)
    }

    /// The density with these moments that is (1 − u²) times a polynomial. It is a series in the
    /// Gegenbauer polynomials Cₙ of order 3/2, which are orthogonal under that weight.
    fn with_moments(moments: Moments) -> Self {
        let (mut before, mut now) = ([0.0; 2 * MOMENTS], [0.0; 2 * MOMENTS]);
        now[0] = 1.0;
        let mut slope = [0.0; MOMENTS + 1];
        for degree in 0..2 * MOMENTS - 1 {
            let n = degree as f64;
            let mean: f64 = (0..MOMENTS).map(|k| now[2 * k] * moments[k]).sum();
            let norm = (n + 1.0) * (n + 2.0) / (n + 1.5);
            for k in 0..MOMENTS {
                slope[k] += mean / norm * now[2 * k];
                slope[k + 1] -= mean / norm * now[2 * k];
            }
            let next = std::array::from_fn(|power| {
                let raised = power.checked_sub(1).map_or(0.0, |lower| now[lower]);
                ((2.0 * n + 3.0) * raised - (n + 2.0) * before[power]) / (n + 1.0)
            });
            (before, now) = (now, next);
        }
        Self { deviation: moments[1].sqrt(), ..Self::with_density(slope) }
    }

    fn with_density(slope: [f64; MOMENTS + 1]) -> Self {
        let share = std::array::from_fn(|k| (slope[k] / (2 * k + 1) as f64) as f32);
        Self { share, slope: slope.map(|term| term as f32), deviation: 0.0 }
    }
}

/// As two interleaved Horner chains, which halves the wait for each result.
#[inline(always)]
fn polynomial<S: Simd>(x: f32x8<S>, terms: &[f32; MOMENTS + 1]) -> f32x8<S> {
    let square = x * x;
    let even =
        square.mul_add(terms[6], terms[4]).mul_add(square, terms[2]).mul_add(square, terms[0]);
    square.mul_add(terms[5], terms[3]).mul_add(square, terms[1]).mul_add(x, even)
}

/// The half-widths along the rim's normal of what blurs it, in mm.
#[derive(Debug, Clone, Copy)]
pub(super) struct Blur {
    pub hole: f64,
    pub sun: f64,
    /// The field and the exposure, as one even spread of the same variance.
    pub even: f64,
}

impl Blur {
    pub fn reach(self) -> f64 {
        self.hole + self.sun + self.even
    }

    /// How many times wider a profile is with diffraction, over a path where λℓ is `fresnel_mm2`.
    pub fn widening(self, fresnel_mm2: f64) -> f64 {
        let spread = SPREADS * fresnel_mm2 / (2.0 * self.hole * self.reach());
        (1.0 + spread * spread).sqrt()
    }
}

/// A profile for every mix of the three blurs, and of diffraction.
pub(super) struct Profiles {
    geometric: Vec<Profile>,
    /// Each is made when it is first needed.
    diffracted: OnceLock<Vec<OnceLock<Box<Profile>>>>,
    limb_darkening: f64,
    sun: Moments,
}

impl Profiles {
    pub fn new(limb_darkening: f64) -> Self {
        // The disc is an even one, of area π, and a hemisphere of brightness, of volume 2π/3.
        let (even, domed) = (1.0 - limb_darkening, 2.0 * limb_darkening / 3.0);
        let parabola = |k: usize| 3.0 / ((2 * k + 1) * (2 * k + 3)) as f64;
        let sun = std::array::from_fn(|k| {
            (even * semicircle()[k] + domed * parabola(k)) / (even + domed)
        });
        let mut profiles =
            Self { geometric: Vec::new(), diffracted: OnceLock::new(), limb_darkening, sun };
        let profile = |index: usize| Profile::with_moments(profiles.moments(shares_of(index)));
        profiles.geometric = (0..MIXES).map(profile).collect();
        profiles
    }

    /// The one of a number that [`Self::nearest`] gave.
    pub fn get(&self, number: usize) -> &Profile {
        if number < MIXES {
            return &self.geometric[number];
        }
        let all = self.diffracted.get_or_init(|| vec![OnceLock::new(); MIXES * DIVISIONS]);
        all[number].get_or_init(|| {
            let (blur, fresnel) = (shares_of(number % MIXES), fresnel_of(number));
            let density =
                fringes::density(blur, fresnel, blur.widening(fresnel), self.limb_darkening);
            Box::new(Profile::with_density(density))
        })
    }

    fn moments(&self, blur: Blur) -> Moments {
        let scaled = |moments: Moments, size: f64| {
            std::array::from_fn(|k| moments[k] * size.powi(2 * k as i32))
        };
        let even = std::array::from_fn(|k| 1.0 / (2 * k + 1) as f64);
        of_sum(
            of_sum(scaled(semicircle(), blur.hole), scaled(self.sun, blur.sun)),
            scaled(even, blur.even),
        )
    }

    /// The number of the nearest profile, and the length of its unit u that gives it the right variance.
    /// `fresnel_mm2` is λℓ, or 0 for geometric light.
    pub fn nearest(&self, blur: Blur, fresnel_mm2: f64) -> (usize, f64) {
        let scale = DIVISIONS as f64 / blur.reach();
        let sun = (blur.sun * scale + 0.5) as usize;
        let index =
            sun + (DIVISIONS + 1) * ((blur.even * scale + 0.5) as usize).min(DIVISIONS - sun);
        let variance =
            blur.hole.powi(2) / 4.0 + blur.sun.powi(2) * self.sun[1] + blur.even.powi(2) / 3.0;
        let unit = variance.sqrt() / self.geometric[index].deviation;
        if fresnel_mm2 == 0.0 {
            return (index, unit);
        }
        let share = fresnel_mm2 / (fresnel_mm2 + unit * unit);
        let number = index + MIXES * ((share * DIVISIONS as f64 + 0.5) as usize).min(DIVISIONS - 1);
        (number, unit * shares_of(index).widening(fresnel_of(number)))
    }
}

/// The shares of the reach in a mix. A hole keeps a sliver, so that it can diffract.
fn shares_of(mix: usize) -> Blur {
    let [sun, even] =
        [mix % (DIVISIONS + 1), mix / (DIVISIONS + 1)].map(|n| n as f64 / DIVISIONS as f64);
    Blur { hole: (1.0 - sun - even).max(0.25 / DIVISIONS as f64), sun, even }
}

/// A profile's λℓ, over the square of the geometric reach.
fn fresnel_of(number: usize) -> f64 {
    let step = number / MIXES;
    step as f64 / (DIVISIONS - step) as f64
}

/// The moments of a unit disc, seen along one axis.
fn semicircle() -> Moments {
    let mut moments = [1.0; MOMENTS];
    for k in 1..MOMENTS {
        moments[k] = moments[k - 1] * (2 * k - 1) as f64 / (2 * k + 2) as f64;
    }
    moments
}

/// The moments of the sum of two independent, symmetric variables.
fn of_sum(first: Moments, second: Moments) -> Moments {
    let binomial =
        |n: usize, k: usize| (0..k).map(|i| (n - i) as f64 / (i + 1) as f64).product::<f64>();
    std::array::from_fn(|n| {
        (0..=n).map(|k| binomial(2 * n, 2 * k) * first[k] * second[n - k]).sum()
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_profile_follows_the_blurred_segment_of_a_circle() {
        let segment = |u: f64| {
            Some(u.clamp(-1.0, 1.0)).map_or(0.0, |u| (u.asin() + u * (1.0 - u * u).sqrt()) / PI)
        };
        let profiles = Profiles::new(0.6);
        // Six moments round off each kink: the hole's own edge, and where the disc's edge meets it.
        for (sun, even, allowed) in [(0.0, 0.0, 2e-3), (0.7, 0.0, 1e-3), (0.53, 0.3, 6e-4)] {
            let (index, unit) = profiles.nearest(Blur { hole: 0.5, sun, even }, 0.0);
            for distance in (-30..=30).map(|step| f64::from(step) * 0.06) {
                let (mut sum, mut total) = (0.0, 0.0);
                let across = |count: i32| {
                    (0..count).map(move |k| (2.0 * f64::from(k) + 1.0) / f64::from(count) - 1.0)
                };
                for (x, shift) in across(200).flat_map(|x| across(20).map(move |shift| (x, shift)))
                {
                    let half_chord = (1.0 - x * x).sqrt();
                    let weight = 0.4 * 2.0 * half_chord + 0.6 * PI / 2.0 * half_chord * half_chord;
                    sum += weight * segment((distance + sun * x + even * shift) / 0.5);
                    total += weight;
                }
                let miss = profiles.get(index).share(distance / unit) - sum / total;
                assert!(miss.abs() < allowed, "{sun} {even} {distance}: {miss}");
            }
        }
    }
}
