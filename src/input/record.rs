//! One row of a table, cut into cells.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::aligned::{self, Span};

/// The delimiters that are tried, in order. A space stands for any run of white space.
pub(super) const DELIMITERS: [char; 5] = [',', ';', '\t', '|', ' '];

/// Cuts rows at one delimiter, and holds the cells of the last.
pub(super) struct Splitter {
    pub delimiter: char,
    /// False after a row of aligned text whose cells could not be matched to the headings.
    pub is_lined_up: bool,
    headings: Vec<Span>,
    spans: Vec<Span>,
    quoted: Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Splitter {
    pub fn new(delimiter: char) -> Self {
        let quoted = ReaderBuilder::new().delimiter(delimiter as u8).build();
        Self {
            delimiter,
            is_lined_up: true,
            headings: Vec::new(),
            spans: Vec::new(),
            quoted,
            bytes: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// For aligned text whose headings are at these places on the screen.
    pub fn under(self, headings: Vec<Span>) -> Self {
        Self { headings, ..self }
    }

    /// Reads the row that `text` starts with and returns its length, line end included. A quoted
    /// cell may hold line ends. Returns `None` if a quote is never closed.
    pub fn split(&mut self, text: &str) -> Option<usize> {
        self.bytes.clear();
        self.ends.clear();
        let line = text.split_inclusive('\n').next().unwrap_or("");
        if self.delimiter == ' ' {
            let mut spans = std::mem::take(&mut self.spans);
            self.is_lined_up = aligned::under(&self.headings, line, &mut spans);
            spans.iter().for_each(|span| self.push(&line[span.clone()]));
            self.spans = spans;
        } else if line.contains('"') {
            return self.split_quoted(text);
        } else {
            line.split(self.delimiter).for_each(|cell| self.push(cell));
        }
        Some(line.len())
    }

    fn push(&mut self, cell: &str) {
        self.bytes.extend(cell.as_bytes());
        self.ends.push(self.bytes.len());
    }

    fn split_quoted(&mut self, text: &str) -> Option<usize> {
        self.quoted.reset();
        let (mut read, mut written, mut cells, mut last_end_given) = (0, 0, 0, false);
        loop {
            self.bytes.resize(2 * written + 256, 0);
            self.ends.resize(2 * cells + 32, 0);
            let input = if last_end_given { b"\n" } else { &text.as_bytes()[read..] };
            let (state, more_read, more_written, more_cells) =
                self.quoted.read_record(input, &mut self.bytes[written..], &mut self.ends[cells..]);
            (read, written, cells) = (read + more_read, written + more_written, cells + more_cells);
            match state {
                ReadRecordResult::Record | ReadRecordResult::End => break,
                ReadRecordResult::InputEmpty if last_end_given => {
                    self.ends.clear();
                    return None;
                }
                _ => last_end_given = read >= text.len(),
            }
        }
        self.ends.truncate(cells);
        Some(read.min(text.len()))
    }

    /// The number of cells, empty ones included.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// A cell without its padding. Cells past the row's end are empty.
    pub fn cell(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        unquoted(std::str::from_utf8(&self.bytes[start..end]).unwrap_or("").trim())
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.cell(index))
    }
}

pub(super) fn unquoted(cell: &str) -> &str {
    let inner = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).unwrap_or(cell)
}
