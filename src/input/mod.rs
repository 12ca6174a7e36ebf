//! Text and tables, as people save them.

mod cache;
mod header;
mod number;
mod record;
mod table;
mod text;

pub(crate) use cache::Cache;
pub(crate) use table::{Layout, read_table};
pub(crate) use text::{read_file, read_stream};

#[cfg(test)]
mod tests;
