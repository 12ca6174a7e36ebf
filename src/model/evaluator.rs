//! An instrument under some Sun directions, and the signals of its channels there.

use std::ops::Range;
use std::sync::Arc;

use super::sampling::{RippleScale, finer};
use super::{Directions, Signal, warnings};
use crate::calibrator::Calibrator;
use crate::exact::Exposures;
use crate::formatting::counted;
use crate::instrument::Instrument;
use crate::pass::Track;
use crate::progress::{Progress, check_cancelled};
use crate::{Error, Result, limits};

const NO_LIGHT: &str = "no light reaches the aperture at any time";

/// A signal under this share of the open beam is rounding error.
const DARK: f64 = 1e-15;

/// A pass is given at most this many samples to resolve its ripple.
const MOST_SAMPLES: u64 = 1_000_000;

/// Steps are made this much shorter than needed, since a curved pass's are not all alike.
const STEP_MARGIN: f64 = 1.2;

/// It serves one pass, many passes, a map and a fit's rows. All of its directions share the work of the solar disc.
#[derive(Debug, Clone)]
pub(crate) struct Evaluator {
    pub instrument: Instrument,
    /// The hardware, which is known to work under the directions.
    pub calibrator: Calibrator,
    pub directions: Directions,
}

/// Every channel's light, from every direction.
pub(crate) struct Signals {
    pub channels: Vec<Signal>,
    /// The least that the rim moves during one exposure.
    pub least_sweep_mm: f64,
}

impl Signals {
    /// The estimated largest relative error of a transmittance.
    pub fn error(&self) -> f64 {
        self.channels.iter().map(|channel| channel.error).fold(0.0, f64::max)
    }

    /// The estimated largest error in the change that a reflectance map makes, over the mean transmittance.
    pub fn reflectance_error(&self) -> f64 {
        let mapped = self.channels.iter().filter(|signal| signal.reflectance_error() > 0.0);
        mapped.map(|signal| signal.relative(signal.reflectance_error())).fold(0.0, f64::max)
    }
}

impl Evaluator {
    pub fn new(instrument: Instrument, directions: Directions) -> Result<Self> {
        let mut calibrator = directions.calibrator(&instrument.hardware()?)?;
        calibrator.is_draft = instrument.is_draft;
        Ok(Self { calibrator, instrument, directions })
    }

    /// On the instrument's own pass.
    pub fn on_own_pass(instrument: Instrument) -> Result<Self> {
        let directions = Directions::along(vec![instrument.track()?]);
        Self::new(instrument, directions)
    }

    pub fn on_tracks(instrument: &Instrument, tracks: Vec<Track>) -> Result<Self> {
        Self::new(instrument.clone(), Directions::along(tracks))
    }

    /// With no diffraction, and no BRF. Each channel keeps its place, and its band's limb darkening.
    pub fn geometric(mut self) -> Self {
        let channels = Arc::make_mut(&mut self.calibrator.channels);
        channels.list.iter_mut().for_each(|channel| channel.wavelength_nm = None);
        self.instrument.brf = None;
        self
    }

    /// The diffuser's BRF at each direction, for each band in turn. It is empty if there is none.
    pub fn brf(&self) -> Result<Vec<Vec<f64>>> {
        let channels = &self.calibrator.channels;
        let of_band = |band: Range<usize>| {
            self.instrument
                .brf_at(&self.directions.vectors, channels.list[band.start].wavelength_nm)
        };
        channels.by_band().filter_map(of_band).collect()
    }

    /// With its tracks' steps cut finely enough for the peaks to be found.
    pub fn resolved(self) -> Result<Self> {
        let Directions { vectors, samples, .. } = &self.directions;
        // A trend must leave some of the samples free.
        let for_trend = (self.instrument.analysis.detrend_degree + 1) as f64 / (samples - 1) as f64;
        let scale = RippleScale::new(&self.calibrator, 0.0);
        let most = MOST_SAMPLES.min((limits::SAMPLES / self.directions.passes()) as u64);
        let factor =
            vectors.chunks(*samples).map(|pass| scale.widest_step(pass)).fold(for_trend, f64::max);
        let parts = (STEP_MARGIN * factor).ceil();
        if factor <= 1.0 || finer(*samples, parts) > most {
            return Ok(self);
        }
        let tracks = self.directions.tracks.into_iter().map(|track| track.divided(parts as usize));
        Self::new(self.instrument, Directions::along(tracks.collect()))
    }

    /// Hands `work` the exposures of some directions, during which the rim moves by at most `sweep_mm`.
    pub fn with_exposures<T>(
        &self,
        rows: Range<usize>,
        sweep_mm: f64,
        work: impl FnOnce(Exposures<'_>) -> T,
    ) -> T {
        let during = |index: usize, share: f64| self.directions.during(rows.start + index, share);
        let during = self.directions.are_exposed().then_some(&during as _);
        work(Exposures { centers: &self.directions.vectors[rows.clone()], during, sweep_mm })
    }

    /// The light from each direction, as a stage of its own. The footprint must always be on the diffuser.
    pub fn light(&self, stage: &'static str, progress: &dyn Progress) -> Result<Signals> {
        let (calibrator, count) = (&self.calibrator, self.directions.vectors.len());
        let detectors = calibrator.channels.list.len();
        if detectors > 1 && detectors.saturating_mul(count) > limits::DETECTOR_SAMPLES {
            let (key, noun, cure) = if calibrator.channels.have_bands() {
                ("bands", "channels", "take fewer bands, detectors or samples")
            } else {
                ("detectors", "detectors", "take fewer detectors, or fewer samples")
            };
            let problem = format!(
                "{detectors} {noun} at {} directions each are over the limit of {} in all",
                counted(count),
                counted(limits::DETECTOR_SAMPLES)
            );
            return Err(Error::at(key, problem, cure));
        }
        let ((least, most), tolerance) = (self.directions.sweeps(), self.instrument.sun.tolerance);
        let channels = self.with_exposures(0..count, most * calibrator.depth_mm, |exposures| {
            Signal::of_all(calibrator, exposures, tolerance, (stage, progress))
        });
        check_cancelled(progress)?;
        let unseen =
            channels.iter().find_map(|it| it.lights.iter().position(|light| light.open_mm2 <= 0.0));
        if let Some(index) = unseen {
            let problem = format!(
                "none of the footprint is on the diffuser {}",
                self.directions.describe(index)
            );
            return Err(Error::at(
                "diffuser",
                problem,
                "widen the diffuser, or move the aperture with x_mm and y_mm",
            ));
        }
        Ok(Signals { channels, least_sweep_mm: least * calibrator.depth_mm })
    }

    /// The same, but a channel that is dark throughout is refused, with the likeliest cause.
    pub fn signals(&self, stage: &'static str, progress: &dyn Progress) -> Result<Signals> {
        let signals = self.light(stage, progress)?;
        let is_dark =
            |it: &Signal| it.lights.iter().all(|light| light.signal_mm2 <= DARK * light.open_mm2);
        let Some(dark) = signals.channels.iter().position(is_dark) else { return Ok(signals) };
        Err(if !signals.channels.iter().all(is_dark) && self.calibrator.channels.are_an_array() {
            let problem =
                format!("no light reaches detector {}", self.calibrator.channels.list[dark].name);
            Error::at("detectors", problem, "bring it nearer to the axis, or widen the grating")
        } else if let Some((least_deg, cure)) =
            self.directions.tracks.first().and_then(Track::far_off_axis)
        {
            let problem = format!(
                "no light reaches the aperture, with the Sun {least_deg:.0}° or more off axis"
            );
            Error::at("pass", problem, format!("widen or thin the grating, or {cure}"))
        } else if let Some(error) = warnings::missed_holes(self) {
            error.because(NO_LIGHT)
        } else {
            let cure = "check that the grating's width_mm, height_mm and offsets put holes over the footprint, \
                        and that its thickness_mm lets the Sun through at this angle";
            Error::at("grating", NO_LIGHT, cure)
        })
    }
}
