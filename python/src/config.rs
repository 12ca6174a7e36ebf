//! A config that Python holds. Each change makes a new one.

use std::ffi::OsString;
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sunjitter::binding::{self, Snapshot};
use sunjitter::config::{self, Hole, SunDirection};

use crate::released::raised;

#[pyclass(frozen, module = "sunjitter._native")]
pub struct Config(pub config::Config);

fn borrowed(pairs: &[(String, String)]) -> Vec<(&str, &str)> {
    pairs.iter().map(|(key, value)| (&key[..], &value[..])).collect()
}

/// A [`Snapshot`] in Python's own types. Rows are little-endian floats.
type State<'py> = (
    String,
    Option<OsString>,
    Vec<(OsString, OsString)>,
    Bytes<'py>,
    Bytes<'py>,
    Bytes<'py>,
    Bytes<'py>,
);
type Bytes<'py> = Bound<'py, PyBytes>;

fn packed<'py, const N: usize>(py: Python<'py>, rows: &[[f64; N]]) -> Bytes<'py> {
    PyBytes::new(py, &rows.as_flattened().iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())
}

fn unpacked<const N: usize>(bytes: &Bytes<'_>) -> Vec<[f64; N]> {
    let rows: &[[[u8; 8]; N]] = bytes.as_bytes().as_chunks().0.as_chunks().0;
    rows.iter().map(|row| row.map(f64::from_le_bytes)).collect()
}

impl Config {
    /// A copy that has taken some rows of numbers.
    fn with_rows<const N: usize>(
        &self,
        rows: &PyReadonlyArray1<'_, f64>,
        take: impl FnOnce(&mut config::Config, &[[f64; N]]) -> sunjitter::Result<()> + Send,
    ) -> PyResult<Self> {
        let (py, rows, mut config) = (rows.py(), rows.as_slice()?.as_chunks().0, self.0.clone());
        py.detach(|| take(&mut config, rows)).map_err(raised)?;
        Ok(Self(config))
    }
}

#[pymethods]
impl Config {
    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        config::Config::load(path).map(Self).map_err(raised)
    }

    #[staticmethod]
    fn generated(text: &str) -> PyResult<Self> {
        binding::generated_config(text).map(Self).map_err(raised)
    }

    fn changed(
        &self,
        changes: Vec<(String, String)>,
        study: &str,
        varied: Vec<(String, String)>,
    ) -> PyResult<Self> {
        binding::changed(&self.0, &borrowed(&changes), study, &borrowed(&varied))
            .map(Self)
            .map_err(raised)
    }

    fn with_holes(&self, rows: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        self.with_rows(&rows, |config, rows| {
            config.set_holes(rows.iter().map(|&[x, y, diameter]| Hole::new(x, y, diameter)))
        })
    }

    fn with_track(&self, rows: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        let sample =
            |&[time, elevation, azimuth]: &[f64; 3]| (time, SunDirection::new(elevation, azimuth));
        self.with_rows(&rows, |config, rows| config.set_track(rows.iter().map(sample)))
    }

    fn with_reflectance(&self, rows: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        self.with_rows(&rows, |config, rows| config.set_reflectance(rows.iter().copied()))
    }

    /// Each row is an elevation, an azimuth, a wavelength or NaN, and the BRF.
    fn with_brf(&self, rows: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        let node = |&[elevation, azimuth, wavelength, brf]: &[f64; 4]| {
            (SunDirection::new(elevation, azimuth), Some(wavelength).filter(|it| !it.is_nan()), brf)
        };
        self.with_rows(&rows, |config, rows| config.set_brf(rows.iter().map(node)))
    }

    fn state<'py>(&self, py: Python<'py>) -> State<'py> {
        let Snapshot { settings, file, places, holes, track, reflectance, brf } =
            Snapshot::of(&self.0);
        let places = places.into_iter().map(|(name, path)| (name.into(), path.into())).collect();
        (
            settings,
            file.map(Into::into),
            places,
            packed(py, &holes),
            packed(py, &track),
            packed(py, &reflectance),
            packed(py, &brf),
        )
    }

    #[staticmethod]
    fn restored(py: Python<'_>, state: State<'_>) -> PyResult<Self> {
        let (settings, file, places, holes, track, reflectance, brf) = state;
        let snapshot = Snapshot {
            settings,
            file: file.map(Into::into),
            places: places.into_iter().map(|(name, path)| (name.into(), path.into())).collect(),
            holes: unpacked(&holes),
            track: unpacked(&track),
            reflectance: unpacked(&reflectance),
            brf: unpacked(&brf),
        };
        py.detach(|| snapshot.restore()).map(Self).map_err(raised)
    }

    fn title(&self) -> String {
        binding::title(&self.0)
    }

    fn has_bands(&self) -> bool {
        self.0.bands.is_some()
    }

    fn fill_value(&self) -> Option<f64> {
        self.0.fit.as_ref()?.fill_value
    }

    /// The headings that `[fit]` gives for the sigma, the time, the pass and the detector.
    fn fit_columns(&self) -> [Option<String>; 4] {
        let fit = self.0.fit.clone().unwrap_or_default();
        [fit.sigma_column, fit.time_column, fit.pass_column, fit.detector_column]
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }
}
