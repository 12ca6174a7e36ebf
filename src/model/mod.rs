//! A checked calibrator and its pass: the library's front door.

pub(crate) mod doubts;
#[cfg(feature = "cli")]
pub(crate) mod plate_view;
pub(crate) mod sampling;
mod setup;
mod suns;

use nalgebra::Vector3;

pub(crate) use setup::{Setup, Shone};
pub(crate) use suns::{Source, Suns, swept};

use crate::analysis::Curve;
use crate::calibrator::{Calibrator, Hardware};
use crate::config::{Config, Files, MonteCarlo, SunDirection};
use crate::exact::{Light, Scene};
use crate::monte_carlo::{Claim, CrossCheck, Rays};
use crate::pass::{Track, toward_sun};
use crate::progress::{Progress, go_on};
use crate::{Error, Result};
use sampling::Sampled;

/// The tracer follows the Sun through an exposure in this many straight steps.
const PATH_STEPS: u32 = 256;

/// A calibrator that can exist, and the Sun's pass over it.
///
/// Its work runs on rayon's current pool, and the number of threads changes no bit of a result.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) config: Config,
    pub(crate) hardware: Hardware,
    pub(crate) calibrator: Calibrator,
    pub(crate) track: Track,
    /// Where the light comes from at each of the track's samples.
    pub(crate) directions: Vec<Vector3<f64>>,
}

impl Model {
    /// Checks a config and reads the files that it names.
    ///
    /// # Errors
    /// A key is missing or out of range, a file is bad, or the geometry is impossible: holes that
    /// overlap, the Sun behind the grating, a footprint that reaches through it, and the like.
    pub fn new(config: &Config) -> Result<Self> {
        Self::with_files(config, &Files::default())
    }

    pub(crate) fn with_files(config: &Config, files: &Files) -> Result<Self> {
        Self::with_track(config, files, || config.track(files))
    }

    /// A model of another pass than the config's own.
    pub(crate) fn with_track(
        config: &Config,
        files: &Files,
        track: impl FnOnce() -> Result<Track>,
    ) -> Result<Self> {
        let build = || {
            config.check()?;
            let (track, hardware) = (track()?, config.hardware(files)?);
            let directions: Vec<_> = track.directions().collect();
            let suns = Suns {
                directions: &directions,
                source: Source::Tracks(std::slice::from_ref(&track)),
            };
            let calibrator = suns.calibrator(&hardware)?;
            Ok(Self { config: config.clone(), hardware, calibrator, track, directions })
        };
        build().map_err(|error| config.locate(error))
    }

    pub(crate) fn setup(&self) -> Setup<'_> {
        let suns = Suns {
            directions: &self.directions,
            source: Source::Tracks(std::slice::from_ref(&self.track)),
        };
        Setup { config: &self.config, calibrator: &self.calibrator, suns }
    }

    /// Where on its orbit the pass starts, after any centring: a UTC time, or degrees from orbit noon.
    pub fn pass_start(&self) -> Option<&str> {
        self.track.start.as_deref()
    }

    /// The exact jitter curve.
    ///
    /// # Errors
    /// No light arrives, the footprint leaves the plate, or the trend cannot be divided out.
    pub fn curve(&self) -> Result<Curve> {
        self.watched_curve(&())
    }

    pub(crate) fn watched_curve(&self, progress: &dyn Progress) -> Result<Curve> {
        let lit = self.setup().light("curve", progress)?;
        let mut curve = self.curve_of(&lit)?;
        let shortfall = self.sampled(&lit).shortfall(curve.jitter_peak_to_peak_percent);
        curve
            .warnings
            .splice(..0, shortfall.map(|short| doubts::about_samples(&self.track, short)));
        Ok(curve)
    }

    /// The curve, with every warning but that about its samples.
    pub(crate) fn curve_of(&self, shone: &Shone) -> Result<Curve> {
        self.setup().require_light(shone)?;
        let degree = self.config.analysis.detrend_degree;
        let of_detector = |detector: usize| {
            Curve::new(&self.track.positions, &shone.lits[detector].lights, degree)
                .map_err(|error| self.config.locate(error))
        };
        let named = self
            .calibrator
            .detectors
            .list
            .iter()
            .enumerate()
            .map(|(index, detector)| Ok((detector.name.clone(), of_detector(index)?)));
        let mut curve = match self.config.detectors {
            Some(_) => Curve::of_detectors(named.collect::<Result<_>>()?),
            None => of_detector(0)?,
        };
        (curve.disc_directions, curve.disc_error) =
            (shone.lits[curve.worst].directions, shone.error());
        let mut warnings = doubts::about_setup(self.setup());
        let jitter = curve.jitter_peak_to_peak_percent;
        warnings.extend(doubts::about_disc(shone.error(), &self.config, jitter));
        let times: Vec<f64> = curve.samples.iter().map(|sample| sample.time_s).collect();
        let (calibrator, suns) = (&self.calibrator, &self.directions);
        warnings.extend(doubts::about_trend(calibrator, suns, &times, &curve.jitter(), &warnings));
        curve.warnings = warnings;
        Ok(curve)
    }

    pub(crate) fn sampled<'a>(&'a self, shone: &'a Shone) -> Sampled<'a> {
        Sampled::of_track(self.setup(), shone, &self.track, 0)
    }

    /// The same model, whose scenes are those of one detector.
    #[cfg(feature = "cli")]
    pub(crate) fn seen_by(&self, detector: usize) -> Self {
        let mut model = self.clone();
        model.calibrator.projection =
            self.calibrator.sight(self.calibrator.detectors.list[detector].angles_deg);
        model
    }

    /// The light from each of any Sun directions, which need not be near the pass: all of them for the
    /// first detector, then for the next. They get the pass's pointing error, and move during an
    /// exposure as the Sun does at mid-pass.
    ///
    /// # Errors
    /// An angle is not finite, the Sun is behind the grating or the plate, or the footprint leaves the plate.
    pub fn light(&self, directions: &[SunDirection]) -> Result<Vec<Light>> {
        const NAME: &str = "directions";
        let [up, across] = self.config.bias_deg();
        let unit = |(index, sun): (usize, &SunDirection)| {
            let fault = || {
                Error::new("an angle is not finite", "give degrees").within(NAME, Some(index + 1))
            };
            (sun.elevation_deg + sun.azimuth_deg)
                .is_finite()
                .then(|| toward_sun(sun.elevation_deg + up, sun.azimuth_deg + across))
                .ok_or_else(fault)
        };
        let directions = &directions.iter().enumerate().map(unit).collect::<Result<Vec<_>>>()?;
        if directions.is_empty() {
            return Ok(Vec::new());
        }
        let sweep = (self.track.exposure_s > 0.0).then(|| self.track.sweep_deg());
        let suns = Suns {
            directions,
            source: Source::Setting { name: NAME, sweeps_deg: sweep.as_slice() },
        };
        let calibrator =
            &suns.calibrator(&self.hardware).map_err(|error| self.config.locate(error))?;
        let shone = Setup { config: &self.config, calibrator, suns }.light("light", &())?;
        Ok(shone.lits.into_iter().flat_map(|lit| lit.lights).collect())
    }

    /// The footprint and spots on the plate at a sample, for the first detector, or `None` past the last.
    pub fn scene(&self, sample: usize) -> Option<Scene<'_>> {
        Some(Scene::new(&self.calibrator, *self.directions.get(sample)?))
    }

    /// Checks a curve against rays traced through this model, as the config's `monte_carlo` table
    /// says, or with its defaults. The curve's own times and angles are not used.
    ///
    /// # Errors
    /// The curve has a different number of samples from this model's pass.
    pub fn cross_check(&self, curve: &Curve) -> Result<CrossCheck> {
        self.watched_check(curve, &self.config.monte_carlo.clone().unwrap_or_default(), &())
    }

    /// Its progress is in rays, of which there are [`Self::rays_of`].
    pub(crate) fn watched_check(
        &self,
        curve: &Curve,
        settings: &MonteCarlo,
        progress: &dyn Progress,
    ) -> Result<CrossCheck> {
        let detectors = self.calibrator.detectors.list.len();
        if curve.samples.len() != self.directions.len() || curve.detectors.len().max(1) != detectors
        {
            return Err(Error::new("the curve is of another pass", "give this model's own curve"));
        }
        let (count, last) = (settings.points.min(curve.samples.len()), curve.samples.len() - 1);
        let claim = |point: usize| {
            let spread = (point as f64 * last as f64 / (count - 1) as f64).round() as usize;
            let sample = if count == 1 { last / 2 } else { spread };
            // Every other point is the worst detector's, which is the one that is drawn.
            let detector = if point.is_multiple_of(2) {
                curve.worst
            } else {
                point / 2 * detectors.div_ceil(count.div_ceil(2)) % detectors
            };
            let own =
                curve.detectors.get(detector).map_or(&curve.samples, |own| &own.samples)[sample];
            let (suns, steps) = (self.setup().suns, 0..=PATH_STEPS);
            let exposed = steps
                .map(|step| suns.during(sample, f64::from(step) / f64::from(PATH_STEPS) - 0.5));
            let path =
                if suns.are_exposed() { exposed.collect() } else { vec![self.directions[sample]] };
            Claim { sample, detector, time_s: own.time_s, path, transmittance: own.transmittance }
        };
        let claims: Vec<Claim> = (0..count).map(claim).collect();
        let rays = Rays { count: settings.rays, seed: settings.seed, sampler: settings.sampler };
        let check = CrossCheck::new(
            &self.calibrator,
            &claims,
            (curve.disc_error, curve.mean_transmittance),
            rays,
            progress,
        );
        go_on(progress).map(|()| check)
    }

    /// The rays that a check with these settings asks for.
    pub(crate) fn rays_of(&self, settings: &MonteCarlo) -> u64 {
        settings.rays.saturating_mul(settings.points.min(self.directions.len()) as u64)
    }
}

#[cfg(test)]
mod tests;
