//! One row of a table, cut into cells.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

/// The delimiters that are tried, in order. A space stands for any run of white space.
pub(super) const DELIMITERS: [char; 5] = [',', ';', '\t', '|', ' '];

/// Cuts rows at one delimiter, and holds the cells of the last.
pub(super) struct Splitter {
    pub delimiter: char,
    quoted: Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Splitter {
    pub fn new(delimiter: char) -> Self {
        let quoted = ReaderBuilder::new().delimiter(delimiter as u8).build();
        Self { delimiter, quoted, bytes: Vec::new(), ends: Vec::new() }
    }

    /// Reads the row that `text` starts with and returns its length, line end included. A quoted
    /// cell may hold line ends. Returns `None` if a quote is never closed.
    pub fn split(&mut self, text: &str) -> Option<usize> {
        self.bytes.clear();
        self.ends.clear();
        let line = text.split_inclusive('\n').next().unwrap_or("");
        if self.delimiter == ' ' {
            let mut in_quotes = false;
            let gap = |c: char| {
                in_quotes ^= c == '"';
                c.is_whitespace() && !in_quotes
            };
            line.split(gap).filter(|cell| !cell.is_empty()).for_each(|cell| self.push(cell));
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
        let cell = std::str::from_utf8(&self.bytes[start..end]).unwrap_or("").trim();
        cell.strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'))
            .filter(|rest| !rest.contains('"'))
            .unwrap_or(cell)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.cell(index))
    }
}
