//! The passes, units and detectors that the search learns from.

use std::sync::Arc;

use nalgebra::Vector3;

use super::BEYOND_DEG;
use super::crossings::{Crossings, View};
use super::edge::Profiles;
use super::surrogate::{Surrogate, SurrogateCurve};
use crate::analysis::range;
use crate::calibrator::{Calibrator, Channel, Channels, Hole, slope_of};
use crate::formatting::counted;
use crate::geometry::Point;
use crate::instrument::Instrument;
use crate::lanes::WIDTH;
use crate::model::Evaluator;
use crate::pass::Track;
use crate::study::passes::Band;
use crate::study::unit::Unit;
use crate::{Error, Progress, Result, limits, parallel};

/// Samples, and passes, are this share of the rim's blur apart: some five to the finest ripple.
const SPACING: f64 = 0.34;

/// Beyond the range only the size of the ripple matters, so passes are this much farther apart.
const BEYOND_SPACING: f64 = 1.5;

/// With tolerances, the passes of the unit as drawn, and of all others together, over those that
/// it would have alone.
const DRAWN_DENSITY: f64 = 0.5;
const TOLERANCED_DENSITY: f64 = 2.0;

/// The search follows at most this many channels, spread over the focal plane and the bands.
const MOST_CHANNELS: usize = 12;

/// A band whose passes have less than this between them is one pass.
const THIN_DEG: f64 = 1e-9;

/// What a scenario's passes are for.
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
pub(super) struct TrainingScenario {
    pub role: Role,
    unit: Unit,
    tracks: Vec<Track>,
}

impl TrainingScenario {
    pub fn passes(&self) -> usize {
        self.tracks.len()
    }
}

/// Its curves go scenario by scenario, then detector by detector, then pass by pass.
pub(super) struct TrainingSet {
    pub scenarios: Vec<TrainingScenario>,
    pub samples: usize,
    pub channels: Arc<Channels>,
    /// For each channel, under the Sun of its band.
    profiles: Vec<Profiles>,
}

impl TrainingSet {
    /// For the design as drawn, whose calibrator is given, and for these other units.
    pub fn new(
        design: &Instrument,
        calibrator: &Calibrator,
        band: &Band,
        units: &[Unit],
    ) -> Result<Self> {
        let ([low, high], blur) =
            (band.ends(), calibrator.ripple_scale_mm(1.0).min(calibrator.grating.spacing));
        let step = SPACING * blur / calibrator.depth_mm;
        let own = band.tracks(&[(low + high) / 2.0], design)?.remove(0).resampled(64);
        let slopes: Vec<Point> = own.directions().map(|sun| slope_of(&sun)).collect();
        let length: f64 = slopes.windows(2).map(|pair| (pair[1] - pair[0]).length()).sum();
        let least = 4 * (design.analysis.detrend_degree + 1);
        let samples = ((length / step).min(1e9) as usize + 1).max(least).next_multiple_of(WIDTH);
        // A slope grows faster than its angle does, away from the axis.
        let step_deg =
            step.to_degrees() / (1.0 + slopes[slopes.len() / 2].dot(slopes[slopes.len() / 2]));
        let density = if units.is_empty() { 1.0 } else { DRAWN_DENSITY + TOLERANCED_DENSITY };
        let channels = spread(&calibrator.channels);
        let passes = ((high - low) * density + 2.0 * BEYOND_DEG / BEYOND_SPACING) / step_deg;
        check_size(calibrator, passes * (samples / WIDTH * channels.list.len()) as f64, blur)?;

        let scenario = |role: Role, unit: &Unit, places: Vec<f64>| {
            let tracks = band.tracks(&places, &unit.built(design)?)?;
            Ok(TrainingScenario {
                role,
                unit: unit.clone(),
                tracks: tracks.iter().map(|track| track.resampled(samples)).collect(),
            })
        };
        // The outermost passes are a little outside the range, whose own ends are kept for the verification.
        let within = |step: f64| {
            let spare = if high - low > THIN_DEG { step_deg / 5.0 } else { 0.0 };
            evenly(low - spare, high + spare, step)
        };
        let drawn = Unit::default();
        let mut scenarios = vec![scenario(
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
            scenarios.push(scenario(
                Role::Toleranced,
                unit,
                inner.map(|(_, place)| *place).collect(),
            )?);
        }
        let step = BEYOND_SPACING * step_deg;
        for (from, to) in [
            (low - BEYOND_DEG - step / 5.0, low - step),
            (high + step, high + BEYOND_DEG + step / 5.0),
        ] {
            let beyond =
                scenario(Role::Beyond, &drawn, evenly(from, to, step)).ok().filter(|scenario| {
                    let evaluator = Evaluator::on_tracks(design, scenario.tracks.clone());
                    evaluator.is_ok_and(|evaluator| evaluator.converged(&()).is_ok())
                });
            scenarios.extend(beyond);
        }
        let of_channel = |channel: &Channel| {
            Profiles::new(channel.limb_darkening.unwrap_or(design.sun.limb_darkening))
        };
        let profiles = channels.list.iter().map(of_channel).collect();
        Ok(Self { scenarios, samples, channels, profiles })
    }

    /// Runs `work` on a scenario's evaluator of this design, with a view for each of its detectors.
    fn with_views<T>(
        &self,
        scenario: &TrainingScenario,
        design: &Instrument,
        (holes, skin): (&[Hole], f64),
        work: impl FnOnce(&Evaluator, &[View<'_>]) -> Result<T>,
    ) -> Result<T> {
        let built = scenario.unit.built(design)?;
        let mut evaluator = Evaluator::on_tracks(&built, scenario.tracks.clone())?;
        evaluator.calibrator.channels = spread(&evaluator.calibrator.channels);
        let (calibrator, table) = (&evaluator.calibrator, &built.grating);
        let as_made = |hole: &Hole| Hole {
            center: calibrator.grating.place(hole.center * table.scale),
            radius: hole.radius + table.oversize_mm / 2.0,
            line: 0,
        };
        let (holes, turn) =
            (&holes.iter().map(as_made).collect::<Vec<_>>(), calibrator.grating.turn * table.scale);
        let view = |channel: usize| View {
            calibrator,
            channel,
            holes,
            turn,
            profiles: &self.profiles[channel],
            skin,
        };
        work(&evaluator, &(0..self.channels.list.len()).map(view).collect::<Vec<_>>())
    }

    /// For each of `holes`, whether a move of `skin` could change the light of a pass with one of these roles.
    pub fn reached(
        &self,
        design: &Instrument,
        holes: &[Hole],
        skin: f64,
        counts: impl Fn(Role) -> bool,
    ) -> Result<Vec<bool>> {
        let mut is_reached = vec![false; holes.len()];
        for scenario in self.scenarios.iter().filter(|scenario| counts(scenario.role)) {
            self.with_views(scenario, design, (holes, skin), |_, views| {
                for view in views {
                    let all: Vec<Crossings> =
                        parallel::map_items(&scenario.tracks, |track| view.crossings(track));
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
        design: &Instrument,
        movers: &[Hole],
        skin: f64,
        progress: &dyn Progress,
    ) -> Result<Surrogate<'_>> {
        let (still, samples) = (vec![Point::default(); movers.len()], self.samples);
        let of_scenario = |scenario: &TrainingScenario| {
            let mut design = design.clone();
            if scenario.role == Role::Beyond {
                design.sun.tolerance = design.sun.tolerance.max(1e-4);
            }
            self.with_views(scenario, &design, (movers, skin), |evaluator, views| {
                let signals = evaluator.light("", progress)?;
                let curve = |index: usize| {
                    let (view, pass) =
                        (&views[index / scenario.passes()], index % scenario.passes());
                    let lights =
                        &signals.channels[view.channel].lights[pass * samples..][..samples];
                    let gain = view
                        .calibrator
                        .sight(view.calibrator.channels.list[view.channel].angles_deg)
                        .gain;
                    let per_area = lights
                        .iter()
                        .zip(scenario.tracks[pass].directions())
                        .map(|(light, sun)| gain * sun.z / light.open_mm2);
                    let exact: Vec<f64> =
                        lights.iter().map(|light| light.transmittance()).collect();
                    SurrogateCurve::new(
                        view.crossings(&scenario.tracks[pass]),
                        &exact,
                        per_area.collect(),
                        &self.profiles[view.channel].all,
                        &still,
                    )
                };
                Ok(parallel::map(views.len() * scenario.passes(), curve))
            })
        };
        let mut curves = Vec::new();
        for scenario in parallel::map_items(&self.scenarios, of_scenario) {
            curves.extend(scenario?);
        }
        Ok(Surrogate { curves, samples })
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
        * (calibrator.aperture.shape.perimeter_mm() * band / grating.spacing.powi(2)).max(1.0);
    if crossings <= limits::PLACED_CROSSINGS as f64 {
        return Ok(());
    }
    let problem = format!(
        "the search would follow about {} crossings of a hole and the rim, over the limit of {}",
        counted(crate::formatting::round_to(crossings, 2).round()),
        counted(limits::PLACED_CROSSINGS)
    );
    Err(Error::at(
        "place",
        problem,
        "narrow the range or the pass, or start from fewer and larger holes",
    ))
}

/// At most [`MOST_CHANNELS`] of them: the first, and then each the farthest from those before it.
/// The span of the wavelengths counts as much as the width of the focal plane.
fn spread(all: &Arc<Channels>) -> Arc<Channels> {
    if all.list.len() <= MOST_CHANNELS {
        return all.clone();
    }
    let place = |channel: &Channel| {
        Vector3::new(
            channel.angles_deg[0],
            channel.angles_deg[1],
            channel.wavelength_nm.unwrap_or(0.0),
        )
    };
    let [width, height, span] = [0, 1, 2].map(|axis| {
        let (low, high) = range(all.list.iter().map(|channel| place(channel)[axis]));
        (high - low).max(THIN_DEG)
    });
    let size = Vector3::new(width.max(height), width.max(height), span);
    let at = |index: usize| place(&all.list[index]).component_div(&size);
    let mut chosen = vec![0];
    while chosen.len() < MOST_CHANNELS {
        let gap = |index: &usize| {
            chosen
                .iter()
                .map(|&other| (at(*index) - at(other)).norm())
                .fold(f64::INFINITY, f64::min)
        };
        chosen.extend((0..all.list.len()).max_by(|a, b| gap(a).total_cmp(&gap(b))));
    }
    // Channels go band by band.
    chosen.sort_unstable();
    Arc::new(Channels {
        list: chosen.iter().map(|&index| all.list[index].clone()).collect(),
        field_deg: all.field_deg,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_channels_that_are_followed_span_the_bands_and_stay_in_order() {
        for detectors in [1, 9] {
            let mut all = Channels::grid([detectors, 1], [0.1; 2], [0.0; 2]);
            let in_band = |band: u32| {
                let wavelength_nm = Some(400.0 + 100.0 * f64::from(band));
                all.list.iter().map(move |channel| Channel { wavelength_nm, ..channel.clone() })
            };
            all.list = (0..20).flat_map(in_band).collect();
            let chosen = spread(&Arc::new(all));
            let wavelengths: Vec<_> =
                chosen.list.iter().filter_map(|it| it.wavelength_nm).collect();
            assert!(wavelengths.is_sorted() && wavelengths.len() == MOST_CHANNELS);
            assert_eq!([wavelengths[0], wavelengths[MOST_CHANNELS - 1]], [400.0, 2300.0]);
            assert!(chosen.by_band().count() >= 3);
        }
    }
}
