//! From a config's keys and files to the plain values that hardware and tracks are built from.

use chrono::NaiveDateTime;
use nalgebra::Vector3;

use super::{ApertureKind, Config, PassKind, Pattern, required};
use crate::calibrator::{self, Cell, Frame, Hardware, HoleSize, Layout, Plan, Sun};
use crate::geometry::Point;
use crate::input::elements::{self, Catalogue};
use crate::input::time::parse_utc;
use crate::input::{Cache, Format, HoleFile, HoleFormat, TrackFile};
use crate::pass::{Circular, Flight, Propagated, Timing, Track};
use crate::words::quoted;
use crate::{Error, Result};

/// The files that configs name, each read once.
#[derive(Default)]
pub(crate) struct Files {
    holes: Cache<HoleFile, HoleFormat>,
    tracks: Cache<TrackFile, Format>,
    elements: Cache<Catalogue>,
}

impl Config {
    pub(crate) fn hardware(&self, files: &Files) -> Result<Hardware> {
        let (plate, table) = (&self.diffuser, &self.aperture);
        let distance = *required(&plate.distance_mm, "diffuser.distance_mm")?;
        let diffuser = calibrator::Diffuser::new(
            Frame::new(Vector3::new(0.0, 0.0, -distance), plate.tilt_deg, plate.tilt_toward_deg),
            plate.width_mm,
            plate.height_mm,
        );
        let diameter = *required(&table.diameter_mm, "aperture.diameter_mm")?;
        let depth = match table.kind {
            ApertureKind::View => table.depth_mm.unwrap_or(distance),
            ApertureKind::Stop => *required(&table.depth_mm, "aperture.depth_mm")?,
        };
        let center = Vector3::new(table.x_mm, table.y_mm, -depth);
        let aperture = calibrator::Aperture::new(
            table.kind,
            Frame::new(center, table.tilt_deg, table.tilt_toward_deg),
            diameter,
            table.obscuration_diameter_mm,
            &diffuser,
        )?;
        let sun = Sun::new(self.sun.diameter_deg, self.sun.limb_darkening);
        Ok(Hardware { grating: self.grating_plan(files)?, diffuser, aperture, sun })
    }

    fn grating_plan(&self, files: &Files) -> Result<Plan> {
        let table = &self.grating;
        let (layout, warnings) = match *required(&table.pattern, "grating.pattern")? {
            Pattern::Hexagonal | Pattern::Rectangular => {
                (Layout::Lattice(self.cell()?), Vec::new())
            }
            Pattern::Sunflower => (Layout::Sunflower(self.cell()?), Vec::new()),
            Pattern::File => match self.given.holes.clone().filter(|_| table.file.is_none()) {
                Some(set) => (Layout::Listed(set), Vec::new()),
                None => {
                    let format = HoleFormat {
                        columns: table.file_columns.clone().unwrap_or_default(),
                        unit: table.file_unit.clone(),
                        layer: table.file_layer.clone(),
                    };
                    let path = self.path(required(&table.file, "grating.file")?);
                    let file = files.holes.get(&path, format, HoleFile::read);
                    let file = file.map_err(|error| error.with_key("grating.file"))?;
                    (Layout::Listed(file.set.clone()), file.warnings.clone())
                }
            },
        };
        Ok(Plan {
            layout,
            rotation_deg: table.rotation_deg,
            offset_mm: Point::new(table.offset_x_mm, table.offset_y_mm),
            width_mm: table.width_mm,
            height_mm: table.height_mm,
            thickness_mm: table.thickness_mm,
            taper_deg: table.taper_deg,
            warnings,
        })
    }

    /// The unit cell of a regular pattern.
    pub(crate) fn cell(&self) -> Result<Cell> {
        const KEY: &str = "grating.hole_diameter_mm";
        let table = &self.grating;
        let pitch = *required(&table.pitch_mm, "grating.pitch_mm")?;
        let either = "give either hole_diameter_mm or open_fraction";
        let size = match (table.hole_diameter_mm, table.open_fraction) {
            (Some(diameter), None) => HoleSize::DiameterMm(diameter),
            (None, Some(share)) => HoleSize::OpenFraction(share),
            (None, None) => return Err(Error::missing_key(KEY, either)),
            _ => return Err(Error::at(KEY, "open_fraction sets the hole's size too", either)),
        };
        match table.pattern {
            Some(Pattern::Rectangular) => {
                Cell::rectangular(pitch, table.pitch_y_mm.unwrap_or(pitch), size)
            }
            Some(Pattern::Sunflower) => Cell::sunflower(pitch, size),
            _ => Cell::hexagonal(pitch, size),
        }
    }

    pub(crate) fn track(&self, files: &Files) -> Result<Track> {
        let pass = &self.pass;
        let path = || required(&pass.file, "pass.file").map(|file| self.path(file));
        let of_file = |error: Error| error.with_key("pass.file");
        match pass.kind {
            PassKind::Linear => Ok(Track::linear(
                self.timing(),
                [pass.elevation_start_deg, pass.elevation_end_deg],
                [pass.azimuth_start_deg, pass.azimuth_end_deg],
            )),
            PassKind::Circular => {
                let altitude = *required(&pass.altitude_km, "pass.altitude_km")?;
                self.flight()?.track(Circular::new(altitude, pass.beta_deg, pass.start_deg))
            }
            PassKind::Tle => {
                let catalogue = files.elements.get(&path()?, (), |path, ()| elements::read(path));
                let catalogue = catalogue.map_err(of_file)?;
                let sets = catalogue.sets(pass.satellite.as_deref())?;
                let orbit = Propagated::new(sets, self.start_utc()?, pass.duration_s)?;
                self.flight()?.track(orbit)
            }
            PassKind::File => {
                if let Some(positions) = self.given.track.as_ref().filter(|_| pass.file.is_none()) {
                    return Ok(Track::listed(positions.to_vec()));
                }
                let format = Format {
                    columns: pass.file_columns.clone().unwrap_or_default(),
                    units: pass.file_unit.clone().unwrap_or_default(),
                };
                let file = files.tracks.get(&path()?, format, TrackFile::read).map_err(of_file)?;
                Ok(Track {
                    warnings: file.warnings.clone(),
                    ..Track::listed(file.positions.clone())
                })
            }
        }
    }

    fn timing(&self) -> Timing {
        Timing { duration_s: self.pass.duration_s, samples: self.pass.samples }
    }

    fn flight(&self) -> Result<Flight> {
        Ok(Flight {
            timing: self.timing(),
            boresight: *required(&self.mounting.boresight, "mounting.boresight")?,
            up: *required(&self.mounting.up, "mounting.up")?,
            center_on_sun: self.pass.center_on_sun,
            sun_diameter_deg: self.sun.diameter_deg,
        })
    }

    fn start_utc(&self) -> Result<NaiveDateTime> {
        let text = required(&self.pass.start_utc, "pass.start_utc")?;
        parse_utc(text).ok_or_else(|| {
            let problem = format!("{} is not a date and time from 1957 to 2200", quoted(text));
            Error::at("pass.start_utc", problem, "write it as 2025-03-01T12:00:00Z")
        })
    }
}
