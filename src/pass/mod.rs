//! Where the Sun is at each time of a pass.

mod ephemeris;
mod lifetime;
mod orbit;
mod propagated;
mod shadow;

use nalgebra::Vector3;

use crate::config::{Config, PassKind, required};
use crate::input::elements::{self, Catalogue};
use crate::input::{Cache, Format, TrackFile};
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
        let (up, level) = sin_cos(elevation_deg.to_radians());
        let (sin, cos) = sin_cos(azimuth_deg.to_radians());
        Self {
            time_s,
            elevation_deg,
            azimuth_deg,
            direction: Vector3::new(level * sin, up, level * cos),
        }
    }
}

/// The samples of a pass, in order of time.
#[derive(Debug, Clone, Default)]
pub(crate) struct Track {
    pub positions: Vec<Position>,
    /// What the positions came from. `None` for a grid of directions.
    pub kind: Option<PassKind>,
    /// Where on its orbit the pass starts, after any centring: a UTC time or an orbit angle.
    pub start: Option<String>,
    /// The days between orbital elements' epoch and the pass.
    pub epoch_gap_days: f64,
    /// Doubts about how its file was read.
    pub warnings: Vec<Warning>,
}

/// The files that passes are read from.
#[derive(Default)]
pub(crate) struct PassFiles {
    tracks: Cache<TrackFile, Format>,
    elements: Cache<Catalogue>,
}

impl Track {
    pub fn new(config: &Config, files: &PassFiles) -> Result<Self> {
        let pass = &config.pass;
        let path = || required(&pass.file, "pass.file").map(|file| config.path(file));
        let of_file = |error: Error| error.with_key("pass.file");
        let track = match pass.kind {
            PassKind::Linear => Self { positions: linear(config), ..Self::default() },
            PassKind::Circular => orbit::track(&orbit::Circular::new(config)?, config)?,
            PassKind::Tle => {
                let catalogue = files
                    .elements
                    .get(&path()?, (), |path, ()| elements::read(path))
                    .map_err(of_file)?;
                let sets = catalogue.sets(pass.satellite.as_deref())?;
                orbit::track(&propagated::Propagated::new(sets, config)?, config)?
            }
            PassKind::File => {
                let format = Format {
                    columns: pass.file_columns.clone().unwrap_or_default(),
                    units: pass.file_unit.clone().unwrap_or_default(),
                };
                let file = files.tracks.get(&path()?, format, TrackFile::read).map_err(of_file)?;
                Self {
                    positions: file.positions.clone(),
                    warnings: file.warnings.clone(),
                    ..Self::default()
                }
            }
        };
        Ok(Self { kind: Some(pass.kind), ..track })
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
        let angles = format!(
            "elevation {}°, azimuth {}°",
            rounded(elevation_deg, 4),
            rounded(azimuth_deg, 4)
        );
        match self.kind {
            Some(_) => format!("at t = {} s ({angles})", rounded(time_s, 6)),
            None => format!("at {angles}"),
        }
    }

    /// If the Sun stays far from the grating's axis: its least angle in degrees, and the likely cure.
    pub fn far_off_axis(&self) -> Option<(f64, &'static str)> {
        let nearest = self.positions.iter().map(|p| p.direction.z).reduce(f64::max)?;
        let least_deg = Some(nearest.acos().to_degrees()).filter(|a| *a > FAR_OFF_AXIS_DEG)?;
        let is_polar = self.positions.iter().all(|p| p.elevation_deg.abs() > FAR_OFF_AXIS_DEG);
        let cure = match self.kind? {
            PassKind::File | PassKind::Linear if is_polar => {
                "convert the angles: they seem to have the boresight at elevation 90°. With a from +x toward +y, \
                 the Sun vector is (cos e cos a, cos e sin a, sin e), and a track may give that"
            }
            PassKind::File | PassKind::Linear => {
                "measure elevation and azimuth from the boresight, which is the grating's +z"
            }
            _ => "point mounting.boresight at the Sun, or set center_on_sun = true",
        };
        Some((least_deg, cure))
    }

    /// The error for a Sun behind the grating, with the key that is most likely to move it.
    pub fn behind_grating(&self, index: usize) -> Error {
        let position = self.positions[index];
        let steep = position.elevation_deg.abs() >= position.azimuth_deg.abs();
        let (key, cure) = match self.kind {
            Some(PassKind::Linear) => {
                let keys = [
                    ["pass.azimuth_end_deg", "pass.azimuth_start_deg"],
                    ["pass.elevation_end_deg", "pass.elevation_start_deg"],
                ];
                (keys[usize::from(steep)][usize::from(index == 0)], "narrow the pass's angles")
            }
            Some(PassKind::File) => {
                let slip = self.far_off_axis().map(|(_, cure)| cure);
                ("pass.file", slip.unwrap_or("remove those rows from the track"))
            }
            Some(_) => (
                "mounting.boresight",
                "point the boresight at the Sun, set center_on_sun = true, or shorten the pass",
            ),
            None => ("--elevation and --azimuth", "narrow the ranges"),
        };
        Error::at(key, format!("the Sun is behind the grating {}", self.describe(index)), cure)
    }
}

/// Each sample's time, and its share of the way through the pass.
fn times(config: &Config) -> impl Iterator<Item = (f64, f64)> {
    let (duration, last) = (config.pass.duration_s, (config.pass.samples - 1) as f64);
    (0..config.pass.samples).map(move |index| (duration * index as f64 / last, index as f64 / last))
}

fn linear(config: &Config) -> Vec<Position> {
    let pass = &config.pass;
    let at = |(time, share): (f64, f64)| {
        let between =
            |start: f64, end: f64| if share == 1.0 { end } else { start + (end - start) * share };
        let elevation = between(pass.elevation_start_deg, pass.elevation_end_deg);
        Position::new(time, elevation, between(pass.azimuth_start_deg, pass.azimuth_end_deg))
    };
    times(config).map(at).collect()
}

#[cfg(test)]
mod tests;
