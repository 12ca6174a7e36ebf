//! Files of holes.

use std::path::Path;
use std::sync::Arc;

use super::layout::{Column, Content, Format, TableLayout};
use super::units::{MM, length_in_mm};
use super::{drawing, number, read_rows, read_table};
use crate::calibrator::{Hole, HoleSet};
use crate::formatting::quoted;
use crate::geometry::Point;
use crate::{Error, Result, Warning, limits};

const LENGTH: Content = Content::Measured(MM);
const X: Column = Column::new(
    "x_mm",
    &[
        "x",
        "xc",
        "cx",
        "centerx",
        "centrex",
        "xcenter",
        "xcentre",
        "xpos",
        "posx",
        "xposition",
        "positionx",
        "xcoord",
        "xcoordinate",
        "holex",
        "xloc",
        "xlocation",
        "xdim",
    ],
    LENGTH,
);
const Y: Column = Column::new(
    "y_mm",
    &[
        "y",
        "yc",
        "cy",
        "centery",
        "centrey",
        "ycenter",
        "ycentre",
        "ypos",
        "posy",
        "yposition",
        "positiony",
        "ycoord",
        "ycoordinate",
        "holey",
        "yloc",
        "ylocation",
        "ydim",
    ],
    LENGTH,
);
const DIAMETER: Column = Column::new(
    "diameter_mm",
    &["diameter", "diam", "dia", "d", "ø", "holediameter", "holedia"],
    LENGTH,
);
const RADIUS: Column = Column::new("radius_mm", &["radius", "r", "holeradius"], LENGTH);

pub(super) const LAYOUT: TableLayout = TableLayout {
    forms: &[&[X, Y, DIAMETER], &[X, Y, RADIUS]],
    by_position: false,
    has_gaps: false,
    is_ordered: false,
    most_rows: limits::HOLES,
    columns_setting: "grating.file_columns",
    unit_setting: "grating.file_unit",
    choices: &[],
};

/// What the user says of a hole file.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct HoleFormat {
    pub columns: Vec<String>,
    pub unit: Option<String>,
    /// The layer of a drawing that has the holes.
    pub layer: Option<String>,
}

/// A file's holes, and any warnings about how it was read.
pub(crate) struct HoleFile {
    pub set: Arc<HoleSet>,
    pub warnings: Vec<Warning>,
}

impl HoleFile {
    pub fn read(path: &Path, format: &HoleFormat) -> Result<Self> {
        if drawing::is_drawing(path) {
            let known = |unit: &str| {
                length_in_mm(unit).ok_or_else(|| {
                    let problem = format!("{} is not a unit of length", quoted(unit));
                    Error::at(LAYOUT.unit_setting, problem, "give one such as \"mm\" or \"in\"")
                })
            };
            let unit_mm = format.unit.as_deref().map(known).transpose()?;
            let options = drawing::Options { unit_mm, layers: format.layer.as_deref() };
            let (set, warnings) = drawing::read(path, options)?;
            return Ok(Self { set: Arc::new(set), warnings });
        }
        let (text, name) = (read_rows(path, LAYOUT.most_rows)?.text, path.display().to_string());
        let format = Format {
            columns: format.columns.clone(),
            units: format.unit.iter().cloned().collect(),
        };
        let mut holes = Vec::new();
        let warnings = read_table(&text, &name, &LAYOUT, &format, |row| {
            let (center, size) = (Point::new(row.numbers[0], row.numbers[1]), row.numbers[2]);
            if row.form == 1
                && row.text(2).is_some_and(|cell| cell.contains(number::DIAMETER_SIGNS))
            {
                let problem = "a column of radii has a diameter's sign";
                return Err(Error::new(problem, "head the column Diameter, or remove the sign"));
            }
            let diameter = if row.form == 0 { size } else { 2.0 * size };
            holes.push(Hole { line: row.line as u32, ..Hole::checked(center, diameter)? });
            Ok(())
        })?;
        drop(text);
        Ok(Self { set: Arc::new(HoleSet::new(holes, Some(name))), warnings })
    }
}
