//! Moving each hole a little, so that the ripple cancels over a whole range of passes.
//!
//! "Placing holes" in `docs/method.md` has the method.

mod crossings;
mod descent;
mod edge;
pub(crate) mod evenness;
mod loss;
mod part;
mod rim;
mod search;
mod start;
mod surrogate;
mod training;
mod verification;
mod warnings;

#[cfg(feature = "cli")]
pub(crate) use verification::LONGER_PASS;
pub use verification::{Misalignment, PassJitter, Standing};

use super::map::map_around;
use super::scenario::{corners, units_at_limits};
use super::{Map, Workpiece};
use crate::config::{self, Config};
use crate::formatting::round_to;
use crate::geometry::Point;
use crate::instrument::Instrument;
use crate::model::Evaluator;
use crate::progress::check_cancelled;
use crate::{CrossCheck, Progress, Result, Warning, WarningKind};
use evenness::Evenness;
use search::Found;
use start::Start;
use verification::Verifier;

/// For this many degrees beyond each end of its range, a placed grating is no louder than its pattern.
pub(crate) const BEYOND_DEG: f64 = 3.0;

/// The verification's `sun.tolerance` is this share of the worst jitter, but not under the least.
const ERROR_SHARE: f64 = 0.03;
const LEAST_TOLERANCE: f64 = 2e-7;

/// The same for the misalignments and the map, and the most that it may be.
const ROUGH_ERROR_SHARE: f64 = 0.1;
const ROUGHEST: f64 = 1e-4;

/// The result of [`place`]. Every figure is the exact engine's, for the holes as they are given here.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Placed {
    /// The config that was started from, with the limits that were used in its `place` table.
    pub config: Config,
    /// The placed grating, with its holes in memory and a `sun.tolerance` that suits its jitter.
    pub best: Config,
    /// The holes of the whole part.
    pub holes: Workpiece,
    /// Where the pattern had each of those holes.
    pub homes: Vec<config::Hole>,
    /// The ends of the range, as [`PassJitter::azimuth_deg`] counts it.
    pub range_deg: [f64; 2],
    /// The lowest and the highest elevation of the passes, beyond which the result does not hold.
    pub elevation_range_deg: [f64; 2],
    /// Whether any move helped. If not, the holes and the figures are those of the start.
    pub is_improved: bool,
    /// The pattern's figures.
    pub before: Standing,
    /// The placed grating's.
    pub after: Standing,
    /// What small errors do to it, from the worst down.
    pub misalignments: Vec<Misalignment>,
    /// The largest change in the light of any patch of the pupil.
    pub pupil_change_percent: f64,
    /// The ray tracer's check of its worst pass.
    pub check: CrossCheck,
    /// The ripple over the range's directions, before and after.
    pub maps: Option<[Map; 2]>,
    /// How many steps the search took.
    pub steps: usize,
    /// Whether [`Progress::has_had_enough`] ended the search.
    pub is_cut_short: bool,
    /// What a reader should know before trusting the numbers.
    pub warnings: Vec<Warning>,
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only pictures need it"))]
    pub(crate) is_upright: bool,
    #[cfg_attr(
        not(any(feature = "cli", test)),
        expect(dead_code, reason = "only pictures need it")
    )]
    pub(crate) evenness: Option<Evenness>,
}

/// Moves the grating's holes, within the limits of the config's `[place]`, to make the worst jitter
/// of a range of passes as small as it can.
///
/// # Errors
/// The config is bad, it gives no range, or the limits leave the holes no room. All are found before the search.
pub fn place(config: &Config, progress: &dyn Progress) -> Result<Placed> {
    placed(config, progress).map_err(|error| config.locate(error))
}

fn placed(config: &Config, progress: &dyn Progress) -> Result<Placed> {
    progress.stage("preparing", 0);
    let mut start = Start::new(config)?;
    let training = start.training_set(&start.units(corners, &start.listed.plans.variations))?;
    let gain_degree = config.year.clone().unwrap_or_default().detrend_degree;
    let verifier = Verifier { band: &start.band, gain_degree, progress };
    let before = verifier
        .standing(&start.pattern, &start.units(units_at_limits, &config.plans.variations))?;
    let found = search::search(&start.part, &training, &start.settings, progress)?;
    let chosen = choose(&start, &verifier, &found, &before)?;
    let placed = describe(config, &start, &verifier, (found, chosen, before.0))?;
    check_cancelled(progress).map(|()| placed)
}

/// The grating that is handed back.
struct Chosen {
    design: Instrument,
    standing: Standing,
    warnings: Vec<Warning>,
    is_improved: bool,
}

/// The search's holes if the exact engine finds them quieter, and otherwise the starting ones.
fn choose(
    start: &Start,
    verifier: &Verifier<'_>,
    found: &Found,
    (before, first_warnings): &(Standing, Vec<Warning>),
) -> Result<Chosen> {
    let Start { part, listed, .. } = start;
    let tolerance =
        round_to(ERROR_SHARE * found.worst, 1).max(LEAST_TOLERANCE).min(listed.sun.tolerance);
    let design = part.listed.with_holes(&found.holes).with_tolerance(tolerance);
    if found.holes != part.homes {
        let (standing, own) =
            verifier.standing(&design, &start.units(units_at_limits, &listed.plans.variations))?;
        if standing.objective_percent() < before.objective_percent() {
            let of_trend =
                first_warnings.iter().filter(|warning| warning.kind() == WarningKind::Trend);
            let warnings = of_trend.map(|warning| warning.of("Before placing")).chain(own);
            let warnings = warnings
                .chain(start.band.warnings.clone())
                .chain(start.pattern.warnings.clone())
                .collect();
            return Ok(Chosen { design, standing, warnings, is_improved: true });
        }
    }
    let warnings = [&first_warnings[..], &start.band.warnings].concat();
    Ok(Chosen {
        design: part.listed.clone(),
        standing: before.clone(),
        warnings,
        is_improved: false,
    })
}

/// Adds what the chosen grating depends on, its pictures' data and its warnings.
fn describe(
    config: &Config,
    start: &Start,
    verifier: &Verifier<'_>,
    (found, chosen, before): (Found, Chosen, Standing),
) -> Result<Placed> {
    let (Start { band, part, piece, .. }, Chosen { design, standing: after, .. }, progress) =
        (start, &chosen, verifier.progress);
    let moved = if chosen.is_improved { found.holes } else { part.homes.clone() };
    let holes = piece.clone().with_holes(moved, part.limits.max_move_mm);
    let (mut config, mut best) = (config.clone(), start.listed.clone());
    best.set_holes(holes.holes())?;
    (config.place, best.place) = (Some(start.settings.clone()), Some(start.settings.clone()));
    best.sun.tolerance = design.sun.tolerance;
    let mut rough = best.clone();
    rough.sun.tolerance = (ROUGH_ERROR_SHARE * found.worst)
        .clamp(best.sun.tolerance, best.sun.tolerance.max(ROUGHEST));
    let end = band.outline(design)?;
    let tracks = &end.directions.tracks;
    // A pattern may have other holes than the part near its edge, which would pass for moves.
    let evenness =
        Evenness::new(&band.outline(&part.listed)?.calibrator.grating, &end.calibrator, tracks);
    let maps = map_around(&config, tracks, progress).zip(map_around(&rough, tracks, progress));
    let elevations = tracks.iter().flat_map(|track| &track.positions).map(|p| p.elevation_deg);
    let mut placed = Placed {
        misalignments: verifier
            .misalignments(&design.clone().with_tolerance(rough.sun.tolerance))?,
        check: trace(
            design,
            &best.monte_carlo.clone().unwrap_or_default(),
            verifier,
            after.worst.azimuth_deg,
        )?,
        homes: piece.holes().collect(),
        pupil_change_percent: evenness.as_ref().map_or(0.0, Evenness::largest_percent),
        maps: maps.map(Into::into),
        range_deg: band.ends(),
        elevation_range_deg: crate::analysis::range(elevations).into(),
        is_improved: chosen.is_improved,
        steps: found.steps,
        is_cut_short: found.is_cut_short,
        is_upright: band.is_upright,
        warnings: [&start.warnings[..], &chosen.warnings].concat(),
        after: chosen.standing,
        holes,
        config,
        best,
        before,
        evenness,
    };
    placed.warnings.extend(warnings::about(&placed));
    Ok(placed)
}

/// The ray tracer's check of the pass at one place.
fn trace(
    design: &Instrument,
    settings: &config::MonteCarlo,
    Verifier { band, progress, .. }: &Verifier<'_>,
    place: f64,
) -> Result<CrossCheck> {
    let samples = settings.points.max(4 * (design.analysis.detrend_degree + 1));
    let evaluator =
        Evaluator::on_tracks(design, vec![band.tracks(&[place], design)?[0].resampled(samples)])?;
    let curve = evaluator.curve(*progress)?;
    progress.stage("Monte Carlo", evaluator.rays_of(settings));
    evaluator.cross_check(&curve, settings, *progress)
}

impl Placed {
    /// How far each hole has moved, in mm.
    pub fn moves_mm(&self) -> impl Iterator<Item = f64> {
        let pairs = self.holes.holes().zip(&self.homes);
        pairs.map(|(now, home)| Point::new(now.x_mm - home.x_mm, now.y_mm - home.y_mm).length())
    }
}

#[cfg(test)]
mod tests;
