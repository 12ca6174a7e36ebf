//! A column's cells as numbers in our units.

use chrono::NaiveDateTime;

use super::layout::{Column, Content, Format, Layout};
use super::number::{self, Numbers};
use super::time::parse_utc;
use super::units::{MM, Quantity, Unit, names_stamps};
use crate::words::quoted;
use crate::{Error, Result};

/// What stands for a missing number, in any case.
const GAPS: [&str; 11] = ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "nat"];

/// What a column of times has held so far. Stamps and dates count from the first of them.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Origin {
    Unknown,
    Zero,
    Day(f64),
    Stamp(NaiveDateTime),
}

/// Reads one numeric column.
pub(super) struct Cells {
    pub place: usize,
    /// What messages call it.
    label: String,
    content: Content,
    /// The unit that the header or the units row gives, and the one that the user gives.
    stated: Option<Unit>,
    given: Option<Unit>,
    unit_setting: &'static str,
    origin: Origin,
    has_gaps: bool,
    /// The unit of readings, once their heading or a cell has given one.
    scale: Option<String>,
}

/// What all of a table's numbers must agree in.
#[derive(Default)]
pub(super) struct Conventions {
    pub numbers: Numbers,
    /// Whether lengths that need no unit have come with one, and without.
    relative: [bool; 2],
    /// Whether any of them was converted.
    pub is_rescaled: bool,
}

/// The units that the user gave.
pub(super) fn given_units(layout: &Layout, format: &Format) -> Result<Vec<Unit>> {
    let quantities =
        || layout.forms.iter().copied().flatten().filter_map(|column| target(column.content));
    let parse = |text: &String| {
        let is_used = |unit: &Unit| quantities().any(|target| target.quantity == unit.quantity);
        Unit::parse(text).filter(is_used).ok_or_else(|| {
            let mut known: Vec<String> =
                quantities().map(|target| target.quantity.units()).collect();
            known.sort();
            known.dedup();
            let problem = format!("{} is not a unit of this table", quoted(text));
            Error::at(layout.unit_setting, problem, format!("give one of {}", known.join("; ")))
        })
    };
    format.units.iter().map(parse).collect()
}

fn target(content: Content) -> Option<Unit> {
    match content {
        Content::Measured(unit) | Content::Usually(unit) => Some(unit),
        Content::Relative => Some(MM),
        Content::Text | Content::Reading => None,
    }
}

impl Cells {
    pub fn new(
        column: &Column,
        place: usize,
        heading: &str,
        given: &[Unit],
        layout: &Layout,
    ) -> Self {
        let quantity = target(column.content).map(|unit| unit.quantity);
        let is_own = heading.is_empty() || heading.eq_ignore_ascii_case(column.name);
        Self {
            place,
            label: if is_own { column.name.to_owned() } else { quoted(heading) },
            content: column.content,
            stated: None,
            given: given.iter().copied().find(|unit| Some(unit.quantity) == quantity),
            unit_setting: layout.unit_setting,
            origin: Origin::Unknown,
            has_gaps: layout.has_gaps,
            scale: None,
        }
    }

    fn quantity(&self) -> Option<Quantity> {
        target(self.content).map(|unit| unit.quantity)
    }

    fn unit(&self, text: &str) -> Result<Unit> {
        Unit::parse(text).filter(|unit| Some(unit.quantity) == self.quantity()).ok_or_else(|| {
            let known = self.quantity().map(Quantity::units).unwrap_or_default();
            let problem = format!("{} is not a unit that {} can have", quoted(text), self.label);
            Error::new(problem, format!("use one of {known}"))
        })
    }

    /// Takes the unit of the header, or of a units row.
    pub fn state(&mut self, text: &str) -> Result<()> {
        if self.content == Content::Reading {
            return self.take_scale(text.trim_matches(['(', ')', '[', ']', ' ']));
        } else if self.quantity().is_none()
            || self.quantity() == Some(Quantity::Time) && names_stamps(text)
        {
            return Ok(());
        }
        let unit = self.unit(text)?;
        self.agree(unit, text)?;
        self.stated = Some(unit);
        Ok(())
    }

    fn take_scale(&mut self, unit: &str) -> Result<()> {
        match self.scale.get_or_insert_with(|| unit.to_owned()) {
            first if first == unit => Ok(()),
            first => {
                let problem =
                    format!("{} is in both {} and {}", self.label, quoted(first), quoted(unit));
                Err(Error::new(problem, "keep to one unit"))
            }
        }
    }

    /// Whether its readings are in percent.
    pub fn is_percent(&self) -> bool {
        self.scale.as_deref().is_some_and(|unit| ["%", "percent"].contains(&unit))
    }

    fn agree(&self, unit: Unit, text: &str) -> Result<()> {
        if self.stated.is_none_or(|stated| stated == unit) {
            return Ok(());
        }
        let problem =
            format!("the unit {} contradicts the heading of {}", quoted(text), self.label);
        Err(Error::new(problem, "state the unit once"))
    }

    /// `of_row` is the row's cell in a column of units, or empty.
    pub fn read(
        &mut self,
        cell: &str,
        of_row: &str,
        line: usize,
        all: &mut Conventions,
    ) -> Result<f64> {
        if self.has_gaps && GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell)) {
            return Ok(f64::NAN);
        }
        let is_time = self.quantity() == Some(Quantity::Time);
        let parts =
            number::split(cell).filter(|(_, unit)| !unit.contains(|c: char| c.is_ascii_digit()));
        let Some((digits, own)) = parts else {
            return match parse_utc(cell).filter(|_| is_time) {
                Some(stamp) => self.since_first(stamp),
                None => Err(self.not_a_number(cell)),
            };
        };
        let value = all.numbers.read(digits, line)?.ok_or_else(|| self.not_a_number(cell))?;
        if self.content == Content::Reading && !own.is_empty() {
            self.take_scale(own)?;
        }
        let Some(target) = target(self.content) else { return Ok(value) };
        let unit = match Unit::parse_unless_empty(of_row) {
            _ if !own.is_empty() => Some(self.unit(own)?),
            Some(unit) if unit.quantity == target.quantity => {
                self.agree(unit, of_row).map(|()| Some(unit))?
            }
            None if !of_row.is_empty() && self.stated.is_none() => Some(self.unit(of_row)?),
            _ => self.stated.or(self.given),
        };
        if self.content == Content::Relative {
            all.relative[usize::from(unit.is_some())] = true;
            all.is_rescaled |= unit.is_some_and(|unit| unit != target);
        }
        let unit = match (unit, self.content) {
            (Some(unit), _) if all.relative != [true; 2] => unit,
            (None, Content::Usually(_) | Content::Relative) if all.relative != [true; 2] => target,
            _ => return Err(self.lacks_unit(all.relative == [true; 2])),
        };
        if is_time {
            self.origin = match self.origin {
                Origin::Unknown if unit.is_date => Origin::Day(value),
                Origin::Unknown => Origin::Zero,
                Origin::Stamp(_) => return Err(self.mixed_times()),
                known => known,
            };
        }
        let start = if let Origin::Day(first) = self.origin { first } else { 0.0 };
        Some(unit.convert(value - start, target))
            .filter(|x| x.is_finite())
            .ok_or_else(|| self.not_a_number(cell))
    }

    fn since_first(&mut self, stamp: NaiveDateTime) -> Result<f64> {
        if self.origin == Origin::Unknown {
            self.origin = Origin::Stamp(stamp);
        }
        let Origin::Stamp(first) = self.origin else { return Err(self.mixed_times()) };
        Ok((stamp - first).as_seconds_f64())
    }

    fn mixed_times(&self) -> Error {
        Error::new(format!("{} has both dates and numbers", self.label), "keep to one of them")
    }

    fn lacks_unit(&self, is_mixed: bool) -> Error {
        let problem = if is_mixed {
            "some lengths have a unit and others have none".to_owned()
        } else {
            format!("{} has no unit", self.label)
        };
        let known = self.quantity().map(Quantity::units).unwrap_or_default();
        let cure = format!(
            "state it in the heading, in brackets, or give {} one of {known}",
            self.unit_setting
        );
        Error::new(problem, cure)
    }

    fn not_a_number(&self, cell: &str) -> Error {
        let shown = if cell.is_empty() { "missing".to_owned() } else { quoted(cell) };
        let cure = if self.quantity() == Some(Quantity::Time) {
            "give a finite number, or a UTC time as in 2028-01-02T00:00:00.5 or 2 Jan 2028 00:00:00.5"
        } else {
            "give a finite number, with no thousands separator"
        };
        Error::new(format!("{} is {shown}", self.label), cure)
    }
}
