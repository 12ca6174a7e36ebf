//! Points, which also serve as vectors.

use std::ops::{Add, Mul, Sub};

/// The largest size of a length or coordinate. Its square is still finite.
pub(super) const LARGEST: f64 = 1e150;

/// A point in the plane, or the vector from the origin to it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Point {
    /// The first coordinate.
    pub x: f64,
    /// The second coordinate.
    pub y: f64,
}

impl Point {
    /// The point (x, y).
    #[inline]
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The distance from the origin.
    #[inline]
    pub fn length(self) -> f64 {
        self.x.hypot(self.y)
    }

    #[inline]
    pub(crate) fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    #[inline]
    pub(crate) fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    /// The vector a quarter turn counter-clockwise from this one.
    #[inline]
    pub(crate) fn left(self) -> Self {
        Self::new(-self.y, self.x)
    }

    /// This vector after the rotation that takes +x to the unit vector `axis`.
    #[inline]
    pub(crate) fn turned(self, axis: Self) -> Self {
        axis * self.x + axis.left() * self.y
    }

    /// The inverse of [`Self::turned`].
    #[inline]
    pub(crate) fn turned_back(self, axis: Self) -> Self {
        Self::new(axis.dot(self), axis.cross(self))
    }

    /// The unit vector at `angle` from +x.
    #[inline]
    pub(crate) fn at_angle(angle: f64) -> Self {
        let (sin, cos) = crate::lanes::sin_cos(angle);
        Self::new(cos, sin)
    }

    #[inline]
    pub(super) fn is_in_range(self) -> bool {
        self.x.abs() <= LARGEST && self.y.abs() <= LARGEST
    }
}

impl Add for Point {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}
