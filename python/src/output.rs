//! A study's result, as Python holds it.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sunjitter::binding::{self, Column};

use crate::config::Config;
use crate::released::{Manner, released};

#[pyclass(frozen, module = "sunjitter._native")]
pub struct StudyOutput(pub binding::StudyOutput);

#[pymethods]
impl StudyOutput {
    fn summary(&self) -> String {
        self.0.summary()
    }

    fn text(&self, name: &str) -> String {
        self.0.text(name)
    }

    fn disagreement(&self) -> Option<&str> {
        self.0.disagreement()
    }

    fn best(&self) -> Option<Config> {
        self.0.best().cloned().map(Config)
    }

    /// Each file's columns: an array of numbers, or a list of texts.
    fn tables<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let tables = PyDict::new(py);
        for table in py.detach(|| self.0.tables()) {
            let columns = PyDict::new(py);
            for (name, column) in table.columns {
                match column {
                    Column::Numbers(cells) => columns.set_item(name, cells.into_pyarray(py))?,
                    Column::Texts(cells) => columns.set_item(name, cells)?,
                }
            }
            tables.set_item(table.file, columns)?;
        }
        Ok(tables)
    }

    fn pictures(&self, py: Python<'_>) -> PyResult<Vec<&'static str>> {
        released(py, Manner::default(), |_| Ok(self.0.pictures()))
    }

    fn picture(
        &self,
        py: Python<'_>,
        picture: &str,
        name: &str,
    ) -> PyResult<Option<(Vec<u8>, String)>> {
        released(py, Manner::default(), |_| {
            Ok(self.0.picture(picture, name).map(|picture| (picture.png, picture.svg)))
        })
    }

    fn save(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        title: Option<&str>,
        force: bool,
    ) -> PyResult<Vec<String>> {
        released(py, Manner::default(), |_| self.0.save(&folder, title, force))
    }
}
