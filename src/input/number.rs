//! Numbers with a decimal point or a decimal comma.

use crate::words::quoted;
use crate::{Error, Result};

/// A cell's number, which may be infinite or NaN.
pub(super) fn parse(cell: &str) -> Option<f64> {
    let localized =
        || cell.replace(',', ".").replace('−', "-").parse().ok().filter(|_| !cell.ends_with(','));
    cell.parse().ok().or_else(localized)
}

/// A cell's number and the unit after it, which is empty if there is none. A diameter may have its sign.
pub(super) fn split(cell: &str) -> Option<(&str, &str)> {
    let cell = cell.trim_start_matches(['Ø', 'ø', '⌀', '∅']).trim_start();
    let end = cell.rfind(|c: char| c.is_ascii_digit())? + 1;
    let (digits, unit) = cell.split_at(end + usize::from(cell[end..].starts_with('.')));
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte));
    // Plain digits are checked when they are read, except that a date has a dash inside it.
    (is_plain && !digits[1..].contains('-') || parse(digits).is_some())
        .then(|| (digits, unit.trim_start()))
}

/// Reads a table's numbers, and watches for marks that could be read in two ways.
#[derive(Default)]
pub(super) struct Numbers {
    point_line: Option<usize>,
    /// The first cell with a comma, and its line.
    comma: Option<(String, usize)>,
    /// Whether some comma could not have set off thousands.
    comma_is_decimal: bool,
}

impl Numbers {
    /// `None` unless the cell is a finite number.
    pub fn read(&mut self, cell: &str, line: usize) -> Result<Option<f64>> {
        let Some(number) = parse(cell).filter(|number| number.is_finite()) else { return Ok(None) };
        if let Some((whole, rest)) = cell.trim_start_matches(['-', '+', '−']).split_once(',') {
            self.comma.get_or_insert_with(|| (cell.to_owned(), line));
            let grouped =
                (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3;
            self.comma_is_decimal |= !grouped;
        } else if cell.contains('.') {
            self.point_line.get_or_insert(line);
        }
        if let (Some(point), Some((_, comma))) = (self.point_line, &self.comma) {
            let problem = format!(
                "line {point} has a decimal point and line {comma} a decimal comma, so one may mark thousands"
            );
            return Err(Error::new(
                problem,
                "use one decimal mark throughout, and no thousands separators",
            ));
        }
        Ok(Some(number))
    }

    /// A fault and its line, if every comma might have set off thousands. Semicolons between
    /// cells settle it, since they go with decimal commas.
    pub fn doubt(&self, delimiter: char) -> Option<(Error, usize)> {
        let (cell, line) =
            self.comma.clone().filter(|_| !self.comma_is_decimal && delimiter != ';')?;
        let problem = format!("the comma in {} may mark decimals or thousands", quoted(&cell));
        Some((Error::new(problem, "use a decimal point, and no thousands separators"), line))
    }
}
