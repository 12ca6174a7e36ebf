//! Files of values on a grid: the diffuser's reflectance, and its reflectance factor.

use std::path::Path;
use std::sync::Arc;

use super::layout::{Column, Content, Format, TableLayout};
use super::track::{AZIMUTH, ELEVATION};
use super::units::{MM, NM};
use super::{read_rows, read_table};
use crate::calibrator::GridTable;
use crate::{Result, Warning, limits};

pub(super) const WAVELENGTH: Column = Column::new(
    "wavelength_nm",
    &["wavelength", "lambda", "λ", "wl", "wvl", "centerwavelength", "centrewavelength"],
    Content::Measured(NM),
)
.optional();

const REFLECTANCE: TableLayout = TableLayout {
    forms: &[&[
        Column { fallbacks: &["x", "xpos"], ..Column::new("u_mm", &["u"], Content::Measured(MM)) },
        Column { fallbacks: &["y", "ypos"], ..Column::new("v_mm", &["v"], Content::Measured(MM)) },
        Column {
            fallbacks: &["r", "brf", "brdf", "albedo"],
            ..Column::new(
                "reflectance",
                &["reflectance", "reflectivity", "refl", "rho", "ρ", "relativereflectance"],
                Content::Reading,
            )
        },
    ]],
    by_position: false,
    has_gaps: false,
    is_ordered: false,
    most_rows: limits::GRID_NODES,
    columns_setting: "diffuser.reflectance_file_columns",
    unit_setting: "diffuser.reflectance_file_unit",
    choices: &[],
};

const BRF: TableLayout = TableLayout {
    forms: &[&[
        ELEVATION,
        AZIMUTH,
        Column::new(
            "brf",
            &["brf", "reflectancefactor", "bidirectionalreflectancefactor"],
            Content::Reading,
        ),
        WAVELENGTH,
    ]],
    columns_setting: "diffuser.brf_file_columns",
    unit_setting: "diffuser.brf_file_unit",
    ..REFLECTANCE
};

/// The value's place in both forms. The other columns are the axes.
const VALUE: usize = 2;

/// A map against `u_mm` and `v_mm`, and any warnings about how it was read.
pub(crate) struct ReflectanceFile {
    pub table: Arc<GridTable>,
    pub warnings: Vec<Warning>,
}

/// A table against `elevation_deg`, `azimuth_deg` and perhaps `wavelength_nm`, and any warnings.
pub(crate) struct BrfFile {
    pub table: Arc<GridTable>,
    pub warnings: Vec<Warning>,
}

impl ReflectanceFile {
    pub fn read(path: &Path, format: &Format) -> Result<Self> {
        read(path, &REFLECTANCE, format).map(|(table, warnings)| Self { table, warnings })
    }
}

impl BrfFile {
    pub fn read(path: &Path, format: &Format) -> Result<Self> {
        read(path, &BRF, format).map(|(table, warnings)| Self { table, warnings })
    }
}

fn read(
    path: &Path,
    layout: &TableLayout,
    format: &Format,
) -> Result<(Arc<GridTable>, Vec<Warning>)> {
    let (text, name) = (read_rows(path, layout.most_rows)?.text, path.display().to_string());
    let (form, mut rows, mut axes) = (layout.forms[0], Vec::new(), Vec::new());
    let warnings = read_table(&text, &name, layout, format, |row| {
        if axes.is_empty() {
            axes.extend((0..form.len()).filter(|&k| k != VALUE && row.text(k).is_some()));
        }
        let value = row.cells(VALUE).map_or(f64::NAN, |cells| {
            let scale = &cells.scales.current;
            let value = scale.linear(row.numbers[VALUE]) * 10_f64.powi(scale.exponent);
            if scale.is_percent() { value / 100.0 } else { value }
        });
        rows.push((row.line, axes.iter().map(|&k| row.numbers[k]).chain([value]).collect()));
        Ok(())
    })?;
    let names: Vec<&str> = axes.iter().chain(&[VALUE]).map(|&k| form[k].name).collect();
    Ok((Arc::new(GridTable::from_rows(&names, &rows, &name)?), warnings))
}
