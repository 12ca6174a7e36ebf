//! A sweep on disk: its journal, its shards, and what says that they belong together.

mod identity;
mod journal;
mod merge;
mod rows;
mod shard;

use std::path::{Path, PathBuf};

pub(crate) use identity::Identity;
pub(crate) use journal::{Journal, Start};
pub(crate) use merge::Shards;
pub(crate) use rows::Table;
pub(crate) use shard::Shard;

use crate::study::grid::Grid;

/// The name of a table's summary.
fn summary_of(table: &Path) -> PathBuf {
    table.with_extension("json")
}
