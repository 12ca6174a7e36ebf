//! A column's cells as numbers in our units.

use super::clock::Clock;
use super::layout::{Column, Content, Format, Heading, TableLayout};
use super::number::{self, Numbers};
use super::scale::Scales;
use super::units::{MM, Quantity, Unit, names_stamps};
use crate::formatting::quoted;
use crate::{Error, Result};

/// What stands for a missing number, in any case.
const GAPS: [&str; 11] = ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "nat"];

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
    has_gaps: bool,
    is_optional: bool,
    /// Whether a column of units may be that of some readings, and not its own.
    is_beside_readings: bool,
    pub clock: Clock,
    pub scales: Scales,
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
pub(super) fn given_units(layout: &TableLayout, format: &Format) -> Result<Vec<Unit>> {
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
        heading: &Heading,
        given: &[Unit],
        layout: &TableLayout,
    ) -> Self {
        let quantity = target(column.content).map(|unit| unit.quantity);
        let mut scales = Scales::default();
        scales.is_loss = heading.has_word(&["loss", "attenuation", "extinction"]);
        let heading = &heading.text;
        let is_own = heading.is_empty() || heading.eq_ignore_ascii_case(column.name);
        Self {
            place,
            label: if is_own { column.name.to_owned() } else { quoted(heading) },
            content: column.content,
            stated: None,
            given: given.iter().copied().find(|unit| Some(unit.quantity) == quantity),
            unit_setting: layout.unit_setting,
            has_gaps: layout.has_gaps,
            is_optional: column.is_optional,
            is_beside_readings: layout.forms[0].iter().any(|it| it.content == Content::Reading),
            clock: Clock::new(layout.is_ordered),
            scales,
        }
    }

    fn quantity(&self) -> Option<Quantity> {
        target(self.content).map(|unit| unit.quantity)
    }

    pub fn is_time(&self) -> bool {
        self.quantity() == Some(Quantity::Time)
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
            return self.scales.state(text.trim_matches(['(', ')', '[', ']', ' ']), &self.label);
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
        let is_time = self.is_time();
        let parts =
            number::split(cell).filter(|(_, unit)| !unit.contains(|c: char| c.is_ascii_digit()));
        let Some((digits, own)) = parts else {
            let time = is_time.then(|| self.clock.text(cell)).flatten();
            return time.unwrap_or_else(|| Err(self.not_a_number(cell)));
        };
        let value = all.numbers.read(digits, line)?.ok_or_else(|| self.not_a_number(cell))?;
        if self.content == Content::Reading {
            self.scales.take(own, of_row, &self.label, self.is_optional)?;
        }
        let Some(target) = target(self.content) else { return Ok(value) };
        let unit = match Unit::parse_unless_empty(of_row) {
            _ if !own.is_empty() => Some(self.unit(own)?),
            Some(unit) if unit.quantity == target.quantity => {
                self.agree(unit, of_row).map(|()| Some(unit))?
            }
            None if !of_row.is_empty() && self.stated.is_none() && !self.is_beside_readings => {
                Some(self.unit(of_row)?)
            }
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
        let value = if is_time { self.clock.number(value, unit.is_date)? } else { value };
        Some(unit.convert(value, target))
            .filter(|x| x.is_finite())
            .ok_or_else(|| self.not_a_number(cell))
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
            "give a finite number, or a UTC time with its year first or its month named, as in 2028-01-02T00:00:00.5 or 2 Jan 2028 00:00:00.5"
        } else if cell.contains(number::DIAMETER_SIGNS) {
            "give the diameter of a plain through hole, as in Ø1.00 THRU; a depth or a countersink is not modelled here"
        } else {
            "give a finite number, with no thousands separator"
        };
        Error::new(format!("{} is {shown}", self.label), cure)
    }
}
