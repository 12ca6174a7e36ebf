//! A checked calibrator and its pass: the library's front door.

use crate::Result;
use crate::analysis::{self, Curve};
use crate::calibrator::Calibrator;
use crate::config::{Config, MonteCarlo};
use crate::exact::{self, Lit, Scene, Tick};
use crate::input::{Cache, HoleFile, HoleFormat};
use crate::monte_carlo::CrossCheck;
use crate::pass::{PassFiles, Track};
use crate::sampling::Sampled;

/// The files that configs name, each read once.
#[derive(Default)]
pub(crate) struct Files {
    pub holes: Cache<HoleFile, HoleFormat>,
    pub passes: PassFiles,
}

/// A calibrator that can exist, and the Sun's pass over it.
///
/// Its work runs on rayon's current pool, and the number of threads changes no bit of a result.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) config: Config,
    pub(crate) calibrator: Calibrator,
    pub(crate) track: Track,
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
        Self::with_track(config, files, || Track::new(config, &files.passes))
    }

    /// A model of other Sun positions than those of the config's pass.
    pub(crate) fn with_track(
        config: &Config,
        files: &Files,
        track: impl FnOnce() -> Result<Track>,
    ) -> Result<Self> {
        let build = || {
            config.check()?;
            let track = track()?;
            Ok(Self {
                config: config.clone(),
                calibrator: Calibrator::new(config, &track, &files.holes)?,
                track,
            })
        };
        build().map_err(|error| config.locate(error))
    }

    /// The exact jitter curve.
    ///
    /// # Errors
    /// No light arrives, the footprint leaves the plate, or the trend cannot be divided out.
    pub fn curve(&self) -> Result<Curve> {
        self.curve_ticking(&|_| ())
    }

    pub(crate) fn curve_ticking(&self, tick: Tick<'_>) -> Result<Curve> {
        let lit = self.lights(tick);
        let mut curve = self.curve_of(&lit)?;
        let shortfall = Sampled::of(self, &lit).shortfall(curve.jitter_peak_to_peak_percent);
        curve
            .warnings
            .splice(..0, shortfall.map(|short| analysis::about_samples(&self.track, short)));
        Ok(curve)
    }

    /// The curve, with every warning but that about its samples.
    pub(crate) fn curve_of(&self, lit: &Lit) -> Result<Curve> {
        let degree = self.config.analysis.detrend_degree;
        let curve = analysis::check_lit(self, &lit.lights)
            .and_then(|()| Curve::new(&self.track.positions, &lit.lights, degree));
        let mut curve = curve.map_err(|error| self.config.locate(error))?;
        (curve.disc_directions, curve.disc_error) = (lit.directions, lit.error);
        curve.warnings = analysis::about_model(&self.config, &self.calibrator, &self.track);
        let jitter = curve.jitter_peak_to_peak_percent;
        curve.warnings.extend(analysis::about_disc(lit.error, self.config.sun.tolerance, jitter));
        curve.warnings.extend(analysis::about_trend(&curve, degree, &curve.warnings));
        Ok(curve)
    }

    pub(crate) fn lights(&self, tick: Tick<'_>) -> Lit {
        exact::light_pass(&self.calibrator, &self.track.positions, self.config.sun.tolerance, tick)
    }

    /// The footprint and spots on the plate at a sample, or `None` past the last.
    pub fn scene(&self, sample: usize) -> Option<Scene<'_>> {
        Some(Scene::new(&self.calibrator, self.track.positions.get(sample)?.direction))
    }

    /// Checks a curve against rays traced through this model, as the config's `monte_carlo` table
    /// says, or with its defaults. The curve's own times and angles are not used.
    ///
    /// # Errors
    /// The curve has a different number of samples from this model's pass.
    pub fn cross_check(&self, curve: &Curve) -> Result<CrossCheck> {
        if curve.samples.len() != self.track.positions.len() {
            return Err(crate::Error::new(
                "the curve is of another pass",
                "give this model's own curve",
            ));
        }
        Ok(self.cross_check_ticking(
            curve,
            &self.config.monte_carlo.clone().unwrap_or_default(),
            &|_| (),
        ))
    }

    pub(crate) fn cross_check_ticking(
        &self,
        curve: &Curve,
        settings: &MonteCarlo,
        tick: Tick<'_>,
    ) -> CrossCheck {
        CrossCheck::new(&self.calibrator, &self.track.positions, curve, settings, tick)
    }
}
