//! The unit cell and hole size of a regular pattern.

use std::f64::consts::PI;

use crate::config::{Config, Pattern, required};
use crate::geometry::Point;
use crate::words::rounded;
use crate::{Error, Result};

/// The least distance in a sunflower of unit scale. It is between holes 1 and 4.
const SUNFLOWER_SPACING: f64 = 1.601_950_235_208_495_3;

/// In the pattern's own frame. A sunflower has the cell of the hexagonal pattern that is as dense.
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

impl Cell {
    /// Checks that the holes do not overlap on the sunward face.
    pub fn new(config: &Config) -> Result<Self> {
        let table = &config.grating;
        let pitch = *required(&table.pitch_mm, "grating.pitch_mm")?;
        let (along, across) = match (table.pattern, table.pitch_y_mm.unwrap_or(pitch)) {
            (Some(Pattern::Rectangular), rise) if rise < pitch => {
                (Point::new(0.0, rise), Point::new(-pitch, 0.0))
            }
            (Some(Pattern::Rectangular), rise) => (Point::new(pitch, 0.0), Point::new(0.0, rise)),
            _ => (Point::new(pitch, 0.0), Point::new(pitch / 2.0, pitch * 0.75_f64.sqrt())),
        };
        let scale = (along.cross(across) / PI).sqrt();
        let nearest = if table.pattern == Some(Pattern::Sunflower) {
            SUNFLOWER_SPACING * scale
        } else {
            along.length()
        };
        let either = "give either hole_diameter_mm or open_fraction";
        let (key, diameter, most, or_else) = match (table.hole_diameter_mm, table.open_fraction) {
            (Some(diameter), None) => {
                ("grating.hole_diameter_mm", diameter, nearest, ", or widen the pitch")
            }
            (None, Some(share)) => (
                "grating.open_fraction",
                2.0 * scale * share.sqrt(),
                (nearest / (2.0 * scale)).powi(2),
                "",
            ),
            (None, None) => return Err(Error::missing_key("grating.hole_diameter_mm", either)),
            _ => {
                return Err(Error::at(
                    "grating.hole_diameter_mm",
                    "open_fraction sets the hole's size too",
                    either,
                ));
            }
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
