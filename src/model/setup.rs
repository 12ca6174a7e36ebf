//! A calibrator under a list of Sun directions.

use rayon::prelude::*;

use super::{Suns, doubts};
use crate::calibrator::Calibrator;
use crate::config::Config;
use crate::exact::{Exposures, Lit, STEPS};
use crate::pass::Track;
use crate::progress::{Progress, go_on};
use crate::words::counted;
use crate::{Error, Result, limits};

const NO_LIGHT: &str = "no light reaches the aperture at any time";

/// A signal under this share of the open beam is rounding error.
const DARK: f64 = 1e-15;

#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub config: &'a Config,
    pub calibrator: &'a Calibrator,
    pub suns: Suns<'a>,
}

/// Every detector's light, from every direction.
pub(crate) struct Shone {
    /// One for each detector.
    pub lits: Vec<Lit>,
    /// The least that the rim moves during one exposure.
    pub least_sweep_mm: f64,
}

impl Shone {
    /// The estimated largest relative error of a transmittance.
    pub fn error(&self) -> f64 {
        self.lits.iter().map(|lit| lit.error).fold(0.0, f64::max)
    }
}

impl Setup<'_> {
    /// The light from each direction, as a stage of its own. The footprint must always be on the plate.
    pub fn light(self, stage: &'static str, progress: &dyn Progress) -> Result<Shone> {
        let (calibrator, suns) = (self.calibrator, self.suns);
        let detectors = calibrator.detectors.list.len();
        if detectors > 1
            && detectors.saturating_mul(suns.directions.len()) > limits::DETECTOR_SAMPLES
        {
            let problem = format!(
                "{detectors} detectors at {} directions each are over the limit of {} in all",
                counted(suns.directions.len()),
                counted(limits::DETECTOR_SAMPLES)
            );
            return Err(self.config.locate(Error::at(
                "detectors",
                problem,
                "take fewer detectors, or fewer samples",
            )));
        }
        progress.stage(stage, STEPS * detectors as u64);
        let ((least, most), during) = (suns.sweeps(), |index, share| suns.during(index, share));
        let during = suns.are_exposed().then_some(&during as _);
        let exposures =
            Exposures { centers: suns.directions, during, sweep_mm: most * calibrator.depth_mm };
        let light = |detector| {
            Lit::new(calibrator, detector, exposures, self.config.sun.tolerance, progress)
        };
        let lits: Vec<Lit> = (0..detectors).into_par_iter().map(light).collect();
        go_on(progress)?;
        let unseen =
            lits.iter().find_map(|lit| lit.lights.iter().position(|light| light.open_mm2 <= 0.0));
        if let Some(index) = unseen {
            let problem = format!("none of the footprint is on the plate {}", suns.describe(index));
            let cure = "widen the plate, or move the aperture with x_mm and y_mm";
            return Err(self.config.locate(Error::at("diffuser", problem, cure)));
        }
        Ok(Shone { lits, least_sweep_mm: least * calibrator.depth_mm })
    }

    /// Refuses a detector that is dark throughout, with the likeliest cause.
    pub fn require_light(self, shone: &Shone) -> Result<()> {
        let is_dark =
            |lit: &Lit| lit.lights.iter().all(|light| light.signal_mm2 <= DARK * light.open_mm2);
        let Some(dark) = shone.lits.iter().position(is_dark) else { return Ok(()) };
        let error = if !shone.lits.iter().all(is_dark) {
            let problem =
                format!("no light reaches detector {}", self.calibrator.detectors.list[dark].name);
            Error::at("detectors", problem, "bring it nearer to the axis, or widen the grating")
        } else if let Some((least_deg, cure)) = self.suns.track().and_then(Track::far_off_axis) {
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
