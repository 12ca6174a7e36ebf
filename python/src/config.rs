//! A config that Python holds. Each change makes a new one.

use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use sunjitter::binding;
use sunjitter::config::{self, Hole, SunDirection};

use crate::released::raised;

#[pyclass(frozen, module = "sunjitter._native")]
pub struct Config(pub config::Config);

fn borrowed(pairs: &[(String, String)]) -> Vec<(&str, &str)> {
    pairs.iter().map(|(key, value)| (&key[..], &value[..])).collect()
}

impl Config {
    /// A copy that has taken some rows of three numbers.
    fn with_rows(
        &self,
        rows: &PyReadonlyArray1<'_, f64>,
        take: impl FnOnce(&mut config::Config, &[[f64; 3]]) -> sunjitter::Result<()> + Send,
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

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }
}
