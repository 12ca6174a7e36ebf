//! The one reader of tables: holes, Sun tracks, detectors, measurements and ellipse pairs.

use super::cells::{Cells, Conventions, given_units};
use super::header::{self, Header};
use super::headings::{is_comment, uncommented};
use super::layout::{Content, Format, Layout, is_unit, words_of};
use super::record::Splitter;
use super::{number, summary};
use crate::words::{counted, quoted};
use crate::{Error, Result, Warning, WarningKind};

/// A warning names at most this many skipped rows.
const SHOWN_ROWS: usize = 5;

/// One row of a table.
pub(crate) struct Row<'a> {
    pub line: usize,
    /// The index of the layout's form that the table has.
    pub form: usize,
    /// For each of the form's columns: a finite number in our units, or NaN for text, a gap or an absent column.
    pub numbers: &'a [f64],
    places: &'a [Option<usize>],
    splitter: &'a Splitter,
    columns: &'a [(usize, Cells)],
}

impl Row<'_> {
    /// Whether one of the form's columns has readings in percent.
    pub fn is_percent(&self, column: usize) -> bool {
        self.columns.iter().any(|(index, cells)| *index == column && cells.is_percent())
    }

    /// The cell in one of the form's columns, if the table has that column.
    pub fn text(&self, column: usize) -> Option<&str> {
        self.places[column].map(|place| self.splitter.cell(place))
    }
}

/// Hands each row of `text` to `take`. Errors, `take`'s too, get the table's `name` and the line.
pub(crate) fn read_table(
    text: &str,
    name: &str,
    layout: &Layout,
    format: &Format,
    mut take: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<Vec<Warning>> {
    let mut reader = Reader::new(header::find(text, name, layout, format)?, name, layout, format)?;
    let (offset, mut next_line) = reader.header.headings.start;
    let (mut rest, mut rows) = (&text[offset..], 0);
    while !rest.is_empty() {
        let line = next_line;
        let located = |error: Error| error.within(name, Some(line));
        let (length, is_row) = reader.next(rest, line, rows == 0).map_err(located)?;
        next_line += rest[..length].matches('\n').count();
        rest = &rest[length..];
        if is_row {
            rows += 1;
            if rows > layout.most_rows {
                return Err(located(too_many_rows(layout.most_rows)));
            }
            let Reader { header: Header { form, places, .. }, numbers, splitter, columns, .. } =
                &reader;
            take(Row { line, form: *form, numbers, places, splitter, columns }).map_err(located)?;
        }
    }
    if let Some((error, line)) = reader.conventions.numbers.doubt(reader.splitter.delimiter) {
        return Err(error.within(name, Some(line)));
    } else if rows == 0 && !layout.by_position {
        let error = Error::new("there are no rows under the header", "add the rows");
        return Err(error.within(name, Some(reader.header.headings.line)));
    }
    Ok(reader.warnings(name, layout))
}

pub(super) fn too_many_rows(limit: usize) -> Error {
    let problem = format!("there are more rows than the limit of {}", counted(limit));
    Error::new(problem, "keep only the rows that matter")
}

struct Reader {
    header: Header,
    splitter: Splitter,
    /// The numeric columns, each with its index in the form.
    columns: Vec<(usize, Cells)>,
    /// The places of the cells that every row must fill, and of those that may hold its label.
    needed: Vec<usize>,
    labels: Vec<usize>,
    /// Whether the last needed cell is text, which no remark can be told from.
    ends_in_text: bool,
    /// The place of a column that gives each row's unit.
    unit_place: Option<usize>,
    conventions: Conventions,
    numbers: Vec<f64>,
    /// The first few summary rows, and the count of all.
    skipped: (Vec<String>, usize),
}

impl Reader {
    fn new(header: Header, name: &str, layout: &Layout, format: &Format) -> Result<Self> {
        let (form, headings) = (layout.forms[header.form], &header.headings);
        let given = given_units(layout, format)?;
        let placed = || {
            form.iter().enumerate().filter_map(|(k, column)| Some((k, column, header.places[k]?)))
        };
        let mut columns = Vec::new();
        for (index, column, place) in
            placed().filter(|(_, column, _)| column.content != Content::Text)
        {
            let heading = &headings.cells[place];
            let mut cells = Cells::new(column, place, &heading.text, &given, layout);
            if let Some(unit) = heading.unit() {
                cells.state(&unit).map_err(|error| error.within(name, Some(headings.line)))?;
            }
            columns.push((index, cells));
        }
        let is_units = |place: &usize| {
            matches!(&words_of(&headings.cells[*place].text).concat()[..], "unit" | "units")
        };
        let unit_place = (0..headings.cells.len()).find(is_units);
        let is_label = |place: &usize| {
            Some(*place) != unit_place && columns.iter().all(|(_, cells)| cells.place != *place)
        };
        Ok(Self {
            splitter: Splitter::new(headings.delimiter).under(headings.spans.clone()),
            needed: placed().map(|(.., place)| place).collect(),
            labels: (0..headings.cells.len()).filter(is_label).collect(),
            ends_in_text: placed()
                .max_by_key(|(.., place)| *place)
                .is_some_and(|(_, c, _)| c.content == Content::Text),
            unit_place,
            conventions: Conventions::default(),
            numbers: vec![f64::NAN; form.len()],
            skipped: Default::default(),
            columns,
            header,
        })
    }

    /// Reads the line, or quoted lines, that `text` starts with. Returns their length, and whether
    /// they are a row.
    fn next(&mut self, text: &str, number: usize, is_first: bool) -> Result<(usize, bool)> {
        let line = text.split_inclusive('\n').next().unwrap_or(text);
        if is_comment(line.trim_start()) && !self.is_row_in_disguise(line)? {
            if is_first && self.header.headings.is_comment {
                self.splitter.split(&uncommented(line));
                self.take_units()?;
            }
            return Ok((line.len(), false));
        } else if !line.contains(char::is_alphanumeric) && !line.contains(['°', '?', '"']) {
            // It is blank, or a rule of dashes.
            return Ok((line.len(), false));
        }
        let length = if self.cut_before_remark(line) { line.len() } else { self.cut(text)? };
        let cell = |place: usize| self.splitter.cell(place);
        let filled = (0..self.splitter.len())
            .rfind(|&place| !cell(place).is_empty())
            .map_or(0, |last| last + 1);
        // A spreadsheet puts quotes round a comment that holds the delimiter.
        if filled == 0 || filled == 1 && is_comment(cell(0)) || is_first && self.take_units()? {
            return Ok((length, false));
        }
        let label = self
            .labels
            .iter()
            .map(|&place| self.splitter.cell(place))
            .find(|cell| summary::is_label(cell));
        let label = match label {
            Some(label) => label.to_owned(),
            None => match self.read_row(number, filled) {
                Ok(()) => return Ok((length, true)),
                Err(_) if self.repeats_header() || self.take_units()? => {
                    return Ok((length, false));
                }
                Err(_) if summary::opens(line) => {
                    self.splitter.cells().find(|cell| !cell.is_empty()).unwrap_or("").to_owned()
                }
                Err(error) => return Err(error),
            },
        };
        if self.skipped.1 < SHOWN_ROWS {
            self.skipped.0.push(format!("{} on line {number}", quoted(&label)));
        }
        self.skipped.1 += 1;
        Ok((length, false))
    }

    /// Cuts a line that ends in a remark, if what comes before it is a whole row.
    fn cut_before_remark(&mut self, line: &str) -> bool {
        let delimiter = self.splitter.delimiter;
        let is_mark = |&(at, mark): &(usize, &str)| {
            let after = line[at + 1..].trim_start();
            // A percent sign by itself is a unit.
            mark == "#"
                || mark == "/" && after.starts_with('/')
                || mark == "%" && !after.is_empty() && !after.starts_with(delimiter)
        };
        let last = self.needed.iter().copied().max().unwrap_or(0);
        line.match_indices(['#', '%', '/']).filter(is_mark).any(|(at, _)| {
            self.splitter.split(&line[..at]).is_some()
                && self.splitter.is_lined_up
                && self.needed.iter().all(|&place| !self.splitter.cell(place).is_empty())
                && !(self.ends_in_text && self.splitter.len() == last + 1)
        })
    }

    /// Cuts the row that `text` starts with, and returns its length.
    fn cut(&mut self, text: &str) -> Result<usize> {
        let cure = "close or remove the quote";
        let length =
            self.splitter.split(text).ok_or_else(|| Error::new("a quote is never closed", cure))?;
        let is_row = |line: &&str| {
            let cells: Vec<&str> = line.split(self.splitter.delimiter).collect();
            let is_value = |place: usize| {
                cells
                    .get(place)
                    .is_some_and(|cell| number::split(cell.trim().trim_matches('"')).is_some())
            };
            2 * self.columns.iter().filter(|(_, column)| is_value(column.place)).count()
                > self.columns.len()
        };
        let lines = || text[..length].lines();
        if lines().nth(1).is_some() && lines().filter(is_row).nth(1).is_some() {
            return Err(Error::new(
                "a quote is left open here, and would swallow a row below",
                cure,
            ));
        }
        Ok(length)
    }

    fn read_row(&mut self, line: usize, filled: usize) -> Result<()> {
        let width = self.header.headings.cells.len();
        // Between spaces, a missing cell would shift the others unseen.
        if filled > width || !self.splitter.is_lined_up || filled < width && self.header.is_implied
        {
            let cure = match self.splitter.delimiter {
                _ if self.header.is_implied => {
                    "with no header, every row needs all of its cells, in order"
                }
                ',' => {
                    "give one cell for each column; decimal commas need semicolons between the cells"
                }
                ' ' => "give one cell for each column, or line the cells up under their headings",
                _ => "give one cell for each column",
            };
            return Err(Error::new(
                format!("the row has {filled} cells for {width} columns"),
                cure,
            ));
        }
        let of_row = self.unit_place.map_or("", |place| self.splitter.cell(place));
        for (index, cells) in &mut self.columns {
            let cell = self.splitter.cell(cells.place);
            self.numbers[*index] = cells.read(cell, of_row, line, &mut self.conventions)?;
        }
        Ok(())
    }

    /// Whether the line that was cut has units, and nothing else, under the numeric columns.
    fn is_units_row(&self) -> bool {
        let cells = || self.columns.iter().map(|(_, cells)| self.splitter.cell(cells.place));
        let is_word = |cell: &str| !cell.contains(|c: char| c.is_ascii_digit());
        cells().all(is_word)
            && cells().any(|cell| is_unit(cell) || cell.starts_with(['(', '[']))
            && !summary::is_label(self.splitter.cell(0))
    }

    fn take_units(&mut self) -> Result<bool> {
        if !self.is_units_row() {
            return Ok(false);
        } else if !self.splitter.is_lined_up {
            let problem = "it is not clear which column each of these units is of";
            return Err(Error::new(problem, "line the units up under their headings"));
        }
        for (_, cells) in &mut self.columns {
            let unit = self.splitter.cell(cells.place);
            if unit.contains(|c: char| !"-–—()[] ".contains(c)) {
                cells.state(unit)?;
            }
        }
        Ok(true)
    }

    /// A printed report has its header on every page.
    fn repeats_header(&self) -> bool {
        let headings = &self.header.headings.cells;
        !self.header.is_implied
            && self.needed.iter().all(|&place| self.splitter.cell(place) == headings[place].text)
    }

    /// Whether a line that starts like a comment is a row whose first cell is a spreadsheet's error.
    fn is_row_in_disguise(&mut self, line: &str) -> Result<bool> {
        self.splitter.split(line);
        let first = self.splitter.cell(0).strip_prefix('#');
        let Some(rest) = first.filter(|rest| !rest.is_empty() && !rest.starts_with(' ')) else {
            return Ok(false);
        };
        let places = || self.columns.iter().map(|(_, cells)| cells.place);
        let others_fit =
            places().all(|place| place == 0 || number::parse(self.splitter.cell(place)).is_some());
        if others_fit && places().all(|place| place != 0) {
            // In a column of names, `#12` may be a name as well as a row that is switched off.
            let cure =
                "put a space after # for a comment, or quotes round the first cell for a row";
            return Err(Error::new(
                "this may be a comment, or a row whose name starts with #",
                cure,
            ));
        }
        let is_code = rest == rest.to_uppercase()
            && (rest.ends_with(['!', '?']) || rest.starts_with('N') && rest.len() < 4);
        Ok(others_fit && number::parse(rest).is_none()
            || is_code && !self.splitter.cell(1).is_empty())
    }

    fn warnings(self, name: &str, layout: &Layout) -> Vec<Warning> {
        let (shown, count) = self.skipped;
        let skipped = (count > 0).then(|| {
            let more = if count > shown.len() { ", …" } else { "" };
            let rows = if count == 1 {
                "A summary row was".to_owned()
            } else {
                format!("{count} summary rows were")
            };
            let doubt = format!("{rows} skipped in {name}: {}{more}", shown.join(", "));
            Warning::new(WarningKind::Other, doubt, "If that is data, give it another label")
        });
        // Only where lengths are printed again does their unit show.
        let rescaled = (self.conventions.is_rescaled && layout.by_position).then(|| {
            let doubt = format!("The lengths in {name} were converted to mm");
            Warning::new(WarningKind::Other, doubt, "Points are in mm, and areas in mm²")
        });
        skipped.into_iter().chain(rescaled).collect()
    }
}
