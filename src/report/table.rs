//! A table of results, column by column.

/// One column's cells.
#[derive(Debug, Clone, PartialEq)]
pub enum Column {
    /// NaN stands for an empty cell.
    Numbers(Vec<f64>),
    /// Words, or the user's own text.
    Texts(Vec<String>),
}

/// Columns of one length.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    /// The name of its CSV file.
    pub file: &'static str,
    /// Each heading, and the cells under it.
    pub columns: Vec<(String, Column)>,
}

impl Table {
    pub(super) fn new(file: &'static str) -> Self {
        Self { file, columns: Vec::new() }
    }

    pub(super) fn numbers<T: Into<Option<f64>>>(
        mut self,
        name: &str,
        cells: impl IntoIterator<Item = T>,
    ) -> Self {
        let numbers = cells.into_iter().map(|cell| cell.into().unwrap_or(f64::NAN));
        self.columns.push((name.to_owned(), Column::Numbers(numbers.collect())));
        self
    }

    pub(super) fn texts(mut self, name: &str, cells: impl IntoIterator<Item = String>) -> Self {
        self.columns.push((name.to_owned(), Column::Texts(cells.into_iter().collect())));
        self
    }

    /// Adds the column `detector` from each row's place among `names`, unless there are none.
    pub(super) fn detectors(
        self,
        names: &[String],
        places: impl IntoIterator<Item = usize>,
    ) -> Self {
        if names.is_empty() {
            self
        } else {
            self.texts("detector", places.into_iter().map(|place| names[place].clone()))
        }
    }

    /// Adds a column only if it `applies`.
    pub(super) fn numbers_if(
        self,
        applies: bool,
        name: &str,
        cells: impl IntoIterator<Item = Option<f64>>,
    ) -> Self {
        if applies { self.numbers(name, cells) } else { self }
    }

    pub(super) fn len(&self) -> usize {
        match self.columns.first() {
            Some((_, Column::Numbers(cells))) => cells.len(),
            Some((_, Column::Texts(cells))) => cells.len(),
            None => 0,
        }
    }
}
