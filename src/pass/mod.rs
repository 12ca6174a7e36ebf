//! Where the Sun is at each time of a pass.

mod ephemeris;
mod lifetime;
mod orbit;
mod propagated;
mod shadow;

use nalgebra::Vector3;

pub(crate) use orbit::{Circular, Flight};
pub(crate) use propagated::{ElementSet, Propagated};

use crate::lanes::sin_cos;
use crate::words::rounded;
use crate::{Error, Result, Warning};

/// A screen is not used with the Sun this far from its axis throughout a pass.
const FAR_OFF_AXIS_DEG: f64 = 70.0;

/// The Sun at one sample.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Position {
    pub time_s: f64,
    pub elevation_deg: f64,
    pub azimuth_deg: f64,
    /// The unit vector toward the Sun's centre, in the grating's frame.
    pub direction: Vector3<f64>,
}

impl Position {
    /// A listed position, which must come after the last. Its azimuth is taken to within ±180°.
    pub fn after(
        last: Option<&Self>,
        time_s: f64,
        elevation_deg: f64,
        azimuth_deg: f64,
    ) -> Result<Self> {
        if !(time_s.abs() <= 1e12 && elevation_deg.abs() <= 3600.0 && azimuth_deg.abs() <= 3600.0) {
            return Err(Error::new(
                "a time or an angle is too large",
                "give seconds up to 1e12, and degrees",
            ));
        }
        if let Some(last) = last.filter(|last| time_s - last.time_s < 1e-9) {
            let problem = format!("the time {time_s} s does not come after {} s", last.time_s);
            return Err(Error::new(problem, "sort the rows by time, and give each time once"));
        }
        let turns = if azimuth_deg.abs() > 180.0 { (azimuth_deg / 360.0).round() } else { 0.0 };
        Ok(Self::new(time_s, elevation_deg, azimuth_deg - 360.0 * turns))
    }

    #[inline]
    pub fn new(time_s: f64, elevation_deg: f64, azimuth_deg: f64) -> Self {
        Self {
            time_s,
            elevation_deg,
            azimuth_deg,
            direction: toward_sun(elevation_deg, azimuth_deg),
        }
    }
}

/// The unit vector at these angles, in the grating's frame.
#[inline]
pub(crate) fn toward_sun(elevation_deg: f64, azimuth_deg: f64) -> Vector3<f64> {
    let (up, level) = sin_cos(elevation_deg.to_radians());
    let (sin, cos) = sin_cos(azimuth_deg.to_radians());
    Vector3::new(level * sin, up, level * cos)
}

/// The elevation and azimuth, in degrees, of a vector of any length.
pub(crate) fn angles_of(sun: &Vector3<f64>) -> (f64, f64) {
    (sun.y.atan2(sun.x.hypot(sun.z)).to_degrees(), sun.x.atan2(sun.z).to_degrees())
}

fn describe_angles((elevation_deg, azimuth_deg): (f64, f64)) -> String {
    format!("elevation {}°, azimuth {}°", rounded(elevation_deg, 4), rounded(azimuth_deg, 4))
}

/// A direction's angles, for a message.
pub(crate) fn describe_direction(sun: &Vector3<f64>) -> String {
    describe_angles(angles_of(sun))
}

/// Evenly spaced times from zero, with both ends included.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Timing {
    pub duration_s: f64,
    pub samples: usize,
}

impl Timing {
    /// Each sample's time, and its share of the way through the pass.
    fn times(self) -> impl Iterator<Item = (f64, f64)> {
        let last = (self.samples - 1) as f64;
        (0..self.samples)
            .map(move |index| (self.duration_s * index as f64 / last, index as f64 / last))
    }
}

/// What a track's positions came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Linear,
    Orbit,
    Listed,
}

/// The samples of a pass, in order of time.
#[derive(Debug, Clone)]
pub(crate) struct Track {
    pub positions: Vec<Position>,
    pub origin: Origin,
    /// Where on its orbit the pass starts, after any centring: a UTC time or an orbit angle.
    pub start: Option<String>,
    /// The days between orbital elements' epoch and the pass.
    pub epoch_gap_days: f64,
    /// Doubts about how its file was read.
    pub warnings: Vec<Warning>,
}

impl Track {
    fn new(origin: Origin, positions: Vec<Position>) -> Self {
        Self { positions, origin, start: None, epoch_gap_days: 0.0, warnings: Vec::new() }
    }

    /// Each angle goes steadily from its first value to its second.
    pub fn linear(timing: Timing, elevation_deg: [f64; 2], azimuth_deg: [f64; 2]) -> Self {
        let at = |(time, share): (f64, f64)| {
            let between = |[start, end]: [f64; 2]| {
                if share == 1.0 { end } else { start + (end - start) * share }
            };
            Position::new(time, between(elevation_deg), between(azimuth_deg))
        };
        Self::new(Origin::Linear, timing.times().map(at).collect())
    }

    /// There must be two or more, in order of time.
    pub fn listed(positions: Vec<Position>) -> Self {
        Self::new(Origin::Listed, positions)
    }

    /// The same pass, moved in azimuth.
    pub fn shifted(mut self, azimuth_deg: f64) -> Self {
        for p in self.positions.iter_mut().filter(|_| azimuth_deg != 0.0) {
            *p = Position::new(p.time_s, p.elevation_deg, p.azimuth_deg + azimuth_deg);
        }
        self
    }

    /// A sample's time and angles, for a message.
    pub fn describe(&self, index: usize) -> String {
        let Position { time_s, elevation_deg, azimuth_deg, .. } = self.positions[index];
        format!(
            "at t = {} s ({})",
            rounded(time_s, 6),
            describe_angles((elevation_deg, azimuth_deg))
        )
    }

    /// If the Sun stays far from the grating's axis: its least angle in degrees, and the likely cure.
    pub fn far_off_axis(&self) -> Option<(f64, &'static str)> {
        let nearest = self.positions.iter().map(|p| p.direction.z).reduce(f64::max)?;
        let least_deg = Some(nearest.acos().to_degrees()).filter(|a| *a > FAR_OFF_AXIS_DEG)?;
        let is_polar = self.positions.iter().all(|p| p.elevation_deg.abs() > FAR_OFF_AXIS_DEG);
        let cure = match self.origin {
            Origin::Listed | Origin::Linear if is_polar => {
                "convert the angles: they seem to have the boresight at elevation 90°. With a from +x toward +y, \
                 the Sun vector is (cos e cos a, cos e sin a, sin e), and a track may give that"
            }
            Origin::Listed | Origin::Linear => {
                "measure elevation and azimuth from the boresight, which is the grating's +z"
            }
            Origin::Orbit => "point mounting.boresight at the Sun, or set center_on_sun = true",
        };
        Some((least_deg, cure))
    }

    /// For a Sun behind the grating: the key that is most likely to move it, and the cure.
    pub fn cure_for_sun_behind(&self, index: usize) -> (&'static str, &'static str) {
        let position = self.positions[index];
        let steep = position.elevation_deg.abs() >= position.azimuth_deg.abs();
        match self.origin {
            Origin::Linear => {
                let keys = [
                    ["pass.azimuth_end_deg", "pass.azimuth_start_deg"],
                    ["pass.elevation_end_deg", "pass.elevation_start_deg"],
                ];
                (keys[usize::from(steep)][usize::from(index == 0)], "narrow the pass's angles")
            }
            Origin::Listed => {
                let slip = self.far_off_axis().map(|(_, cure)| cure);
                ("pass.file", slip.unwrap_or("remove those rows from the track"))
            }
            Origin::Orbit => (
                "mounting.boresight",
                "point the boresight at the Sun, set center_on_sun = true, or shorten the pass",
            ),
        }
    }
}

#[cfg(test)]
mod tests;
