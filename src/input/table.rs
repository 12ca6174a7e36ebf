//! The one reader of hole files, Sun tracks and ellipse pairs.

use super::header::{self, Header, is_comment};
use super::number::{self, Numbers};
use super::record::Splitter;
use crate::words::counted;
use crate::{Error, Result};

/// What a table must hold.
pub(crate) struct Layout<const N: usize> {
    /// The numeric columns, by lower-case name.
    pub columns: [&'static str; N],
    /// Whether rows may have an `id`. Such a table may also lack a header: the id, then the columns.
    pub with_id: bool,
    pub most_rows: usize,
}

/// One row's finite numbers, in the layout's order.
pub(crate) struct Row<'a, const N: usize> {
    pub line: usize,
    pub id: Option<&'a str>,
    pub numbers: [f64; N],
}

/// Hands each row of `text` to `take`. Errors, `take`'s too, get the table's `name` and the line.
pub(crate) fn read_table<const N: usize>(
    text: &str,
    name: &str,
    layout: &Layout<N>,
    mut take: impl FnMut(Row<'_, N>) -> Result<()>,
) -> Result<()> {
    let header = header::find(text, name, layout)?;
    let (mut rest, mut next_line) = (&text[header.start.0..], header.start.1);
    let holds_digit =
        |line: &&str| line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line.trim_start());
    if rest.len() > layout.most_rows
        && rest.lines().filter(holds_digit).nth(layout.most_rows).is_some()
    {
        let problem =
            format!("there are more rows than the limit of {}", counted(layout.most_rows));
        return Err(Error::new(problem, "keep only the rows that matter").within(name, None));
    }
    let mut splitter = Splitter::new(header.delimiter);
    let mut reader = Numbers::default();
    let mut rows = 0;
    while !rest.is_empty() {
        let line = next_line;
        let located = |error: Error| error.within(name, Some(line));
        let (length, is_row) = next_row(rest, &header, &mut splitter).map_err(located)?;
        next_line += rest[..length].matches('\n').count();
        rest = &rest[length..];
        if is_row {
            let mut numbers = [0.0; N];
            for ((number, &place), column) in
                numbers.iter_mut().zip(&header.columns).zip(layout.columns)
            {
                *number = reader.read(splitter.cell(place), column, line).map_err(located)?;
            }
            take(Row { line, id: header.id.map(|place| splitter.cell(place)), numbers })
                .map_err(located)?;
            rows += 1;
        }
    }
    match reader.doubt(header.delimiter) {
        Some((error, line)) => Err(error.within(name, Some(line))),
        None if rows == 0 && !layout.with_id => {
            Err(Error::new("there are no rows under the header", "add the rows")
                .within(name, Some(header.start.1 - 1)))
        }
        None => Ok(()),
    }
}

/// Cuts the row that `text` starts with. Returns its length, and false for a blank or a comment.
fn next_row<const N: usize>(
    text: &str,
    header: &Header<N>,
    splitter: &mut Splitter,
) -> Result<(usize, bool)> {
    let line = text.split_inclusive('\n').next().unwrap_or(text);
    let content = line.trim_start();
    if is_comment(content) && !is_row_in_disguise(line, header, splitter)? {
        return Ok((line.len(), false));
    }
    // A remark may follow a full row.
    let remark = line.rfind('#').and_then(|_| line.find(" #").or_else(|| line.find("\t#")));
    let before_remark = remark.filter(|&end| {
        splitter.split(&line[..end]).is_some() && !splitter.cell(header.width - 1).is_empty()
    });
    let length = match before_remark {
        Some(_) => line.len(),
        None => splitter
            .split(text)
            .ok_or_else(|| Error::new("a quote is never closed", "close or remove it"))?,
    };
    let filled = (0..splitter.len())
        .rev()
        .find(|&place| !splitter.cell(place).is_empty())
        .map_or(0, |last| last + 1);
    // A spreadsheet puts quotes round a comment that holds the delimiter.
    if filled == 0 || filled == 1 && is_comment(splitter.cell(0)) {
        return Ok((length, false));
    }
    // Between spaces, a missing cell would shift the others unseen.
    if filled > header.width || filled < header.width && (header.implied || header.delimiter == ' ')
    {
        let cure = if header.implied {
            "without a header, a row is id A1 B1 H1 K1 PHI1 A2 B2 H2 K2 PHI2"
        } else if header.delimiter == ',' {
            "give one cell for each column; decimal commas need semicolons between the cells"
        } else {
            "give one cell for each column"
        };
        return Err(Error::new(
            format!("the row has {filled} cells for {} columns", header.width),
            cure,
        ));
    }
    Ok((length, true))
}

/// Whether a line that starts like a comment is a row whose first cell is a spreadsheet's error.
fn is_row_in_disguise<const N: usize>(
    line: &str,
    header: &Header<N>,
    splitter: &mut Splitter,
) -> Result<bool> {
    splitter.split(line);
    let Some(rest) = splitter
        .cell(0)
        .strip_prefix('#')
        .filter(|rest| !rest.is_empty() && !rest.starts_with(' '))
    else {
        return Ok(false);
    };
    let others_fit = header
        .columns
        .iter()
        .all(|&place| place == 0 || number::parse(splitter.cell(place)).is_some());
    if others_fit && !header.columns.contains(&0) {
        // In a column of names, `#12` may be a name as well as a row that is switched off.
        let cure = "put a space after # for a comment, or quotes round the first cell for a row";
        return Err(Error::new("this may be a comment, or a row whose name starts with #", cure));
    }
    let is_code = rest == rest.to_uppercase()
        && (rest.ends_with(['!', '?']) || rest.starts_with('N') && rest.len() < 4);
    Ok(others_fit && number::parse(rest).is_none() || is_code && !splitter.cell(1).is_empty())
}
