//! CSV whose numbers read back exactly.

use std::io::{self, Write};

use super::table::{Column, Table};
use crate::words::{exact, inert};

/// A number, or nothing where there is none.
pub(crate) fn number(value: impl Into<Option<f64>>) -> String {
    value.into().filter(|value| value.is_finite()).map(exact).unwrap_or_default()
}

/// Writes a header and rows. Users' text in a cell stays text in a spreadsheet.
pub(crate) fn write<R: IntoIterator<Item = String>>(
    out: &mut dyn Write,
    header: &[&str],
    rows: impl IntoIterator<Item = R>,
) -> io::Result<()> {
    // The crate wraps an error, which would hide a closed pipe from the caller.
    let unwrapped = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(header).map_err(unwrapped)?;
    for row in rows {
        writer.write_record(row.into_iter().map(inert)).map_err(unwrapped)?;
    }
    writer.flush()
}

pub(super) fn write_table(out: &mut dyn Write, table: &Table) -> io::Result<()> {
    let header: Vec<&str> = table.columns.iter().map(|(name, _)| name.as_str()).collect();
    let row = |row: usize| {
        table.columns.iter().map(move |(_, column)| match column {
            Column::Numbers(cells) => number(cells[row]),
            Column::Texts(cells) => cells[row].clone(),
        })
    };
    write(out, &header, (0..table.len()).map(row))
}
