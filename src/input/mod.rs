//! Text and tables, as people save them.

mod aligned;
mod cache;
mod cells;
mod clock;
mod companions;
mod detectors;
pub(crate) mod drawing;
pub(crate) mod elements;
mod foreign;
#[allow(dead_code)]
mod grids;
mod header;
mod headings;
mod holes;
mod labview;
mod layout;
mod measured;
mod names;
mod number;
#[cfg(feature = "cli")]
mod pairs;
mod record;
mod row;
mod scale;
mod summary;
mod table;
mod text;
pub(crate) mod time;
mod track;
pub(crate) mod units;

pub(crate) use cache::Cache;
pub(crate) use detectors::DetectorFile;
#[allow(unused_imports)]
pub(crate) use grids::{BrfFile, ReflectanceFile};
pub(crate) use holes::{HoleFile, HoleFormat};
pub(crate) use layout::Format;
pub(crate) use measured::{Measured, MeasuredFormat, Reading};
pub(crate) use names::tidy;
#[cfg(feature = "cli")]
pub(crate) use pairs::PairFile;
use table::read_table;
#[cfg(feature = "cli")]
pub(crate) use text::read_stream;
pub(crate) use text::{read_file, read_rows};
pub(crate) use track::TrackFile;

#[cfg(test)]
mod tests;
