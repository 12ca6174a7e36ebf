//! A Sobol scan of the whole box, then Nelder–Mead in each of the best valleys.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use rayon::prelude::*;

use super::problem::{Problem, Standing};
use crate::Progress;
use crate::study::parameters::sobol_point;

const DESIGNS_PER_KEY: usize = 1500;
/// The valleys that are refined, for one case and for several.
const STARTS: [usize; 2] = [24, 10];
/// The designs that are judged further at a time. It is fixed, so that threads change nothing.
const BATCH: usize = 32;
/// How often a valley is refined again with the case that turned out worst.
const ROUNDS: usize = 4;

/// A point, and its worst figures over the first `judged` cases: a bound on those over all.
struct Candidate {
    point: Vec<f64>,
    worst: Standing,
    judged: usize,
}

/// The best point that was found, and its worst figures.
pub(super) fn search(problem: &Problem<'_>, progress: &dyn Progress) -> (Vec<f64>, Standing) {
    let keys = problem.bounds.len();
    let designs = problem.settings.designs.unwrap_or(DESIGNS_PER_KEY * keys);
    let sobol = |index: usize| sobol_point(index, keys, problem.settings.seed);
    let points: Vec<Vec<f64>> =
        problem.own_point().into_iter().chain((0..designs).map(sobol)).collect();
    progress.stage("search", points.len() as u64);
    let judge = |point: Vec<f64>| {
        let worst = problem.measure(&point, 0);
        progress.advance(1);
        Candidate { point, worst, judged: 1 }
    };
    let mut candidates: Vec<Candidate> = points.into_par_iter().map(judge).collect();
    let spacing = (designs as f64).powf(-1.0 / keys as f64);
    let starts = best_starts(problem, &mut candidates, spacing, progress);
    progress.stage("refine", starts.len() as u64);
    let refine = |start: &Vec<f64>| {
        let found = refine(problem, start.clone(), 0.5 * spacing);
        progress.advance(1);
        found
    };
    let by_cost =
        |a: &(Vec<f64>, Standing), b: &(Vec<f64>, Standing)| a.1.cost().total_cmp(&b.1.cost());
    let found: Vec<_> = starts.par_iter().with_max_len(1).map(refine).collect();
    let (point, _) = found.into_iter().min_by(by_cost).expect("there is always a start");
    // A fresh simplex frees one that has collapsed along a valley's floor.
    self::refine(problem, point, 0.1 * spacing)
}

/// The most promising designs over all cases, each in a valley of its own.
///
/// More cases can only make a design look worse. So only those that lead are judged further, and
/// most never need more than a few cases.
fn best_starts(
    problem: &Problem<'_>,
    candidates: &mut [Candidate],
    spacing: f64,
    progress: &dyn Progress,
) -> Vec<Vec<f64>> {
    let (cases, wanted) = (problem.cases(), STARTS[usize::from(problem.cases() > 1)]);
    if cases > 1 {
        progress.stage("worst cases", wanted as u64);
    }
    let (mut starts, mut rest) = (Vec::<Vec<f64>>::new(), candidates);
    while starts.len() < wanted && !rest.is_empty() {
        rest.sort_by(|a, b| a.worst.promise().total_cmp(&b.worst.promise()));
        let leader = &rest[0];
        let is_apart = |start: &Vec<f64>| {
            start.iter().zip(&leader.point).any(|(a, b)| (a - b).abs() > 1.5 * spacing)
        };
        if leader.worst.jitter.is_infinite() && !starts.is_empty() {
            break;
        } else if !starts.iter().all(is_apart) {
            rest = &mut rest[1..];
        } else if leader.judged == cases || leader.worst.jitter.is_infinite() {
            starts.push(leader.point.clone());
            progress.advance(u64::from(cases > 1));
        } else {
            let batch = rest.len().min(BATCH);
            rest[..batch].par_iter_mut().for_each(|candidate| {
                let until = (2 * candidate.judged).min(cases);
                let more =
                    (candidate.judged..until).map(|case| problem.measure(&candidate.point, case));
                (candidate.worst, candidate.judged) =
                    (more.fold(candidate.worst, Standing::and), until);
            });
        }
    }
    starts
}

/// A design's cost over only the cases that have been the worst so far.
struct Valley<'a> {
    problem: &'a Problem<'a>,
    cases: &'a [usize],
}

impl CostFunction for Valley<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let worst = self
            .cases
            .iter()
            .map(|&case| self.problem.measure(point, case))
            .fold(Standing::default(), Standing::and);
        // Beyond a bound the design is that at the bound, and a slope leads back.
        let beyond: f64 = point.iter().map(|x| (x - x.clamp(0.0, 1.0)).abs()).sum();
        Ok(worst.cost() * (1.0 + beyond))
    }
}

fn refine(problem: &Problem<'_>, start: Vec<f64>, step: f64) -> (Vec<f64>, Standing) {
    // A point's worst figures, and its cases from the worst down.
    let judge = |point: &[f64]| {
        let measures: Vec<Standing> =
            (0..problem.cases()).into_par_iter().map(|case| problem.measure(point, case)).collect();
        let mut order: Vec<usize> = (0..measures.len()).collect();
        order.sort_by(|&a, &b| measures[b].cost().total_cmp(&measures[a].cost()));
        (measures.into_iter().fold(Standing::default(), Standing::and), order)
    };
    let (worst, mut order) = judge(&start);
    let (mut best, mut cases) = ((start, worst), vec![0]);
    for _ in 0..ROUNDS {
        cases.extend(
            order.into_iter().filter(|case| !cases.contains(case)).take(2).collect::<Vec<_>>(),
        );
        let mut simplex = vec![best.0.clone(); best.0.len() + 1];
        for (key, vertex) in simplex[1..].iter_mut().enumerate() {
            vertex[key] += if vertex[key] < 0.5 { step } else { -step };
        }
        let descend = || {
            let solver =
                NelderMead::new(simplex).with_sd_tolerance(1e-6 * best.1.cost().min(1.0))?;
            Executor::new(Valley { problem, cases: &cases }, solver)
                .configure(|state| state.max_iters(25 * best.0.len() as u64))
                .run()
        };
        let Some(point) =
            descend().ok().and_then(|result| result.state().get_best_param().cloned())
        else {
            break;
        };
        let (point, worst): (Vec<f64>, _) =
            (point.iter().map(|x| x.clamp(0.0, 1.0)).collect(), judge(&point));
        if worst.0.cost() < best.1.cost() {
            best = (point, worst.0);
        }
        order = worst.1;
        if cases.contains(&order[0]) {
            break;
        }
    }
    best
}
