//! Seeded generators for the families of hard pairs.

use std::f64::consts::{FRAC_PI_4, TAU};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sunjitter::geometry::{Ellipse, Point};

/// `a, b, h, k, phi`.
pub type Shape = [f64; 5];

pub const FAMILIES: [&str; 11] = [
    "general",
    "rim",
    "touch_outside",
    "touch_inside",
    "osculating",
    "twins",
    "round_numbers",
    "circles",
    "units",
    "far_away",
    "needles",
];

pub fn ellipse([a, b, h, k, phi]: Shape) -> Ellipse {
    Ellipse::new(Point::new(h, k), a, b, phi).unwrap()
}

pub struct Generator(Xoshiro256PlusPlus);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(self.between(low, high))
    }

    /// Zero, or a number of either sign from 1e-16 to 1e-3.
    fn nudge(&mut self) -> f64 {
        f64::from(self.0.random_range(-1..=1)) * self.decades(-16.0, -3.0)
    }

    pub fn shape(&mut self) -> Shape {
        [(0.3, 4.0), (0.3, 4.0), (-2.5, 2.5), (-2.5, 2.5), (-7.0, 7.0)]
            .map(|(l, h)| self.between(l, h))
    }

    pub fn pair(&mut self, family: &str) -> [Shape; 2] {
        let (mut first, mut second) = (self.shape(), self.shape());
        let t = self.between(0.0, TAU);
        match family {
            "general" => {}
            "rim" => {
                let scale = self.decades(1.0, 3.0);
                (first[0], first[1]) = (first[0] * scale, first[1] * scale);
                let rim = ellipse(first).point_at(t);
                (second[2], second[3]) = (rim.x + second[2] / 2.0, rim.y + second[3] / 2.0);
            }
            "touch_outside" => second = touching(first, second, t, 1.0, self.nudge()),
            "touch_inside" => {
                let scale = self.decades(-1.0, 0.0);
                (second[0], second[1]) = (second[0] * scale, second[1] * scale);
                second = touching(first, second, t, -1.0, self.nudge());
            }
            "osculating" => {
                let t = if self.0.random() { t } else { (t / FRAC_PI_4).floor() * FRAC_PI_4 };
                let normal = normal(first, t);
                let radius = |[a, b, ..]: Shape, reach: f64| (a * b).powi(2) / reach.powi(3);
                if self.0.random() {
                    (second[1], second[4]) = (second[0], 0.0);
                }
                let scale = radius(first, support(first, normal).0)
                    / radius(second, support(second, normal).0);
                let scale = scale.clamp(0.05, 20.0) * (1.0 + self.nudge());
                (second[0], second[1]) = (second[0] * scale, second[1] * scale);
                second = touching(first, second, t, -1.0, self.nudge());
            }
            "twins" => {
                second = first.map(|x| x + self.nudge());
                if self.0.random() {
                    second =
                        [second[1], second[0], second[2], second[3], second[4] + 2.0 * FRAC_PI_4];
                }
            }
            "round_numbers" => {
                for shape in [&mut first, &mut second] {
                    let [a, b, h, k, phi] = *shape;
                    *shape =
                        [a.ceil(), b.ceil(), h.trunc(), k.trunc(), (phi / 2.0).round() * FRAC_PI_4];
                }
            }
            "circles" => {
                first[1] = first[0];
                second[1] = second[0] * (1.0 + self.nudge());
                if self.0.random() {
                    (second[2], second[3]) = (first[2] + self.nudge(), first[3]);
                }
            }
            "units" => {
                let scale = self.decades(-100.0, 100.0);
                first[..4].iter_mut().chain(&mut second[..4]).for_each(|x| *x *= scale);
            }
            "far_away" => {
                let shift = self.decades(3.0, 12.0);
                first[2..4].iter_mut().chain(&mut second[2..4]).for_each(|x| *x += shift);
            }
            "needles" => {
                second[1] *= self.decades(-4.0, -1.5);
                first[0] *= if self.0.random() { self.decades(-4.0, -1.5) } else { 1.0 };
                first[2..4].iter_mut().chain(&mut second[2..4]).for_each(|x| *x /= 4.0);
            }
            _ => unreachable!(),
        }
        [first, second]
    }
}

/// `second`, moved to touch `first` at angle `t` from outside (1) or inside (−1), then out by `gap`.
pub fn touching(first: Shape, second: Shape, t: f64, side: f64, gap: f64) -> Shape {
    let normal = normal(first, t);
    let center = ellipse(first).point_at(t) + support(second, normal).1 * side + normal * gap;
    [second[0], second[1], center.x, center.y, second[4]]
}

fn normal([a, b, _, _, phi]: Shape, t: f64) -> Point {
    let normal = ellipse([b, a, 0.0, 0.0, phi]).point_at(t);
    normal * (1.0 / normal.length())
}

/// How far a shape reaches along `normal`, and where, from its centre.
fn support([a, b, _, _, phi]: Shape, normal: Point) -> (f64, Point) {
    let (sin, cos) = (normal.y.atan2(normal.x) - phi).sin_cos();
    let point = ellipse([a, b, 0.0, 0.0, phi]).point_at((b * sin).atan2(a * cos));
    ((a * cos).hypot(b * sin), point)
}
