//! The passes, units and detectors that the search learns from.

use std::sync::Arc;

use rayon::prelude::*;

use super::BEYOND_DEG;
use super::crossings::{Crossings, View};
use super::edge::Profiles;
use super::surrogate::{Curve, Surrogate};
use crate::calibrator::{Calibrator, Detectors, Hole, slope_of};
use crate::config::{Config, Files};
use crate::geometry::Point;
use crate::lanes::WIDTH;
use crate::pass::Track;
use crate::study::passes::Band;
use crate::study::survey::Survey;
use crate::study::unit::Unit;
use crate::words::counted;
use crate::{Error, Progress, Result, limits};

/// Samples, and passes, are this share of the rim's blur apart: some five to the finest ripple.
const SPACING: f64 = 0.34;

/// Beyond the range only the size of the ripple matters, so passes are this much farther apart.
const BEYOND_SPACING: f64 = 1.5;

/// With tolerances, the passes of the unit as drawn, and of all others together, over those that
/// it would have alone.
const DRAWN_DENSITY: f64 = 0.5;
const TOLERANCED_DENSITY: f64 = 2.0;

/// The search follows at most this many detectors, spread over the focal plane.
const MOST_DETECTORS: usize = 12;

/// A band whose passes have less than this between them is one pass.
const THIN_DEG: f64 = 1e-9;

/// What a sheet's passes are for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// To be quiet, and to keep their mean.
    Drawn,
    /// To be quiet.
    Toleranced,
    /// To be no louder than the pattern was.
    Beyond,
}

/// One unit's passes.
pub(super) struct Sheet {
    pub role: Role,
    unit: Unit,
    tracks: Vec<Track>,
}

impl Sheet {
    pub fn passes(&self) -> usize {
        self.tracks.len()
    }
}

/// Its curves go sheet by sheet, then detector by detector, then pass by pass.
pub(super) struct Lessons<'a> {
    pub sheets: Vec<Sheet>,
    pub samples: usize,
    pub detectors: Arc<Detectors>,
    profiles: Profiles,
    files: &'a Files,
}

impl<'a> Lessons<'a> {
    /// For the design as drawn, whose calibrator is given, and for these other units.
    pub fn new(
        design: &Config,
        calibrator: &Calibrator,
        band: &Band,
        units: &[Unit],
        files: &'a Files,
    ) -> Result<Self> {
        let ([low, high], radius) = (band.ends(), calibrator.grating.radii.0);
        let blur =
            radius.max(calibrator.sun.radius * calibrator.depth_mm).min(calibrator.grating.spacing);
        let step = SPACING * blur / calibrator.depth_mm;
        let own = band.tracks(&[(low + high) / 2.0], design, files)?.remove(0).resampled(64);
        let slopes: Vec<Point> = own.directions().map(|sun| slope_of(&sun)).collect();
        let length: f64 = slopes.windows(2).map(|pair| (pair[1] - pair[0]).length()).sum();
        let least = 4 * (design.analysis.detrend_degree + 1);
        let samples = ((length / step).min(1e9) as usize + 1).max(least).next_multiple_of(WIDTH);
        // A slope grows faster than its angle does, away from the axis.
        let step_deg =
            step.to_degrees() / (1.0 + slopes[slopes.len() / 2].dot(slopes[slopes.len() / 2]));
        let density = if units.is_empty() { 1.0 } else { DRAWN_DENSITY + TOLERANCED_DENSITY };
        let detectors = spread(&calibrator.detectors);
        let passes = ((high - low) * density + 2.0 * BEYOND_DEG / BEYOND_SPACING) / step_deg;
        check_size(calibrator, passes * (samples / WIDTH * detectors.list.len()) as f64, blur)?;

        let sheet = |role: Role, unit: &Unit, places: Vec<f64>| {
            let tracks = band.tracks(&places, &unit.config(design)?, files)?;
            Ok(Sheet {
                role,
                unit: unit.clone(),
                tracks: tracks.iter().map(|track| track.resampled(samples)).collect(),
            })
        };
        // The outermost passes are a little outside the range, whose own ends are kept for the verdict.
        let within = |step: f64| {
            let spare = if high - low > THIN_DEG { step_deg / 5.0 } else { 0.0 };
            evenly(low - spare, high + spare, step)
        };
        let drawn = Unit::default();
        let mut sheets = vec![sheet(
            Role::Drawn,
            &drawn,
            within(step_deg / if units.is_empty() { 1.0 } else { DRAWN_DENSITY }),
        )?];
        let shared = within(step_deg / TOLERANCED_DENSITY);
        for (index, unit) in units.iter().enumerate() {
            // Units take turns, and each has both ends.
            let inner = shared
                .iter()
                .enumerate()
                .filter(|(k, _)| k % units.len() == index || *k == 0 || k + 1 == shared.len());
            sheets.push(sheet(Role::Toleranced, unit, inner.map(|(_, place)| *place).collect())?);
        }
        let step = BEYOND_SPACING * step_deg;
        for (from, to) in [
            (low - BEYOND_DEG - step / 5.0, low - step),
            (high + step, high + BEYOND_DEG + step / 5.0),
        ] {
            let beyond = sheet(Role::Beyond, &drawn, evenly(from, to, step)).ok().filter(|sheet| {
                let survey = Survey::new(design, files, sheet.tracks.clone());
                survey.is_ok_and(|survey| survey.converged(&()).is_ok())
            });
            sheets.extend(beyond);
        }
        Ok(Self {
            sheets,
            samples,
            detectors,
            profiles: Profiles::new(design.sun.limb_darkening),
            files,
        })
    }

    /// Runs `work` on a sheet's survey of this design, with a view for each of its detectors.
    fn viewing<T>(
        &self,
        sheet: &Sheet,
        design: &Config,
        (holes, skin): (&[Hole], f64),
        work: impl FnOnce(&Survey<'_>, &[View<'_>]) -> Result<T>,
    ) -> Result<T> {
        let config = sheet.unit.config(design)?;
        let mut survey = Survey::new(&config, self.files, sheet.tracks.clone())?;
        survey.calibrator.detectors = spread(&survey.calibrator.detectors);
        let (calibrator, table) = (&survey.calibrator, &config.grating);
        let as_made = |hole: &Hole| Hole {
            center: calibrator.grating.place(hole.center * table.scale),
            radius: hole.radius + table.oversize_mm / 2.0,
            line: 0,
        };
        let (holes, turn) =
            (&holes.iter().map(as_made).collect::<Vec<_>>(), calibrator.grating.turn * table.scale);
        let view =
            |detector| View { calibrator, detector, holes, turn, profiles: &self.profiles, skin };
        work(&survey, &(0..self.detectors.list.len()).map(view).collect::<Vec<_>>())
    }

    /// For each of `holes`, whether a move of `skin` could change the light of a pass with one of these roles.
    pub fn reached(
        &self,
        design: &Config,
        holes: &[Hole],
        skin: f64,
        counts: impl Fn(Role) -> bool,
    ) -> Result<Vec<bool>> {
        let mut is_reached = vec![false; holes.len()];
        for sheet in self.sheets.iter().filter(|sheet| counts(sheet.role)) {
            self.viewing(sheet, design, (holes, skin), |_, views| {
                for view in views {
                    let all: Vec<Crossings> =
                        sheet.tracks.par_iter().map(|track| view.crossings(track)).collect();
                    all.iter()
                        .flat_map(|found| &found.all)
                        .for_each(|crossing| is_reached[crossing.hole as usize] = true);
                }
                Ok(())
            })?;
        }
        Ok(is_reached)
    }

    /// The exact light of a design, and how it changes as its `movers` move by up to `skin`.
    pub fn surrogate(
        &self,
        design: &Config,
        movers: &[Hole],
        skin: f64,
        progress: &dyn Progress,
    ) -> Result<Surrogate<'_>> {
        let (still, samples) = (vec![Point::default(); movers.len()], self.samples);
        let of_sheet = |sheet: &Sheet| {
            let mut design = design.clone();
            if sheet.role == Role::Beyond {
                design.sun.tolerance = design.sun.tolerance.max(1e-4);
            }
            self.viewing(sheet, &design, (movers, skin), |survey, views| {
                let shone = survey.setup().light("", progress)?;
                let curve = |index: usize| {
                    let (view, pass) = (&views[index / sheet.passes()], index % sheet.passes());
                    let lights = &shone.lits[view.detector].lights[pass * samples..][..samples];
                    let gain = view
                        .calibrator
                        .sight(view.calibrator.detectors.list[view.detector].angles_deg)
                        .gain;
                    let per_area = lights
                        .iter()
                        .zip(sheet.tracks[pass].directions())
                        .map(|(light, sun)| gain * sun.z / light.open_mm2);
                    let exact: Vec<f64> =
                        lights.iter().map(|light| light.transmittance()).collect();
                    Curve::new(
                        view.crossings(&sheet.tracks[pass]),
                        &exact,
                        per_area.collect(),
                        &self.profiles.all,
                        &still,
                    )
                };
                Ok((0..views.len() * sheet.passes()).into_par_iter().map(curve).collect::<Vec<_>>())
            })
        };
        let mut curves = Vec::new();
        for sheet in self.sheets.par_iter().map(of_sheet).collect::<Vec<_>>() {
            curves.extend(sheet?);
        }
        Ok(Surrogate { curves, samples, profiles: &self.profiles.all })
    }
}

/// Places from one end to the other, at most `step` apart.
pub(super) fn evenly(from: f64, to: f64, step: f64) -> Vec<f64> {
    let steps = ((to - from) / step).ceil().max(0.0) as usize;
    (0..=steps)
        .map(|k| if k == steps { to } else { from + (to - from) * k as f64 / steps as f64 })
        .collect()
}

/// Refuses a search that would not fit in memory, from its number of blocks of samples.
fn check_size(calibrator: &Calibrator, blocks: f64, blur: f64) -> Result<()> {
    let grating = &calibrator.grating;
    let band = 2.0 * (grating.radii.1 + 2.0 * blur + grating.spacing / 4.0);
    let crossings = blocks
        * (std::f64::consts::TAU * calibrator.aperture.radius * band / grating.spacing.powi(2))
            .max(1.0);
    if crossings <= limits::PLACED_CROSSINGS as f64 {
        return Ok(());
    }
    let problem = format!(
        "the search would follow about {} crossings of a hole and the rim, over the limit of {}",
        counted(crate::words::round_to(crossings, 2).round()),
        counted(limits::PLACED_CROSSINGS)
    );
    Err(Error::at(
        "place",
        problem,
        "narrow the range or the pass, or start from fewer and larger holes",
    ))
}

/// At most [`MOST_DETECTORS`] of them: the first, and then each the farthest from those before it.
fn spread(all: &Arc<Detectors>) -> Arc<Detectors> {
    if all.list.len() <= MOST_DETECTORS {
        return all.clone();
    }
    let at =
        |index: usize| Point::new(all.list[index].angles_deg[0], all.list[index].angles_deg[1]);
    let mut chosen = vec![0];
    while chosen.len() < MOST_DETECTORS {
        let gap = |index: &usize| {
            chosen
                .iter()
                .map(|&other| (at(*index) - at(other)).length())
                .fold(f64::INFINITY, f64::min)
        };
        chosen.extend((0..all.list.len()).max_by(|a, b| gap(a).total_cmp(&gap(b))));
    }
    Arc::new(Detectors {
        list: chosen.iter().map(|&index| all.list[index].clone()).collect(),
        field_deg: all.field_deg,
    })
}
