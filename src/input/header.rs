//! Finding a table's header, and with it the delimiter and the place of each column.

use super::record::{DELIMITERS, Splitter};
use super::{Layout, number};
use crate::{Error, Result};

/// How many lines of titles and comments may stand above the header.
const PREAMBLE_LINES: usize = 10_000;

/// A longer line is no header.
const HEADER_BYTES: usize = 1 << 16;

pub(super) struct Header<const N: usize> {
    pub delimiter: char,
    /// The number of cells in a full row.
    pub width: usize,
    pub id: Option<usize>,
    pub columns: [usize; N],
    /// Whether the columns are known by their order alone.
    pub implied: bool,
    /// The offset and the line number at which the rows begin.
    pub start: (usize, usize),
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("//")
}

/// `X (mm)` and ` x_mm ` are both `x_mm`.
fn normalized(cell: &str) -> String {
    let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

pub(super) fn find<const N: usize>(
    text: &str,
    name: &str,
    layout: &Layout<N>,
) -> Result<Header<N>> {
    let wanted = layout.columns.join(",");
    let mut splitters = DELIMITERS.map(Splitter::new);
    // The line with most of the names, and the names that it lacks.
    let mut nearest: Option<(usize, Vec<&str>)> = None;
    let mut commented = None;
    let mut offset = 0;
    for (line, raw) in (1..).zip(text.split_inclusive('\n').take(PREAMBLE_LINES)) {
        let start = (offset, line);
        offset += raw.len();
        let comment = is_comment(raw.trim_start());
        let content = if comment { raw.trim_start_matches(['#', '%', '/', ' ']) } else { raw };
        if raw.len() > HEADER_BYTES {
            continue;
        }
        let mut numeric = None;
        for splitter in &mut splitters {
            splitter.split(content);
            let names: Vec<String> = splitter.cells().map(normalized).collect();
            let place = |column: &str| names.iter().position(|name| name == column);
            let missing: Vec<&str> =
                layout.columns.into_iter().filter(|c| place(c).is_none()).collect();
            if missing.is_empty() {
                let twice = |column: &&str| names.iter().filter(|name| name == column).count() > 1;
                if let Some(column) = layout.columns.into_iter().find(twice).filter(|_| !comment) {
                    let error = Error::new(
                        format!("two columns are named {column}"),
                        "rename or remove one",
                    );
                    return Err(error.within(name, Some(line)));
                }
                let header = Header {
                    delimiter: splitter.delimiter,
                    width: names.len(),
                    id: place("id").filter(|_| layout.with_id),
                    columns: layout.columns.map(|column| place(column).unwrap_or(0)),
                    implied: false,
                    start: (offset, line + 1),
                };
                if !comment {
                    return Ok(header);
                }
                // NumPy writes its header as a comment. It counts only if no other follows.
                commented = Some(header);
                break;
            }
            if !comment && missing.len() < nearest.as_ref().map_or(N, |(_, fewest)| fewest.len()) {
                nearest = Some((line, missing));
            }
            let filled = splitter.cells().filter(|cell| !cell.is_empty()).count();
            let numbers = splitter.cells().filter(|cell| number::parse(cell).is_some()).count();
            if numbers >= N.div_ceil(2)
                && 3 * numbers > 2 * filled
                && numeric.is_none_or(|(most, _)| numbers >= most)
            {
                numeric = Some((numbers, splitter.delimiter));
            }
        }
        let Some((_, delimiter)) =
            numeric.filter(|&(count, _)| !comment && (count >= N || layout.with_id))
        else {
            continue;
        };
        if nearest.as_ref().is_some_and(|(_, missing)| 2 * missing.len() < N) {
            break;
        } else if let Some(header) = commented {
            return Ok(header);
        } else if layout.with_id && nearest.is_none() {
            let columns = std::array::from_fn(|index| index + 1);
            return Ok(Header {
                delimiter,
                width: N + 1,
                id: Some(0),
                columns,
                implied: true,
                start,
            });
        }
        nearest.get_or_insert((line, Vec::new()));
        break;
    }
    let (line, problem) = match nearest {
        Some((line, missing)) if missing.is_empty() => {
            (Some(line), "numbers come before any header".to_owned())
        }
        Some((line, missing)) => {
            (Some(line), format!("the header has no column {}", missing.join(", ")))
        }
        None if text.trim().is_empty() => (None, "the file is empty".to_owned()),
        None => match commented {
            Some(header) => return Ok(header),
            None => (None, "no header was found".to_owned()),
        },
    };
    Err(Error::new(problem, format!("put a header with the columns {wanted} above the rows"))
        .within(name, line))
}
