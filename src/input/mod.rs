//! Text and tables, as people save them.

mod aligned;
mod cache;
mod cells;
pub(crate) mod drawing;
pub(crate) mod elements;
mod header;
mod holes;
mod layout;
mod number;
mod pairs;
mod record;
mod summary;
mod table;
mod text;
pub(crate) mod time;
mod track;
pub(crate) mod units;

pub(crate) use cache::Cache;
pub(crate) use holes::{HoleFile, HoleFormat};
pub(crate) use layout::Format;
pub(crate) use pairs::PairFile;
use table::read_table;
pub(crate) use text::{read_file, read_rows, read_stream};
pub(crate) use track::TrackFile;

#[cfg(test)]
mod tests;
