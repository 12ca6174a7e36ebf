//! A calibrator under a list of Sun directions, which may or may not be a pass.

use nalgebra::Vector3;

use super::doubts;
use crate::calibrator::{Blocked, Calibrator, Hardware, Unlit};
use crate::config::Config;
use crate::exact::{self, Light, Lit};
use crate::pass::{Track, describe_direction};
use crate::progress::{Progress, go_on};
use crate::words::rounded;
use crate::{Error, Result};

const NO_LIGHT: &str = "no light reaches the aperture at any time";

/// A signal under this share of the open beam is rounding error.
const DARK: f64 = 1e-15;

/// Unit vectors toward the Sun, and what messages call them.
#[derive(Clone, Copy)]
pub(crate) struct Suns<'a> {
    pub directions: &'a [Vector3<f64>],
    pub source: Source<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// They are this track's samples.
    Track(&'a Track),
    /// They have no times, and this setting gave them.
    Setting(&'static str),
}

impl<'a> Suns<'a> {
    pub fn track(self) -> Option<&'a Track> {
        if let Source::Track(track) = self.source { Some(track) } else { None }
    }

    /// One direction's angles, with its time if it has one.
    pub fn describe(self, index: usize) -> String {
        let timeless = || format!("at {}", describe_direction(&self.directions[index]));
        self.track().map_or_else(timeless, |track| track.describe(index))
    }

    /// The hardware, checked to work under these directions.
    pub fn calibrator(self, hardware: &Hardware) -> Result<Calibrator> {
        Calibrator::new(hardware, self.directions, |unlit| self.refuse(unlit))
    }

    fn refuse(self, Unlit { index, cause }: Unlit) -> Error {
        let when = self.describe(index);
        match cause {
            Blocked::BehindGrating => {
                let (key, cure) = match self.source {
                    Source::Track(track) => track.cure_for_sun_behind(index),
                    Source::Setting(name) => (name, "narrow the ranges"),
                };
                Error::at(key, format!("the Sun is behind the grating {when}"), cure)
            }
            Blocked::BehindPlate { angle_deg } => Error::at(
                "diffuser.tilt_deg",
                format!(
                    "the Sun is behind the plate {when}, {}° from its normal",
                    rounded(angle_deg, 4)
                ),
                "tilt the plate toward the Sun, or narrow the pass",
            ),
            Blocked::StopEdgeOn => Error::at(
                "aperture.tilt_deg",
                format!("the stop is edge-on to the Sun {when}"),
                "tilt the stop toward the Sun, or narrow the pass",
            ),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub config: &'a Config,
    pub calibrator: &'a Calibrator,
    pub suns: Suns<'a>,
}

impl Setup<'_> {
    /// The light from each direction. The footprint must always be on the plate.
    pub fn light(self, progress: &dyn Progress) -> Result<Lit> {
        let lit = exact::light_pass(
            self.calibrator,
            self.suns.directions,
            self.config.sun.tolerance,
            progress,
        );
        go_on(progress)?;
        if let Some(index) = lit.lights.iter().position(|light| light.open_mm2 <= 0.0) {
            let problem =
                format!("none of the footprint is on the plate {}", self.suns.describe(index));
            let cure = "widen the plate, or move the aperture with x_mm and y_mm";
            return Err(self.config.locate(Error::at("diffuser", problem, cure)));
        }
        Ok(lit)
    }

    /// Refuses darkness throughout, with its likeliest cause.
    pub fn require_light(self, lights: &[Light]) -> Result<()> {
        if lights.iter().any(|light| light.signal_mm2 > DARK * light.open_mm2) {
            return Ok(());
        }
        let error = if let Some((least_deg, cure)) = self.suns.track().and_then(Track::far_off_axis)
        {
            let problem = format!(
                "no light reaches the aperture, with the Sun {least_deg:.0}° or more off axis"
            );
            Error::at("pass", problem, format!("widen or thin the grating, or {cure}"))
        } else if let Some(error) = doubts::missed_holes(self.config, self.calibrator, self.suns) {
            error.because(NO_LIGHT)
        } else {
            let cure = "check that the grating's width_mm, height_mm and offsets put holes over the footprint, \
                        and that its thickness_mm lets the Sun through at this angle";
            Error::at("grating", NO_LIGHT, cure)
        };
        Err(self.config.locate(error))
    }
}
