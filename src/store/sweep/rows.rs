//! The lines of `sweep.csv`. Each row is one line, so a torn file ends at its last whole row.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::{Grid, Shard};
use crate::formatting::{exact, inert, printable};
use crate::study::{Measure, Outcome, Scores, Status};
use crate::{Error, Result, Warning};

/// The columns that follow a design's figures.
const NOTES: [&str; 4] = ["status", "detrend_degree", "trend_percent", "warnings"];

fn cell(text: &str) -> String {
    let text = inert(printable(text));
    if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// The columns that a table has. It keeps those that it was begun with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Columns {
    /// Those of version 0.1.0, which end at the status.
    Brief,
    Full,
}

impl Columns {
    /// How many of [`NOTES`] there are.
    pub fn count(self) -> usize {
        if self == Self::Brief { 1 } else { NOTES.len() }
    }
}

pub(super) fn header(grid: &Grid, columns: Columns) -> String {
    let names: Vec<String> = grid
        .axes()
        .iter()
        .map(|axis| axis.key.name)
        .chain(Measure::ALL.map(Measure::name))
        .chain(NOTES.into_iter().take(columns.count()))
        .map(str::to_owned)
        .chain(grid.band_columns().into_iter().map(|column| column.name()))
        .collect();
    names.join(",") + "\n"
}

/// The cells of the varied keys, each with its comma.
fn start(grid: &Grid, design: u64) -> String {
    grid.texts(design).iter().map(|text| cell(text) + ",").collect()
}

pub(super) fn line(grid: &Grid, design: u64, outcome: &Outcome, columns: Columns) -> String {
    let of = |cell: &dyn Fn(Scores) -> String| outcome.scores.map(cell).unwrap_or_default();
    let figures = Measure::ALL.map(|measure| of(&|scores| exact(scores.get(measure))));
    let notes = [
        outcome.status.to_string(),
        of(&|scores| scores.detrend_degree.to_string()),
        of(&|scores| exact(scores.trend_percent)),
        Warning::to_cell(&outcome.warnings),
    ];
    let cells = figures.into_iter().chain(notes.into_iter().take(columns.count()));
    let of_bands = grid
        .band_columns()
        .into_iter()
        .map(|column| column.cell(outcome).map(exact).unwrap_or_default());
    let cells: Vec<String> = cells.map(|text| cell(&text)).chain(of_bands).collect();
    format!("{}{}\n", start(grid, design), cells.join(","))
}

/// The cells of a line that [`cell`] wrote.
fn split(line: &str) -> Vec<String> {
    let mut in_quotes = false;
    let is_gap = |c: char| {
        in_quotes ^= c == '"';
        c == ',' && !in_quotes
    };
    let unquoted = |cell: &str| {
        let inner = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inner.map_or_else(|| cell.to_owned(), |inner| inner.replace("\"\"", "\""))
    };
    line.split(is_gap).map(unquoted).collect()
}

fn parse(rest: &str) -> Option<Outcome> {
    let mut cells = split(rest.strip_suffix('\n')?);
    let text = cells.get(3)?;
    let plain = [Status::Ok, Status::Undersampled, Status::Inexact]
        .into_iter()
        .find(|status| status.to_string() == *text);
    let status = plain
        .or_else(|| Some(Status::Impossible(text.strip_prefix("impossible: ")?.to_owned())))?;
    cells.resize(Measure::ALL.len() + NOTES.len(), String::new());
    let scores = match status {
        Status::Impossible(_) => None,
        _ => Some(Scores {
            mean_transmittance: cells[0].parse().ok()?,
            jitter_peak_to_peak_percent: cells[1].parse().ok()?,
            jitter_rms_percent: cells[2].parse().ok()?,
            detrend_degree: cells[4].parse().unwrap_or(0),
            trend_percent: cells[5].parse().unwrap_or(0.0),
        }),
    };
    Some(Outcome {
        status,
        scores,
        warnings: Warning::from_cell(&cells[6]),
        bands: Vec::new(),
        holes: None,
    })
}

/// A table's open file.
pub(crate) struct Table {
    pub(super) path: PathBuf,
    pub(super) file: File,
}

impl Table {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|error| Error::io("read", path, &error))?;
        Ok(Self { path: path.to_owned(), file })
    }

    /// Visits every row of a whole sweep's finished table.
    pub fn for_each(&self, grid: &Grid, take: &mut dyn FnMut(u64, Outcome)) -> Result<()> {
        let mut rows = self.rows(grid, Shard::WHOLE)?;
        (0..grid.len()).try_for_each(|design| rows.expect().map(|outcome| take(design, outcome)))
    }

    /// Reads from the start, through the handle that is already open and may hold a lock.
    pub(super) fn rows<'a>(&self, grid: &'a Grid, shard: Shard) -> Result<Rows<'a>> {
        let file = (&self.file).rewind().and_then(|()| self.file.try_clone());
        let file = file.map_err(|error| Error::io("read", &self.path, &error))?;
        Ok(Rows { file: Some(BufReader::new(file)), ..Rows::new(&self.path, grid, shard) })
    }
}

/// Reads a table's rows for as long as each is whole, and is the design that is due.
pub(super) struct Rows<'a> {
    grid: &'a Grid,
    shard: Shard,
    path: PathBuf,
    file: Option<BufReader<File>>,
    pub columns: Columns,
    /// The last line that was read.
    pub line: Vec<u8>,
    /// The good rows so far, and the length of the file up to their end.
    pub count: u64,
    pub bytes: u64,
}

impl<'a> Rows<'a> {
    pub fn new(path: &Path, grid: &'a Grid, shard: Shard) -> Self {
        Self {
            grid,
            shard,
            path: path.to_owned(),
            file: None,
            columns: Columns::Full,
            line: Vec::new(),
            count: 0,
            bytes: 0,
        }
    }

    /// Closes the file until the next row is wanted.
    pub fn rest(&mut self) {
        self.file = None;
    }

    fn read_line(&mut self) -> Result<()> {
        let mut read = || {
            let file = match &mut self.file {
                Some(file) => file,
                none => {
                    let mut file = File::open(&self.path)?;
                    file.seek(SeekFrom::Start(self.bytes))?;
                    none.insert(BufReader::new(file))
                }
            };
            self.line.clear();
            file.read_until(b'\n', &mut self.line).map(drop)
        };
        read().map_err(|error| Error::io("read", &self.path, &error))
    }

    /// Reads the header, unless that is done. False if it is not this sweep's.
    pub fn begin(&mut self) -> Result<bool> {
        if self.bytes == 0 {
            self.read_line()?;
            let is_read = |columns: &Columns| self.line == header(self.grid, *columns).as_bytes();
            if let Some(columns) = [Columns::Full, Columns::Brief].into_iter().find(is_read) {
                (self.columns, self.bytes) = (columns, self.line.len() as u64);
            }
        }
        Ok(self.bytes > 0)
    }

    pub fn next(&mut self) -> Result<Option<Outcome>> {
        if !self.begin()? || self.count == self.shard.rows(self.grid.len()) {
            return Ok(None);
        }
        self.read_line()?;
        let line = std::str::from_utf8(&self.line).unwrap_or("");
        let outcome =
            line.strip_prefix(&start(self.grid, self.shard.design(self.count))).and_then(parse);
        if outcome.is_some() {
            (self.count, self.bytes) = (self.count + 1, self.bytes + line.len() as u64);
        }
        Ok(outcome)
    }

    /// The next row of a table that should be finished.
    pub fn expect(&mut self) -> Result<Outcome> {
        self.next()?.ok_or_else(|| self.missing())
    }

    /// The error for a finished table whose good rows end here.
    pub fn missing(&self) -> Error {
        let line = if self.bytes == 0 { 1 } else { self.count as usize + 2 };
        Error::new(
            "this row is missing, or has been changed",
            "run that sweep again with --restart",
        )
        .within(self.path.display(), Some(line))
    }
}
