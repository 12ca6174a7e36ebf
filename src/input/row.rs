//! What the reader of tables hands on: each row, and what was made of the columns.

use super::cells::Cells;
use super::header::Header;
use super::layout::{Content, TableLayout};
use super::record::Splitter;
use crate::formatting::printable;

/// What was made of a table's columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Usage {
    /// Our name of each column that was read, and its heading.
    pub used: Vec<(&'static str, String)>,
    pub ignored: Vec<String>,
}

/// One numeric column, and the places of its units and of its date.
pub(super) struct Numeric {
    /// Its index in the form.
    pub index: usize,
    pub cells: Cells,
    pub unit_place: Option<usize>,
    pub date_places: Vec<usize>,
}

/// One row of a table.
pub(crate) struct Row<'a> {
    pub line: usize,
    /// The index of the layout's form that the table has.
    pub form: usize,
    /// For each of the form's columns: a finite number in our units, or NaN for text, a gap or an absent column.
    pub numbers: &'a [f64],
    pub(super) header: &'a Header,
    pub(super) splitter: &'a Splitter,
    pub(super) columns: &'a [Numeric],
}

impl Row<'_> {
    /// The reader of one of the form's numeric columns, if the table has that column.
    pub(super) fn cells(&self, column: usize) -> Option<&Cells> {
        self.columns.iter().find(|it| it.index == column).map(|it| &it.cells)
    }

    pub fn usage(&self, layout: &TableLayout) -> Usage {
        let heading = |place: usize| match &*self.header.headings.cells[place].text {
            "" => format!("column {}", place + 1),
            text => printable(text),
        };
        let mut places = Vec::new();
        for (index, column) in layout.forms[self.form].iter().enumerate() {
            let Some(place) = self.header.places[index] else { continue };
            let numeric = self.columns.iter().find(|it| it.index == index);
            let is_dated = |it: &&Numeric| it.cells.clock.is_relative();
            let dates = numeric.filter(is_dated).map_or(&[][..], |it| &it.date_places);
            let unit =
                numeric.and_then(|it| it.unit_place).filter(|_| column.content == Content::Reading);
            places.push((column.name, [dates, &[place], unit.as_slice()].concat()));
        }
        let is_ignored = |place: &usize| {
            !self.header.headings.cells[*place].text.is_empty()
                && places.iter().all(|(_, own)| !own.contains(place))
                && self.columns.iter().all(|it| it.unit_place != Some(*place))
        };
        let joined =
            |own: &[usize]| own.iter().map(|&place| heading(place)).collect::<Vec<_>>().join(" + ");
        Usage {
            used: places.iter().map(|(name, own)| (*name, joined(own))).collect(),
            ignored: (0..self.header.headings.cells.len())
                .filter(is_ignored)
                .map(heading)
                .collect(),
        }
    }

    /// The cell in one of the form's columns, if the table has that column.
    pub fn text(&self, column: usize) -> Option<&str> {
        self.header.places[column].map(|place| self.splitter.cell(place))
    }
}
