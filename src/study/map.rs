//! The transmittance over a grid of Sun directions.

use serde::Serialize;

use super::{Progress, Scores};
use crate::analysis::{self, Curve, check_lit};
use crate::config::{Config, Steps};
use crate::exact::Light;
use crate::model::Files;
use crate::pass::{Position, Track};
use crate::sampling::{self, ALLOWED_MISS, Sampled, finer, widest_step};
use crate::words::counted;
use crate::{Error, Model, Result, Warning, WarningKind, limits};

/// The jitter of a pass through all elevations at one azimuth.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Column {
    pub azimuth_deg: f64,
    #[serde(flatten)]
    pub scores: Scores,
}

pub(crate) struct Map {
    pub elevations: Steps,
    pub azimuths: Steps,
    /// Azimuth by azimuth, like the lights and the jitter.
    positions: Vec<Position>,
    lights: Vec<Light>,
    /// Each direction's departure from its azimuth's trend, or NaN where that has no meaning.
    pub jitter_percent: Vec<f64>,
    /// The azimuths that have a jitter.
    pub columns: Vec<Column>,
    /// The config's own pass. It is empty if it cannot be flown.
    pub pass: Vec<Position>,
    pub disc_error: f64,
    pub warnings: Vec<Warning>,
}

impl Map {
    pub fn new(
        config: &Config,
        elevations: Steps,
        azimuths: Steps,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (count, files) = (elevations.count.saturating_mul(azimuths.count), Files::default());
        if count > limits::SAMPLES {
            let problem = format!(
                "{} directions are over the limit of {}",
                counted(count),
                counted(limits::SAMPLES)
            );
            return Err(Error::at("--elevation and --azimuth", problem, "lower the counts"));
        }
        let rows: Vec<f64> = elevations.values().collect();
        // A direction's place in its column stands for its time.
        let column = |azimuth: f64| {
            rows.iter()
                .zip(0_u32..)
                .map(move |(&elevation, row)| Position::new(row.into(), elevation, azimuth))
        };
        let grid = || {
            Ok(Track {
                positions: azimuths.values().flat_map(column).collect(),
                ..Track::default()
            })
        };
        let model = Model::with_track(config, &files, grid)?;
        progress.stage("map", count as u64);
        let lit = model.lights(&|done| progress.advance(done));
        check_lit(&model, &lit.lights).map_err(|error| config.locate(error))?;

        let mut warnings = analysis::about_model(config, &model.calibrator, &model.track);
        let (degree, passes) =
            (config.analysis.detrend_degree, || model.track.positions.chunks(rows.len()));
        let (mut jitter_percent, mut columns, mut worst) =
            (Vec::with_capacity(count), Vec::new(), None::<Curve>);
        let mut shortfall = None;
        for (positions, lights) in passes().zip(lit.lights.chunks(rows.len())) {
            let Some(curve) = Curve::new(positions, lights, degree).ok().filter(|_| rows.len() > 1)
            else {
                jitter_percent.extend(positions.iter().map(|_| f64::NAN));
                continue;
            };
            // One column that misses its peaks is reason enough to warn.
            shortfall = shortfall.or_else(|| {
                let transmittances = lights.iter().map(|light| light.transmittance()).collect();
                Sampled {
                    calibrator: &model.calibrator,
                    positions,
                    transmittances,
                    lit: &lit,
                    degree,
                }
                .shortfall(curve.jitter_peak_to_peak_percent)
            });
            jitter_percent.extend(curve.samples.iter().map(|sample| sample.jitter_percent));
            columns.push(Column { azimuth_deg: positions[0].azimuth_deg, scores: curve.scores() });
            if worst.as_ref().is_none_or(|worst| {
                curve.jitter_peak_to_peak_percent > worst.jitter_peak_to_peak_percent
            }) {
                worst = Some(curve);
            }
        }
        let loudest = worst.as_ref().map_or(0.0, |curve| curve.jitter_peak_to_peak_percent);
        warnings.extend(analysis::about_disc(lit.error, config.sun.tolerance, loudest));
        warnings.extend(worst.and_then(|curve| analysis::about_trend(&curve, degree, &warnings)));
        if let Some(shortfall) = shortfall {
            let advised = passes().map(|pass| sampling::advised(&model.calibrator, pass, degree));
            let needed = advised.fold(shortfall.advised, u64::max);
            let doubt = format!(
                "{} elevations are too sparse to catch the ripple's peaks, or to interpolate between",
                rows.len()
            );
            warnings.push(Warning::new(
                WarningKind::Undersampled,
                doubt,
                format!("Give --elevation at least {needed} samples"),
            ));
        }
        let across: Vec<Position> =
            passes().map(|positions| positions[positions.len() / 2]).collect();
        let widest = widest_step(&model.calibrator, &across);
        let rise = rise_between(&columns) / loudest.max(analysis::FLAT_PERCENT);
        if widest > 1.0 || rise > ALLOWED_MISS {
            let factor =
                if widest > 1.0 { 4.0 * widest } else { 2.0 * (rise / ALLOWED_MISS).sqrt() };
            let needed = finer(across.len(), factor);
            let doubt = format!("With {} azimuths, a worse one may lie between them", across.len());
            warnings.push(Warning::new(
                WarningKind::Undersampled,
                doubt,
                format!("Give --azimuth at least {needed} samples"),
            ));
        }
        if columns.len() < azimuths.count {
            let doubt = format!(
                "{} azimuths have no jitter, for want of light or of elevations",
                azimuths.count - columns.len()
            );
            warnings.push(Warning::new(
                WarningKind::Other,
                doubt,
                "Their rows in map.csv are still right",
            ));
        }
        let pass = Track::new(config, &files.passes).map(|track| track.positions).unwrap_or_else(
            |error| {
                warnings.push(Warning::new(
                    WarningKind::Other,
                    format!("The pass is not drawn, since {}", error.problem()),
                    "`sunjitter run` says more",
                ));
                Vec::new()
            },
        );
        let (positions, lights) = (model.track.positions, lit.lights);
        Ok(Self {
            elevations,
            azimuths,
            positions,
            lights,
            jitter_percent,
            columns,
            pass,
            disc_error: lit.error,
            warnings,
        })
    }

    /// Elevation, azimuth, transmittance and signal, with the azimuth changing fastest.
    pub fn rows(&self) -> impl Iterator<Item = [f64; 4]> {
        let order = (0..self.elevations.count)
            .flat_map(|row| (row..self.lights.len()).step_by(self.elevations.count));
        order.map(|k| {
            [
                self.positions[k].elevation_deg,
                self.positions[k].azimuth_deg,
                self.lights[k].transmittance(),
                self.lights[k].signal_mm2,
            ]
        })
    }

    /// The azimuths with the least and the most jitter, peak to peak.
    pub fn best_and_worst(&self) -> Option<(Column, Column)> {
        let order = |a: &&Column, b: &&Column| {
            a.scores.jitter_peak_to_peak_percent.total_cmp(&b.scores.jitter_peak_to_peak_percent)
        };
        Some((*self.columns.iter().min_by(order)?, *self.columns.iter().max_by(order)?))
    }
}

/// How far the jitter may rise above the worst column's between two azimuths. It is the largest of
/// smooth curves, so its peaks are smooth, and this is twice what a parabola would give.
fn rise_between(columns: &[Column]) -> f64 {
    let jitter = |column: &Column| column.scores.jitter_peak_to_peak_percent;
    let worst = columns.iter().map(jitter).fold(0.0, f64::max);
    let rise = |three: &[Column]| {
        let [before, middle, after] = [0, 1, 2].map(|k| jitter(&three[k]));
        middle + (2.0 * middle - before - after) / 4.0 - worst
    };
    columns.windows(3).map(rise).fold(0.0, f64::max)
}
