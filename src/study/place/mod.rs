//! Moving each hole a little, so that the ripple cancels over a whole range of passes.
//!
//! "Placing holes" in `docs/method.md` has the method.

mod crossings;
mod descent;
mod edge;
pub(crate) mod evenness;
mod lessons;
mod loss;
mod part;
mod search;
mod surrogate;
mod verdict;
mod warnings;

#[cfg(feature = "cli")]
pub(crate) use verdict::LONGER_PASS;
pub use verdict::{Misalignment, PassJitter, Standing};

use super::cases::{corners, units_at_limits};
use super::map::map_around;
use super::passes::{Band, Range};
use super::survey::Survey;
use super::unit::check_tolerances;
use super::{Map, Workpiece};
use crate::calibrator::Rect;
use crate::config::{self, Config, Files, Place};
use crate::geometry::Point;
use crate::progress::go_on;
use crate::words::{counted, round_to};
use crate::{CrossCheck, Error, Model, Progress, Result, Warning, WarningKind, limits};
use evenness::Evenness;
use lessons::Lessons;
use part::{Limits, Part};
use verdict::Judge;

/// For this many degrees beyond each end of its range, a placed grating is no louder than its pattern.
pub(crate) const BEYOND_DEG: f64 = 3.0;

/// The verdict's `sun.tolerance` is this share of the worst jitter, but not under the least.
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
    /// The ray tracer's verdict on its loudest pass.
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
    let (files, mut settings) = (&Files::default(), config.place.clone().unwrap_or_default());
    let band = &Band::new(range_of(&settings)?, config, files)?;
    if settings.over_tolerances {
        check_tolerances(config)?;
    }
    progress.stage("preparing", 0);
    let ([low, high], pattern) = (band.ends(), config.clone().without_searches());
    let outline = band.tracks(&[low, (low + high) / 2.0, high], config, files)?;
    let calibrator_of = |design: &Config| {
        Survey::new(design, files, outline.clone()).map(|survey| survey.calibrator)
    };
    let start = calibrator_of(config)?;
    let limits = Limits::new(&settings, &start.grating)?;
    (settings.max_move_mm, settings.min_web_mm) =
        (Some(limits.max_move_mm), Some(limits.min_web_mm));
    let (piece, used) = whole_part(config, files, band, limits)?;
    let (listed, mut warnings) = part::for_listed_holes(config)?;
    let mut part = Part::new(listed, &start.grating, piece.holes.clone(), limits);
    let design = part.design(&part.homes)?;
    let if_toleranced = |units: fn(&Config, u64) -> Vec<_>, design: &Config| {
        if settings.over_tolerances { units(design, settings.seed) } else { Vec::new() }
    };
    let lessons = Lessons::new(&design, &start, band, &if_toleranced(corners, &design), files)?;
    free_holes(&mut part, &lessons, &design, used)?;
    let judge = Judge { band, files, progress };
    let (before, first_doubts) =
        judge.standing(&pattern, start.grating.web, &if_toleranced(units_at_limits, &pattern))?;

    warnings.extend(
        first_doubts
            .iter()
            .filter(|doubt| doubt.kind() == WarningKind::Trend)
            .map(|doubt| doubt.of("Before placing")),
    );

    let mut found = search::search(&part, &lessons, &settings, progress)?;

    let mut best = part.design(&found.holes)?;
    best.sun.tolerance =
        round_to(ERROR_SHARE * found.worst, 1).max(LEAST_TOLERANCE).min(config.sun.tolerance);
    let web = calibrator_of(&best)?.grating.web;
    let (mut after, mut doubts) =
        judge.standing(&best, web, &if_toleranced(units_at_limits, &best))?;
    let is_improved =
        found.holes != part.homes && after.objective_percent() < before.objective_percent();
    if !is_improved {
        (best, after, doubts) = (design.clone(), before.clone(), first_doubts);
        found.holes.clone_from(&part.homes);
        warnings.retain(|warning| warning.kind() != WarningKind::Trend);
    }
    best.place = Some(settings.clone());
    let end = calibrator_of(&best)?;
    let elevations = outline.iter().flat_map(|track| &track.positions).map(|p| p.elevation_deg);
    warnings.extend(
        doubts
            .into_iter()
            .chain(band.warnings.iter().cloned())
            .chain(start.warnings.iter().cloned()),
    );
    let mut rough = best.clone();
    rough.sun.tolerance = (ROUGH_ERROR_SHARE * found.worst)
        .clamp(best.sun.tolerance, best.sun.tolerance.max(ROUGHEST));
    // A pattern may have other holes than the part near its edge, which would pass for moves.
    let evenness = Evenness::new(&calibrator_of(&design)?.grating, &end, &outline);
    let maps = map_around(&pattern, &outline, progress).zip(map_around(&rough, &outline, progress));
    let mut config = config.clone();
    config.place = Some(settings);
    let mut placed = Placed {
        misalignments: judge.misalignments(&rough)?,
        check: traced(&best, files, band, after.worst.azimuth_deg, progress)?,
        homes: piece.holes().collect(),
        holes: piece.with_holes(found.holes, limits.max_move_mm),
        pupil_change_percent: evenness.as_ref().map_or(0.0, Evenness::largest_percent),
        maps: maps.map(Into::into),
        range_deg: [low, high],
        elevation_range_deg: crate::analysis::range(elevations).into(),
        is_improved,
        steps: found.steps,
        is_cut_short: found.is_cut_short,
        is_upright: band.is_upright,
        config,
        best,
        before,
        after,
        warnings,
        evenness,
    };
    placed.warnings.extend(warnings::about(&placed));
    go_on(progress).map(|()| placed)
}

fn range_of(settings: &Place) -> Result<Range> {
    if settings.azimuth_deg.is_none() && !settings.year {
        let cure = "set place.azimuth_deg = \"-4:4\" or place.year = true";
        return Err(Error::at("place", "no range of passes is given", cure));
    }
    Range::new("place", settings.azimuth_deg.as_deref(), settings.year)
}

/// The pattern's holes, and the part of it that any pass may use, beyond the range too.
fn whole_part(
    config: &Config,
    files: &Files,
    band: &Band,
    limits: Limits,
) -> Result<(Workpiece, Rect)> {
    let [low, high] = band.ends();
    let model = |place: f64| {
        Model::with_track(config, files, || Ok(band.tracks(&[place], config, files)?.remove(0)))
    };
    let middle = model((low + high) / 2.0)?;
    let reach = BEYOND_DEG + band.detail_deg;
    let others = [low - reach, low, high, high + reach]
        .into_iter()
        .map(model)
        .chain([Model::with_files(config, files)]);
    let corners = others
        .flatten()
        .flat_map(|model| model.calibrator.swept.corners())
        .chain(middle.calibrator.swept.corners());
    let used = Rect::around(corners).grown(limits.max_move_mm + middle.calibrator.grating.radii.1);
    let count = middle.calibrator.grating.hole_count_in(used);
    let piece = (count <= limits::PLACED_HOLES as f64)
        .then(|| Workpiece::new(&middle, used))
        .flatten()
        .ok_or_else(|| {
            let problem = format!(
                "it has too many holes to place: the limits are {} in the light, and {} in all",
                counted(limits::PLACED_HOLES),
                counted(limits::HOLES)
            );
            Error::at("grating", problem, "start from a wider pitch, or a smaller plate")
        })?;
    Ok((piece, used))
}

/// Frees the holes that a move could bring to the rim.
fn free_holes(part: &mut Part, lessons: &Lessons<'_>, design: &Config, used: Rect) -> Result<()> {
    let near: Vec<usize> =
        (0..part.homes.len()).filter(|&index| used.contains(part.homes[index].center)).collect();
    let holes: Vec<_> = near.iter().map(|&index| part.homes[index]).collect();
    let reached = lessons.reached(design, &holes, part.limits.max_move_mm, |_| true)?;
    part.free(
        near.into_iter().zip(reached).filter(|(_, is_reached)| *is_reached).map(|(index, _)| index),
    );
    if part.movers.is_empty() {
        let cure = "check the grating's size and offsets against the aperture's";
        return Err(Error::at(
            "grating",
            "the footprint's rim crosses no hole that can move",
            cure,
        ));
    }
    Ok(())
}

/// The ray tracer's check of the pass at one place.
fn traced(
    best: &Config,
    files: &Files,
    band: &Band,
    place: f64,
    progress: &dyn Progress,
) -> Result<CrossCheck> {
    let settings = best.monte_carlo.clone().unwrap_or_default();
    let samples = settings.points.max(4 * (best.analysis.detrend_degree + 1));
    let model = Model::with_track(best, files, || {
        Ok(band.tracks(&[place], best, files)?[0].resampled(samples))
    })?;
    let curve = model.watched_curve(progress)?;
    progress.stage("Monte Carlo", model.rays_of(&settings));
    model.watched_check(&curve, &settings, progress)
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
