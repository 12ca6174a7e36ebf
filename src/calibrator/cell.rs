//! The unit cell and hole size of a regular pattern.

use std::f64::consts::PI;

use crate::formatting::rounded;
use crate::geometry::Point;
use crate::{Error, Result};

/// The least distance in a sunflower of unit scale. It is between holes 1 and 4.
const SUNFLOWER_SPACING: f64 = 1.601_950_235_208_495_3;

/// The size of a pattern's holes, at the sunward face.
#[derive(Debug, Clone, Copy)]
pub(crate) enum HoleSize {
    DiameterMm(f64),
    OpenFraction(f64),
}

/// In the pattern's own frame, with holes that do not overlap on the sunward face.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell {
    /// The shorter side, and the other.
    pub along: Point,
    pub across: Point,
    pub diameter: f64,
    /// The least distance between two centres.
    pub nearest: f64,
    /// The radius of a circle with the cell's area.
    pub scale: f64,
}

fn hexagonal_sides(pitch: f64) -> [Point; 2] {
    [Point::new(pitch, 0.0), Point::new(pitch / 2.0, pitch * 0.75_f64.sqrt())]
}

impl Cell {
    pub fn hexagonal(pitch_mm: f64, size: HoleSize) -> Result<Self> {
        Self::new(hexagonal_sides(pitch_mm), |_| pitch_mm, size)
    }

    pub fn rectangular(pitch_mm: f64, pitch_y_mm: f64, size: HoleSize) -> Result<Self> {
        let (x, y) = (Point::new(pitch_mm, 0.0), Point::new(0.0, pitch_y_mm));
        let sides = if pitch_y_mm < pitch_mm { [y, Point::new(-pitch_mm, 0.0)] } else { [x, y] };
        Self::new(sides, |_| pitch_mm.min(pitch_y_mm), size)
    }

    /// A sunflower has the cell of the hexagonal pattern that is as dense.
    pub fn sunflower(pitch_mm: f64, size: HoleSize) -> Result<Self> {
        Self::new(hexagonal_sides(pitch_mm), |scale| SUNFLOWER_SPACING * scale, size)
    }

    fn new(
        [along, across]: [Point; 2],
        nearest: impl Fn(f64) -> f64,
        size: HoleSize,
    ) -> Result<Self> {
        let scale = (along.cross(across) / PI).sqrt();
        let nearest = nearest(scale);
        let (key, diameter, most, or_else) = match size {
            HoleSize::DiameterMm(diameter) => {
                ("grating.hole_diameter_mm", diameter, nearest, ", or widen the pitch")
            }
            HoleSize::OpenFraction(share) => (
                "grating.open_fraction",
                2.0 * scale * share.sqrt(),
                (nearest / (2.0 * scale)).powi(2),
                "",
            ),
        };
        if diameter > nearest * (1.0 + 1e-9) {
            let problem = format!(
                "holes {} mm wide overlap, since their centres are {} mm apart",
                rounded(diameter, 6),
                rounded(nearest, 6)
            );
            return Err(Error::at(
                key,
                problem,
                format!("keep it under {}{or_else}", rounded(most, 6)),
            ));
        }
        Ok(Self { along, across, diameter, nearest, scale })
    }
}
