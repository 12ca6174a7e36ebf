//! Every combination of some keys' values.

use std::collections::VecDeque;
use std::time::Instant;

use super::Outcome;
use super::grid::Grid;
use crate::config::{Config, Setting};
use crate::progress::{Uncounted, check_cancelled};
use crate::{Progress, Result};

/// A batch of designs grows or shrinks to take about this long, which is how late a row may come.
const BATCH_SECONDS: f64 = 0.4;
const LARGEST_BATCH: u64 = 1 << 14;
const FASTEST_GROWTH: f64 = 4.0;

/// One design of a sweep.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SweepRow {
    /// Its number, from 0. The last key changes fastest.
    pub design: u64,
    /// Each varied key, and its value.
    pub values: Vec<(&'static str, Setting)>,
    /// The figures that [`run`](super::run()) would give, or the worst over the sweep's range of passes.
    pub outcome: Outcome,
}

/// The rows of a sweep, in order. They are computed a batch at a time as they are asked for, so
/// memory does not grow with their number. A cancelled sweep yields one error, and ends.
pub struct Sweep<'a> {
    grid: Grid,
    progress: &'a dyn Progress,
    /// The next design to compute, and the step to the one after it.
    next: u64,
    step: u64,
    batch: u64,
    ready: VecDeque<SweepRow>,
}

/// Starts a sweep over the keys in the config's `[sweep]`, or those given to [`Config::sweep()`].
///
/// With `sweep.azimuth_deg` or `sweep.year`, each row is the worst over those passes.
///
/// # Errors
/// Nothing is varied, or there is a fault that every design would share. A design that is
/// impossible by itself is a row with that [`Status`](super::Status).
pub fn sweep<'a>(config: &Config, progress: &'a dyn Progress) -> Result<Sweep<'a>> {
    let grid = Grid::new(config)?;
    grid.check_base()?;
    Ok(Sweep::new(grid, 0, 1, progress))
}

impl<'a> Sweep<'a> {
    /// Every `step`-th design from `first` on.
    pub(crate) fn new(grid: Grid, first: u64, step: u64, progress: &'a dyn Progress) -> Self {
        progress.stage("designs", grid.len().saturating_sub(first).div_ceil(step));
        Self { grid, progress, next: first, step, batch: 1, ready: VecDeque::new() }
    }

    /// The next rows, of which there are none at the end.
    pub(crate) fn next_batch(&mut self) -> Result<Vec<SweepRow>> {
        let (start, threads) = (Instant::now(), rayon::current_num_threads() as u64);
        self.batch = self.batch.clamp(1, LARGEST_BATCH).next_multiple_of(threads);
        let (grid, progress) = (&self.grid, self.progress);
        let designs = (self.next..grid.len()).step_by(self.step as usize).take(self.batch as usize);
        let row = |&design: &u64| {
            let outcome = grid.outcome(design, &Uncounted(progress));
            progress.advance(1);
            let keys = grid.axes().iter().map(|axis| axis.key.name);
            SweepRow {
                design,
                values: keys.zip(grid.values(design).iter().map(Setting::of)).collect(),
                outcome,
            }
        };
        let rows: Vec<SweepRow> = crate::parallel::map_items(&designs.collect::<Vec<_>>(), row);
        self.next += self.batch * self.step;
        let growth = (BATCH_SECONDS / start.elapsed().as_secs_f64()).min(FASTEST_GROWTH);
        self.batch = (self.batch as f64 * growth) as u64;
        check_cancelled(progress).inspect_err(|_| self.next = grid.len()).map(|()| rows)
    }
}

impl Iterator for Sweep<'_> {
    type Item = Result<SweepRow>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() && self.next < self.grid.len() {
            match self.next_batch() {
                Ok(rows) => self.ready = rows.into(),
                Err(error) => return Some(Err(error)),
            }
        }
        self.ready.pop_front().map(Ok)
    }
}
