//! The transmittance over a grid of Sun directions.

use nalgebra::Vector3;
use serde::Serialize;

use super::Scores;
use crate::analysis::{FLAT_PERCENT, Jitter};
use crate::config::{Config, Files, Steps, SunDirection};
use crate::exact::{Light, Lit};
use crate::model::sampling::{self, ALLOWED_MISS, Sampled, Shortfall, finer, widest_step};
use crate::model::{Setup, Source, Suns, doubts};
use crate::pass::toward_sun;
use crate::words::counted;
use crate::{Error, Progress, Result, Warning, WarningKind, limits};

const RANGES: &str = "map.elevation_deg and map.azimuth_deg";

/// The jitter of a pass through all elevations at one azimuth.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MapColumn {
    /// The Sun's azimuth.
    pub azimuth_deg: f64,
    /// The pass's figures.
    #[serde(flatten)]
    pub scores: Scores,
}

/// One direction of a map: a row of `map.csv`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct MapRow {
    /// Where the Sun is.
    pub sun: SunDirection,
    /// The light from there.
    pub light: Light,
    /// The departure from the azimuth's trend in elevation, unless that has no meaning.
    pub jitter_percent: Option<f64>,
}

/// The result of [`map`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Map {
    /// The config that was mapped.
    pub config: Config,
    /// The elevations, in degrees.
    pub elevations: Steps,
    /// The azimuths, in degrees.
    pub azimuths: Steps,
    /// The azimuths that have a jitter.
    pub columns: Vec<MapColumn>,
    /// The config's own pass. It is empty if it cannot be flown.
    pub pass: Vec<SunDirection>,
    /// The estimated largest relative error that the mean over the solar disc leaves.
    pub disc_error: f64,
    /// What a reader should know before trusting the numbers.
    pub warnings: Vec<Warning>,
    /// Azimuth by azimuth.
    lights: Vec<Light>,
    /// In the same order, with NaN for none.
    pub(crate) jitter_percent: Vec<f64>,
}

/// Tabulates the light over a grid of Sun directions. Each azimuth also counts as one pass.
///
/// # Errors
/// The config is bad, there are too many directions, or the Sun is behind the grating at one of them.
pub fn map(
    config: &Config,
    elevations: Steps,
    azimuths: Steps,
    progress: &dyn Progress,
) -> Result<Map> {
    let (count, files) = (elevations.count.saturating_mul(azimuths.count), Files::default());
    if count > limits::SAMPLES {
        let problem = format!(
            "{} directions are over the limit of {}",
            counted(count),
            counted(limits::SAMPLES)
        );
        return Err(Error::at(RANGES, problem, "lower the counts"));
    }
    let rows: Vec<f64> = elevations.values().collect();
    let column = |azimuth: f64| rows.iter().map(move |&elevation| toward_sun(elevation, azimuth));
    let directions: Vec<Vector3<f64>> = azimuths.values().flat_map(column).collect();
    let suns = Suns { directions: &directions, source: Source::Setting(RANGES) };
    let calibrator = config.check().and_then(|()| suns.calibrator(&config.hardware(&files)?));
    let setup =
        Setup { config, calibrator: &calibrator.map_err(|error| config.locate(error))?, suns };
    progress.stage("map", count as u64);
    let lit = setup.light(progress)?;
    setup.require_light(&lit.lights)?;
    let mut map = Map {
        config: config.clone(),
        elevations,
        azimuths,
        columns: Vec::new(),
        pass: Vec::new(),
        disc_error: lit.error,
        warnings: doubts::about_setup(setup),
        lights: Vec::new(),
        jitter_percent: Vec::with_capacity(count),
    };
    let shortfall = map.take_columns(setup, &lit, &rows);
    map.warn_of_steps(setup, shortfall);
    match config.track(&files) {
        Ok(track) => map.pass.extend(
            track.positions.iter().map(|p| SunDirection::new(p.elevation_deg, p.azimuth_deg)),
        ),
        Err(error) => map.warn(
            WarningKind::Other,
            format!("The pass is not drawn, since {}", error.problem()),
            "`sunjitter run` says more",
        ),
    }
    Ok(Map { lights: lit.lights, ..map })
}

impl Map {
    /// Every direction, with the azimuth changing fastest.
    pub fn rows(&self) -> impl Iterator<Item = MapRow> {
        let azimuths: Vec<f64> = self.azimuths.values().collect();
        self.elevations.values().enumerate().flat_map(move |(row, elevation)| {
            azimuths.clone().into_iter().enumerate().map(move |(column, azimuth)| {
                let index = column * self.elevations.count + row;
                let jitter_percent =
                    Some(self.jitter_percent[index]).filter(|jitter| !jitter.is_nan());
                MapRow {
                    sun: SunDirection::new(elevation, azimuth),
                    light: self.lights[index],
                    jitter_percent,
                }
            })
        })
    }

    /// The azimuth with the least jitter, peak to peak.
    pub fn best(&self) -> Option<MapColumn> {
        self.columns.iter().copied().min_by(|a, b| jitter(a).total_cmp(&jitter(b)))
    }

    /// The azimuth with the most.
    pub fn worst(&self) -> Option<MapColumn> {
        self.columns.iter().copied().max_by(|a, b| jitter(a).total_cmp(&jitter(b)))
    }

    fn warn(&mut self, kind: WarningKind, doubt: String, advice: impl std::fmt::Display) {
        self.warnings.push(Warning::new(kind, doubt, advice));
    }

    /// Finds each azimuth's jitter. Returns what the first to miss its peaks would need.
    fn take_columns(
        &mut self,
        setup: Setup<'_>,
        lit: &Lit,
        elevations: &[f64],
    ) -> Option<Shortfall> {
        let (rows, degree) = (elevations.len(), setup.config.analysis.detrend_degree);
        // The trend is in elevation, which is counted in steps.
        let places: Vec<f64> = (0..rows).map(|row| row as f64).collect();
        let (mut shortfall, mut worst) = (None, None::<Jitter>);
        let passes = setup.suns.directions.chunks(rows).zip(lit.lights.chunks(rows));
        for ((directions, lights), azimuth_deg) in passes.zip(self.azimuths.values()) {
            let transmittances: Vec<f64> =
                lights.iter().map(|light| light.transmittance()).collect();
            let Some(found) =
                Jitter::new(&places, &transmittances, degree).ok().filter(|_| rows > 1)
            else {
                self.jitter_percent.extend(std::iter::repeat_n(f64::NAN, rows));
                continue;
            };
            let size = found.scores.jitter_peak_to_peak_percent;
            shortfall = shortfall.or_else(|| {
                let step = (elevations[rows - 1] - elevations[0]) / (rows - 1) as f64;
                let sun_at =
                    Box::new(|place: f64| toward_sun(elevations[0] + step * place, azimuth_deg));
                let (calibrator, places) = (setup.calibrator, places.clone());
                Sampled { calibrator, places, directions, sun_at, transmittances, lit, degree }
                    .shortfall(size)
            });
            self.jitter_percent.extend(&found.percent);
            self.columns.push(MapColumn { azimuth_deg, scores: found.scores });
            if worst.as_ref().is_none_or(|worst| size > worst.scores.jitter_peak_to_peak_percent) {
                worst = Some(found);
            }
        }
        let loudest = self.worst().as_ref().map_or(0.0, jitter);
        self.warnings.extend(doubts::about_disc(lit.error, setup.config.sun.tolerance, loudest));
        let trend = worst.and_then(|worst| {
            doubts::about_trend(&places, &worst.percent, worst.scores, &self.warnings)
        });
        self.warnings.extend(trend);
        shortfall
    }

    fn warn_of_steps(&mut self, setup: Setup<'_>, shortfall: Option<Shortfall>) {
        let (rows, degree) = (self.elevations.count, setup.config.analysis.detrend_degree);
        let passes = || setup.suns.directions.chunks(rows);
        if let Some(shortfall) = shortfall {
            let advised = passes().map(|pass| sampling::advised(setup.calibrator, pass, degree));
            let advice = format!(
                "Give map.elevation_deg at least {} samples",
                advised.fold(shortfall.advised, u64::max)
            );
            let doubt = format!(
                "{rows} elevations are too sparse to catch the ripple's peaks, or to interpolate between"
            );
            self.warn(WarningKind::Undersampled, doubt, advice);
        }
        let across: Vec<Vector3<f64>> = passes().map(|pass| pass[rows / 2]).collect();
        let widest = widest_step(setup.calibrator, &across);
        let rise = self.rise_between();
        if widest > 1.0 || rise > ALLOWED_MISS {
            // Both factors leave room: four steps to a detail, and half of the step that would just do.
            let factor =
                if widest > 1.0 { 4.0 * widest } else { 2.0 * (rise / ALLOWED_MISS).sqrt() };
            let advice =
                format!("Give map.azimuth_deg at least {} samples", finer(across.len(), factor));
            let doubt = format!("With {} azimuths, a worse one may lie between them", across.len());
            self.warn(WarningKind::Undersampled, doubt, advice);
        }
        if self.columns.len() < across.len() {
            let lacking = across.len() - self.columns.len();
            let doubt =
                format!("{lacking} azimuths have no jitter, for want of light or of elevations");
            self.warn(WarningKind::Other, doubt, "Their rows in map.csv are still right");
        }
    }

    /// How far the jitter may rise above the worst column's between two azimuths, as a share of it.
    /// It is the largest of smooth curves, so its peaks are smooth, and this is twice what a parabola gives.
    fn rise_between(&self) -> f64 {
        let worst = self.columns.iter().map(jitter).fold(0.0, f64::max);
        let rise = |three: &[MapColumn]| {
            let [before, middle, after] = [0, 1, 2].map(|k| jitter(&three[k]));
            middle + (2.0 * middle - before - after) / 4.0 - worst
        };
        self.columns.windows(3).map(rise).fold(0.0, f64::max) / worst.max(FLAT_PERCENT)
    }
}

fn jitter(column: &MapColumn) -> f64 {
    column.scores.jitter_peak_to_peak_percent
}
