//! Files of detectors.

use std::collections::HashSet;
use std::path::Path;

use super::layout::{Column, Content, Format, TableLayout};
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
pub(crate) struct DetectorFile {
    pub list: Vec<Channel>,
    pub warnings: Vec<Warning>,
}

impl DetectorFile {
    pub fn read(path: &Path, format: &Format) -> Result<Self> {
        let (file, name) = (read_rows(path, LAYOUT.most_rows)?, path.display().to_string());
        let (mut list, mut names) = (Vec::new(), HashSet::new());
        let mut warnings = read_table(&file.text, &name, &LAYOUT, format, |row| {
            let name = row.text(0).map_or_else(|| (list.len() + 1).to_string(), printable);
            let angles_deg = [row.numbers[1], row.numbers[2]];
            if name.is_empty() || !names.insert(name.clone()) {
                let problem = format!("the name {} is empty or is used twice", quoted(&name));
                return Err(Error::new(problem, "give each detector a name of its own"));
            } else if angles_deg.iter().any(|angle| angle.abs() > FIELD_ANGLE_DEG) {
                let cure = format!("keep it within ±{FIELD_ANGLE_DEG}°, and check its unit");
                return Err(Error::new("a field angle is too large", cure));
            }
            list.push(Channel { name, angles_deg });
            Ok(())
        })?;
        warnings.extend(file.encoding_warning(
            &name,
            "names",
            list.iter().map(|detector| &*detector.name),
        ));
        Ok(Self { list, warnings })
    }
}
