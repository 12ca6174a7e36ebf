//! Every combination of some keys' values, streamed to disk.

mod digest;
mod grid;
mod identity;
mod journal;
mod merge;
mod rows;

use std::path::Path;
use std::time::Instant;

pub(crate) use digest::{Digest, Plane, Profile, Ranked};
pub(crate) use grid::{Grid, Shard};
pub(crate) use identity::Identity;
pub(crate) use journal::{Journal, Start};
pub(crate) use merge::Shards;
use rayon::prelude::*;
pub(crate) use rows::Table;

use super::{Outcome, Progress};
use crate::model::Files;
use crate::{Model, Result};

/// A batch of designs grows or shrinks to take about this long, which is all that a kill can lose.
const BATCH_SECONDS: f64 = 0.4;
const LARGEST_BATCH: u64 = 1 << 14;

/// Computes the rows that the journal lacks.
pub(crate) fn fill(
    grid: &Grid,
    shard: Shard,
    files: &Files,
    journal: &mut Journal,
    progress: &dyn Progress,
) -> Result<()> {
    let (total, threads) = (shard.rows(grid.len()), rayon::current_num_threads() as u64);
    progress.stage("designs", total - journal.rows);
    let mut batch = threads;
    while journal.rows < total {
        let (start, rows) = (Instant::now(), journal.rows..total.min(journal.rows + batch));
        let row = |row: u64| {
            let design = shard.design(row);
            let outcome = Outcome::sampled(
                grid.config_of(design).and_then(|config| Model::with_files(&config, files)),
            );
            progress.advance(1);
            rows::line(grid, design, &outcome, journal.columns)
        };
        let lines: Vec<String> =
            rows.collect::<Vec<_>>().into_par_iter().with_max_len(4).map(row).collect();
        journal.append(&lines)?;
        let growth = (BATCH_SECONDS / start.elapsed().as_secs_f64()).min(4.0);
        batch = ((batch as f64 * growth) as u64)
            .min(LARGEST_BATCH)
            .max(threads)
            .next_multiple_of(threads);
    }
    Ok(())
}

/// The name of a table's summary.
fn summary_of(table: &Path) -> std::path::PathBuf {
    table.with_extension("json")
}
