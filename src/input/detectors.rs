//! Files of detectors.

use std::collections::HashSet;
use std::path::Path;

use super::grids::WAVELENGTH;
use super::layout::{Choice, Column, Content, Format, TableLayout};
use super::units::DEGREE;
use super::{read_rows, read_table};
use crate::calibrator::Channel;
use crate::formatting::{printable, quoted};
use crate::limits::{DETECTORS, FIELD_ANGLE_DEG};
use crate::{Error, Result, Warning};

const LAYOUT: TableLayout = TableLayout {
    forms: &[&[
        Column::new("name", &["name", "detector", "id", "label", "pixel"], Content::Text)
            .optional(),
        Column::new("x_deg", &["x", "alpha", "α", "fieldx"], Content::Measured(DEGREE)),
        Column::new("y_deg", &["y", "beta", "β", "fieldy"], Content::Measured(DEGREE)),
        WAVELENGTH,
    ]],
    by_position: false,
    has_gaps: false,
    is_ordered: false,
    most_rows: DETECTORS,
    columns_setting: "detectors.file_columns",
    unit_setting: "detectors.file_unit",
    choices: &[],
};

/// A file's detectors, and any warnings about how it was read.
#[allow(dead_code)]
pub(crate) struct DetectorFile {
    pub list: Vec<Channel>,
    /// One for each detector, if the file has that column and it can be read.
    pub wavelengths_nm: Option<Vec<f64>>,
    /// Why it cannot be, which is an error only where wavelengths are used.
    pub wavelength_fault: Option<Error>,
    pub warnings: Vec<Warning>,
}

impl DetectorFile {
    pub fn read(path: &Path, format: &Format) -> Result<Self> {
        Self::read_as(path, format, &[]).or_else(|fault| {
            let none = Choice { column: 3, setting: LAYOUT.columns_setting, heading: Some("") };
            Ok(Self { wavelength_fault: Some(fault), ..Self::read_as(path, format, &[none])? })
        })
    }

    fn read_as(path: &Path, format: &Format, choices: &[Choice<'_>]) -> Result<Self> {
        let (layout, mut wavelengths) = (TableLayout { choices, ..LAYOUT }, Vec::new());
        let (file, name) = (read_rows(path, LAYOUT.most_rows)?, path.display().to_string());
        let (mut list, mut names) = (Vec::new(), HashSet::new());
        let mut warnings = read_table(&file.text, &name, &layout, format, |row| {
            let name = row.text(0).map_or_else(|| (list.len() + 1).to_string(), printable);
            let angles_deg = [row.numbers[1], row.numbers[2]];
            if name.is_empty() || !names.insert(name.clone()) {
                let problem = format!("the name {} is empty or is used twice", quoted(&name));
                return Err(Error::new(problem, "give each detector a name of its own"));
            } else if angles_deg.iter().any(|angle| angle.abs() > FIELD_ANGLE_DEG) {
                let cure = format!("keep it within ±{FIELD_ANGLE_DEG}°, and check its unit");
                return Err(Error::new("a field angle is too large", cure));
            }
            wavelengths.extend(row.text(3).map(|_| row.numbers[3]));
            list.push(Channel::new(name, angles_deg));
            Ok(())
        })?;
        warnings.extend(file.encoding_warning(
            &name,
            "names",
            list.iter().map(|detector| &*detector.name),
        ));
        let wavelengths_nm = (!wavelengths.is_empty()).then_some(wavelengths);
        Ok(Self { list, wavelengths_nm, wavelength_fault: None, warnings })
    }
}
