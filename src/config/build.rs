//! From a config's keys and files to the plain values that hardware and tracks are built from.

use std::sync::Arc;

use chrono::{NaiveDateTime, TimeDelta};
use nalgebra::Vector3;

use super::{ApertureKind, Config, PassKind, Pattern, required};
use crate::calibrator::{
    self, Cell, Detectors, Frame, Hardware, HoleSet, HoleSize, Layout, Plan, Sun,
};
use crate::geometry::Point;
use crate::input::elements::{self, Catalogue};
use crate::input::time::parse_utc;
use crate::input::{Cache, DetectorFile, Format, HoleFile, HoleFormat, TrackFile};
use crate::limits::{DETECTORS, FIELD_ANGLE_DEG, SIZE_MM};
use crate::pass::{Circular, Flight, Propagated, SunSynchronous, Timing, Track};
use crate::words::{counted, quoted};
use crate::{Error, Result, Warning};

/// The files that configs name, each read once.
#[derive(Default)]
pub(crate) struct Files {
    holes: Cache<HoleFile, HoleFormat>,
    tracks: Cache<TrackFile, Format>,
    elements: Cache<Catalogue>,
    detectors: Cache<DetectorFile, Format>,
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
            table.standoff_mm,
            &diffuser,
        )?;
        let sun = Sun::new(self.sun.diameter_deg, self.sun.limb_darkening);
        let mut warnings = Vec::new();
        let (grating, detectors) =
            (self.grating_plan(files, &mut warnings)?, self.detectors(files, &mut warnings)?);
        Ok(Hardware { grating, diffuser, aperture, detectors: Arc::new(detectors), sun, warnings })
    }

    pub(crate) fn detectors(
        &self,
        files: &Files,
        warnings: &mut Vec<Warning>,
    ) -> Result<Detectors> {
        let for_view = [
            ("detectors", self.detectors.is_some()),
            ("aperture.standoff_mm", self.aperture.standoff_mm != 0.0),
        ];
        if let Some((key, _)) =
            for_view.iter().find(|(_, is_set)| *is_set && self.aperture.kind == ApertureKind::Stop)
        {
            return Err(Error::at(
                key,
                "a stop has no pupil or lines of sight",
                "remove it, or set aperture.kind = \"view\"",
            ));
        }
        let table = self.detectors.clone().unwrap_or_default();
        let (count, pitch) =
            ([table.count_x, table.count_y], [table.pitch_x_deg, table.pitch_y_deg]);
        let field_deg = [table.field_x_deg, table.field_y_deg];
        if let Some(file) = &table.file {
            if count != [1; 2] || pitch != [0.0; 2] {
                return Err(Error::at(
                    "detectors.file",
                    "it takes the place of the grid",
                    "remove it, or the counts and pitches",
                ));
            }
            let format = Format {
                columns: table.file_columns.unwrap_or_default(),
                units: table.file_unit.into_iter().collect(),
            };
            let file = files.detectors.get(&self.path(file), format, DetectorFile::read);
            let file = file.map_err(|error| error.with_key("detectors.file"))?;
            warnings.extend_from_slice(&file.warnings);
            return Ok(Detectors { list: file.list.clone(), field_deg });
        } else if count[0] * count[1] > DETECTORS {
            let problem = format!(
                "{} detectors are over the limit of {}",
                counted(count[0] * count[1]),
                counted(DETECTORS)
            );
            return Err(Error::at("detectors", problem, "model every second or third of them"));
        }
        for (k, key) in ["detectors.pitch_x_deg", "detectors.pitch_y_deg"].into_iter().enumerate() {
            if pitch[k] * (count[k] - 1) as f64 > 2.0 * FIELD_ANGLE_DEG {
                return Err(Error::at(
                    key,
                    format!("the grid reaches over {FIELD_ANGLE_DEG}° from the axis"),
                    "check its unit",
                ));
            }
        }
        Ok(Detectors::grid(count, pitch, field_deg))
    }

    fn grating_plan(&self, files: &Files, warnings: &mut Vec<Warning>) -> Result<Plan> {
        let table = &self.grating;
        let layout = match *required(&table.pattern, "grating.pattern")? {
            Pattern::Hexagonal | Pattern::Rectangular => Layout::Lattice(self.cell()?),
            Pattern::Sunflower => Layout::Sunflower(self.cell()?),
            Pattern::File => match self.given.holes.clone().filter(|_| table.file.is_none()) {
                Some(set) => self.listed(set)?,
                None => {
                    let format = HoleFormat {
                        columns: table.file_columns.clone().unwrap_or_default(),
                        unit: table.file_unit.clone(),
                        layer: table.file_layer.clone(),
                    };
                    let path = self.path(required(&table.file, "grating.file")?);
                    let file = files.holes.get(&path, format, HoleFile::read);
                    let file = file.map_err(|error| error.with_key("grating.file"))?;
                    warnings.extend_from_slice(&file.warnings);
                    self.listed(file.set.clone())?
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
        })
    }

    /// Listed holes, with the errors that they all share.
    fn listed(&self, set: Arc<HoleSet>) -> Result<Layout> {
        let (scale, oversize) = (self.grating.scale, self.grating.oversize_mm);
        if (scale, oversize) == (1.0, 0.0) {
            return Ok(Layout::Listed(set));
        }
        let key = if oversize == 0.0 { "grating.scale" } else { "grating.oversize_mm" };
        let resized = set.resized(scale, oversize / 2.0);
        if 2.0 * resized.radii().0 < SIZE_MM.0
            || set.overlap().is_none() && resized.overlap().is_some()
        {
            return Err(Error::at(
                key,
                "it closes a hole, or makes two overlap",
                "keep it nearer to its default",
            ));
        }
        Ok(Layout::Listed(Arc::new(resized)))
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
        self.bare_track(files, None)?.observed(self.pass.exposure_s, self.bias_deg())
    }

    /// The first pass that is centred on the Sun, so many days after `start_utc`.
    pub(crate) fn track_after(&self, files: &Files, days: f64) -> Result<Track> {
        self.bare_track(files, Some(days))?.observed(self.pass.exposure_s, self.bias_deg())
    }

    /// The time so many days after `start_utc`.
    pub(crate) fn utc_after(&self, days: f64) -> Result<NaiveDateTime> {
        Ok(self.start_utc()? + TimeDelta::milliseconds((days * 86_400e3).round() as i64))
    }

    /// The pointing error in elevation and in azimuth.
    pub(crate) fn bias_deg(&self) -> [f64; 2] {
        [self.pass.elevation_bias_deg, self.pass.azimuth_bias_deg]
    }

    fn bare_track(&self, files: &Files, later_days: Option<f64>) -> Result<Track> {
        let (pass, days) = (&self.pass, later_days.unwrap_or(0.0));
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
                let orbit = Propagated::new(
                    sets,
                    self.utc_after(days)?,
                    pass.duration_s + pass.exposure_s,
                )?;
                let center_on_sun = pass.center_on_sun || later_days.is_some();
                Flight { center_on_sun, ..self.flight()? }.track(orbit)
            }
            PassKind::SunSynchronous => {
                let orbit = SunSynchronous {
                    altitude_km: *required(&pass.altitude_km, "pass.altitude_km")?,
                    start: self.start_utc()?,
                    node_local_time_h: *required(
                        &pass.node_local_time_h,
                        "pass.node_local_time_h",
                    )?,
                    node_drift_min_per_year: pass.node_drift_min_per_year,
                };
                Flight { center_on_sun: true, ..self.flight()? }.track(orbit.after(days)?)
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
                let mut track = Track::listed(file.positions.clone());
                track.warnings.clone_from(&file.warnings);
                Ok(track)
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
            exposure_s: self.pass.exposure_s,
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
