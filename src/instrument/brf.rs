//! The diffuser's reflectance factor toward the instrument.

use nalgebra::Vector3;

use super::Instrument;
use crate::calibrator::GridTable;
use crate::formatting::rounded;
use crate::pass::angles_of;
use crate::{Error, Result};

const KEY: &str = "diffuser.brf_file";

/// Each axis's name and unit.
const AXES: [(&str, &str); 3] = [("elevation", "°"), ("azimuth", "°"), ("wavelength", " nm")];

impl Instrument {
    /// At each of `suns`, in a band if there is one. `None` if the diffuser has no BRF.
    pub fn brf_at(
        &self,
        suns: &[Vector3<f64>],
        wavelength_nm: Option<f64>,
    ) -> Option<Result<Vec<f64>>> {
        self.brf.as_ref().map(|table| looked_up(table, suns, wavelength_nm))
    }
}

fn looked_up(
    table: &GridTable,
    suns: &[Vector3<f64>],
    wavelength_nm: Option<f64>,
) -> Result<Vec<f64>> {
    let wavelength_nm = match (table.axes.get(2).map(Vec::as_slice), wavelength_nm) {
        (_, Some(wavelength_nm)) | (Some(&[wavelength_nm]), None) => wavelength_nm,
        (None, None) => f64::NAN,
        (Some(_), None) => {
            let cure = "add a [bands] table with wavelength_nm, or keep the rows of one wavelength";
            return Err(Error::at(
                KEY,
                "the BRF has several wavelengths, but there are no bands",
                cure,
            ));
        }
    };
    let point = |sun: &Vector3<f64>| {
        let (elevation, azimuth) = angles_of(sun);
        [elevation, azimuth, wavelength_nm]
    };
    let found: Option<Vec<f64>> =
        suns.iter().map(|sun| table.at(&point(sun)[..table.axes.len()])).collect();
    found.ok_or_else(|| uncovered(table, &suns.iter().map(point).collect::<Vec<_>>()))
}

/// Names the axis that the points overrun the most.
fn uncovered(table: &GridTable, points: &[[f64; 3]]) -> Error {
    let spans = table.axes.iter().enumerate().map(|(k, axis)| {
        let (low, high) = crate::analysis::range(points.iter().map(|point| point[k]));
        (k, [low, high, axis[0], axis[axis.len() - 1]])
    });
    let overrun =
        |(_, [low, high, first, last]): &(usize, [f64; 4])| (first - low).max(high - last);
    let (k, ends) = spans.max_by(|a, b| overrun(a).total_cmp(&overrun(b))).unwrap_or_default();
    let ((name, unit), [low, high, first, last]) = (AXES[k], ends.map(|end| rounded(end, 6)));
    let needed = if low == high {
        format!("of {low}{unit}")
    } else {
        format!("from {low}{unit} to {high}{unit}")
    };
    let problem = format!(
        "the BRF does not cover the {name} {needed}: it runs from {first}{unit} to {last}{unit}"
    );
    let cure = if k < 2 {
        "extend the table, and check that its angles are the Sun's in the grating's frame, with any pointing error"
    } else {
        "extend the table, or check its unit"
    };
    Error::at(KEY, problem, cure)
}
