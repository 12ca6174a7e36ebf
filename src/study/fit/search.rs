//! The global search: Sobol trials, a few steps down from the best, and then to the bottom of each valley.

use rayon::prelude::*;

use super::data::{Data, robust_deviation};
use super::misfit::{Misfit, Shares, Space};
use crate::Result;
use crate::progress::go_on;
use crate::study::parameters::sobol_point;

/// One trial in this many gets a few steps, and so many of those are followed to the bottom.
const TRIALS_PER_DESCENT: usize = 12;
const FIRST_STEPS: usize = 4;
const VALLEYS: usize = 5;
pub(super) const LAST_STEPS: usize = 40;

/// Two points are in one valley if no key differs by more than this share of its range.
const SAME_VALLEY: f64 = 0.02;

/// The trials' integration may be out by this share of the data's rms ripple, at its worst.
const ROUGH_SHARE: f64 = 0.15;
const ROUGHEST: f64 = 3e-3;

/// The bottom of a valley.
#[derive(Clone)]
pub(super) struct Bottom {
    pub shares: Shares,
    /// Each row's weighted miss there.
    misses: Vec<f64>,
}

/// The rms of the data about their gains alone, as a share of their levels.
pub(super) fn ripple_of(data: &Data<'_>) -> f64 {
    let levels: Vec<f64> =
        data.series.iter().flat_map(|series| series.rows.clone().map(|_| series.level)).collect();
    data.relative_rms(&data.residuals(&levels))
}

/// Adds to `bottoms` the valleys that the trials of these numbers lead to, and puts the best first.
pub(super) fn search(
    space: &Space<'_>,
    data: &Data<'_>,
    trials: std::ops::Range<usize>,
    seed: u64,
    bottoms: &mut Vec<Bottom>,
) -> Result<()> {
    let (keys, base, progress) = (space.bounds.len(), &space.parameters.base, space.progress);
    let own: Option<Vec<f64>> = space.bounds.iter().map(|bounds| bounds.share_of(base)).collect();
    let usual = [Some(vec![0.5; keys]), own].into_iter().flatten().filter(|_| trials.start == 0);
    let points: Vec<Shares> = usual
        .chain(trials.clone().map(|index| sobol_point(index, keys, seed)))
        .map(Shares::from)
        .collect();
    let tolerance = (ROUGH_SHARE * ripple_of(data)).min(ROUGHEST).max(base.sun.tolerance);
    let mut tried =
        points.iter().map(|point| space.modelled(&space.design_at(point)?, data, tolerance));
    let first = tried.next().unwrap_or_else(|| Err(crate::Error::cancelled()));
    let rules = &first.or_else(|error| tried.find(Result::is_ok).unwrap_or(Err(error)))?.rules;
    let misfit = Misfit { space, data, rules };

    let descents = points.len().div_ceil(TRIALS_PER_DESCENT).max(VALLEYS);
    let (descent_cost, bottom_cost) = (FIRST_STEPS * (keys + 1), 8 * (keys + 1));
    progress.stage(
        "searching",
        (points.len() + descents * descent_cost + VALLEYS * bottom_cost) as u64,
    );
    let judge = |point: Shares| {
        progress.advance(1);
        misfit.residuals(&point).map(|residuals| (point, residuals.norm_squared()))
    };
    let descend = |(point, _): (Shares, f64)| {
        progress.advance(descent_cost as u64);
        misfit.refined(&point, FIRST_STEPS)
    };
    let scanned = best_apart(points.into_par_iter().filter_map(judge).collect(), descents);
    let descended = best_apart(scanned.into_par_iter().map(descend).collect(), VALLEYS);
    let settle = |(point, _): (Shares, f64)| {
        let mut data = data.clone();
        data.take_spikes(&misfit.model(&point)?, tolerance);
        let shares = Misfit { data: &data, ..misfit }.refined(&point, LAST_STEPS).0;
        progress.advance(bottom_cost as u64);
        Some(Bottom {
            misses: data.misses(&data.scaled(&misfit.model(&shares)?)).collect(),
            shares,
        })
    };
    bottoms.extend(descended.into_par_iter().filter_map(settle).collect::<Vec<_>>());
    // Valleys have spikes of their own, so they are compared with every miss capped alike.
    let deviations = bottoms.iter().map(|bottom| robust_deviation(bottom.misses.iter().copied()));
    let cap =
        data.spike_limit(deviations.fold(f64::INFINITY, f64::min).max(data.weighted(tolerance)));
    let cost =
        |bottom: &Bottom| bottom.misses.iter().map(|miss| miss.abs().min(cap).powi(2)).sum::<f64>();
    bottoms.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    go_on(progress)
}

pub(super) fn are_apart(a: &Shares, b: &Shares) -> bool {
    (a - b).amax() > SAME_VALLEY
}

/// The best points, of which none is in the valley of a better one.
fn best_apart(mut points: Vec<(Shares, f64)>, count: usize) -> Vec<(Shares, f64)> {
    points.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut best: Vec<(Shares, f64)> = Vec::new();
    for point in points {
        if best.len() < count && best.iter().all(|better| are_apart(&better.0, &point.0)) {
            best.push(point);
        }
    }
    best
}
