//! The search: stages of descent on the surrogate, each from the exact light of the last one's holes.

use nalgebra::DVector;
use rand::RngExt;

use super::descent::Descent;
use super::loss::{Loss, Merit};
use super::part::Part;
use super::surrogate::Surrogate;
use super::training::{Role, TrainingSet};
use crate::calibrator::Hole;
use crate::config::Place;
use crate::geometry::Point;
use crate::monte_carlo::generator;
use crate::progress::{Uncounted, check_cancelled};
use crate::{Progress, Result};

/// By default, the steps together visit this many crossings, though they stay within these numbers.
const WORK: f64 = 3e9;
const STEPS: (usize, usize) = (2_000, 20_000);

/// There is a stage for every so many steps, though they stay within these numbers.
const STEPS_PER_STAGE: usize = 250;
const STAGES: (usize, usize) = (4, 48);

/// A lattice is a saddle of the loss, so each variable starts at random within this of zero.
const SHAKE: f64 = 0.3;

/// In one stage a hole moves by less than this share of its limit, or the next stage makes up for it.
const SKIN_SHARE: f64 = 0.25;

/// The norm's power from each share of the steps on. Squares fall fastest; high powers level the peaks.
const POWERS: [(f64, i32); 3] = [(0.0, 2), (0.2, 4), (0.5, 8)];

/// The weight of a web's shortfall, over the largest move, squared. It grows from the first to the
/// second, since a soft limit lets holes slide past each other.
const WEB_WEIGHTS: (f64, f64) = (0.5, 15.0);

/// The exact light may be out by this share of the worst ripple, by an estimate that is cautious.
const ERROR_SHARE: f64 = 0.15;
const TOLERANCES: (f64, f64) = (1e-6, 1e-4);

/// A design that is too loud beyond the range loses to any that is this many times the excess louder within it.
const EXCESS_WEIGHT: f64 = 10.0;

/// The best holes that were found, and how many steps were taken. None is louder than the start.
pub(super) struct Found {
    pub holes: Vec<Hole>,
    /// Their worst ripple on the search's own passes, as a share of the light.
    pub worst: f64,
    pub steps: usize,
    pub is_cut_short: bool,
}

/// The loss of one stage, in the search's variables.
///
/// A hole's move is its reach times v·sin|v|/|v|, which keeps within the reach for any v.
pub(super) struct StageLoss<'a> {
    pub part: &'a Part,
    pub surrogate: &'a Surrogate<'a>,
    pub loss: &'a Loss,
    /// The moves that the surrogate was made at.
    pub base: Vec<Point>,
    pub power: i32,
    pub web_weight: f64,
}

/// sin x / x, and its derivative over x.
fn sinc(x: f64) -> (f64, f64) {
    if x < 1e-4 {
        return (1.0 - x * x / 6.0, -1.0 / 3.0);
    }
    let (sin, cos) = crate::lanes::sin_cos(x);
    (sin / x, (cos - sin / x) / (x * x))
}

fn pairs(variables: &DVector<f64>) -> impl Iterator<Item = (Point, (f64, f64))> {
    variables
        .as_slice()
        .chunks(2)
        .map(|v| Point::new(v[0], v[1]))
        .map(|v| (v, sinc(v.dot(v).sqrt())))
}

pub(super) fn moves(part: &Part, variables: &DVector<f64>) -> Vec<Point> {
    pairs(variables).zip(&part.reaches).map(|((v, (sinc, _)), reach)| v * (reach * sinc)).collect()
}

impl StageLoss<'_> {
    pub fn at(&self, variables: &DVector<f64>) -> (f64, DVector<f64>) {
        let moves = moves(self.part, variables);
        let further: Vec<Point> =
            moves.iter().zip(&self.base).map(|(&now, &base)| now - base).collect();
        let (mut loss, weights) = self.loss.at(&self.surrogate.values(&further), self.power);
        let mut gradient = self.surrogate.gradient(&further, &weights);
        let weight = self.web_weight / self.part.limits.max_move_mm.powi(2);
        for pair in &self.part.neighbours {
            let apart = pair.after(&moves);
            if apart.dot(apart) < pair.aim * pair.aim {
                let distance = apart.length().max(f64::MIN_POSITIVE);
                let push = apart * (2.0 * weight * (pair.aim - distance) / distance);
                loss += weight * (pair.aim - distance).powi(2);
                gradient[pair.first] = gradient[pair.first] - push;
                pair.second
                    .into_iter()
                    .for_each(|second| gradient[second] = gradient[second] + push);
            }
        }
        let chained = pairs(variables).zip(gradient).zip(&self.part.reaches).flat_map(
            |(((v, (sinc, bend)), g), reach)| {
                let slope = (g * sinc + v * (bend * v.dot(g))) * *reach;
                [slope.x, slope.y]
            },
        );
        (loss, DVector::from_iterator(variables.len(), chained))
    }
}

/// Each stage's share of the steps. The first are short since their moves are long, and the last so
/// that the surrogate's errors are taken out.
fn stage_lengths(steps: usize) -> Vec<usize> {
    let count = (steps / STEPS_PER_STAGE).clamp(STAGES.0, STAGES.1) + 4;
    let weight = |stage: usize| {
        0.5_f64.powi(3_i32.saturating_sub(stage.min(count - 1 - stage) as i32).max(0))
    };
    let total: f64 = (0..count).map(weight).sum();
    let end = |stages: usize| {
        (steps as f64 * (0..stages).map(weight).sum::<f64>() / total).round() as usize
    };
    (0..count).map(|stage| end(stage + 1) - end(stage)).filter(|length| *length > 0).collect()
}

pub(super) fn search(
    part: &Part,
    training: &TrainingSet,
    settings: &Place,
    progress: &dyn Progress,
) -> Result<Found> {
    let skin = SKIN_SHARE * part.limits.max_move_mm;
    let movers = |holes: &[Hole]| part.movers.iter().map(|&index| holes[index]).collect::<Vec<_>>();
    let surrogate_at = |holes: &[Hole], worst: f64| {
        let design = part
            .listed
            .with_holes(holes)
            .with_tolerance((ERROR_SHARE * worst).clamp(TOLERANCES.0, TOLERANCES.1));
        training.surrogate(&design, &movers(holes), skin, &Uncounted(progress))
    };
    let still = vec![Point::default(); part.movers.len()];
    let (start, design) = (surrogate_at(&part.holes(&still), TOLERANCES.1)?, &part.listed);
    let mut loss = Loss::new(training, design.analysis.detrend_degree, &start.values(&still));
    let crossings: usize = start.curves.iter().map(|curve| curve.crossings()).sum();
    let steps =
        settings.steps.unwrap_or(((WORK / crossings as f64) as usize).clamp(STEPS.0, STEPS.1));
    let mut merit = loss.merit(&start.values(&still));
    drop(start);
    let cost = |merit: Merit| merit.worst + EXCESS_WEIGHT * merit.excess;
    let (mut best, mut least, first) = (part.homes.clone(), merit, merit.worst);

    let matters =
        training.reached(design, &movers(&part.homes), 0.0, |role| role != Role::Beyond)?;
    let mut random = generator([settings.seed]);
    let shaken =
        |index: usize, _| if matters[index / 2] { random.random_range(-SHAKE..SHAKE) } else { 0.0 };
    let mut variables = DVector::from_fn(2 * part.movers.len(), shaken);
    let (mut descent, mut taken, mut lengths) =
        (Descent::default(), 0, stage_lengths(steps).into_iter());
    progress.stage("placing", steps as u64);
    loop {
        let holes = part.holes(&part.allowed(moves(part, &variables)));
        let surrogate = surrogate_at(&holes, merit.worst)?;
        merit = loss.merit(&surrogate.values(&still));
        let base = part
            .movers
            .iter()
            .map(|&index| holes[index].center - part.homes[index].center)
            .collect();
        if cost(merit) < cost(least) && merit.worst < first {
            (best, least) = (holes, merit);
        }
        let Some(length) = lengths.next().filter(|_| !progress.has_had_enough()) else {
            return Ok(Found {
                holes: best,
                worst: least.worst,
                steps: taken,
                is_cut_short: progress.has_had_enough(),
            });
        };
        if merit.excess > 0.0 && taken > 0 {
            loss.stiffen();
        }
        let done = taken as f64 / steps as f64;
        let power = POWERS.iter().rfind(|(from, _)| done >= *from).map_or(2, |(_, power)| *power);
        let web_weight = WEB_WEIGHTS.0 * (WEB_WEIGHTS.1 / WEB_WEIGHTS.0).powf(done);
        let (stage, end) = (
            StageLoss { part, surrogate: &surrogate, loss: &loss, base, power, web_weight },
            taken + length,
        );
        descent.run(
            &mut variables,
            |variables| stage.at(variables),
            || {
                let goes_on = taken < end && !progress.has_had_enough() && !progress.is_cancelled();
                taken += usize::from(goes_on);
                progress.advance(goes_on.into());
                goes_on
            },
        );
        check_cancelled(progress)?;
    }
}
