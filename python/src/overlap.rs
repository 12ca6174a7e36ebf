//! Overlap areas of rows `a, b, h, k, phi`.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::prelude::*;
use sunjitter::geometry::{self, Ellipse, Point, ShapeError};

use crate::released::{Manner, released};

/// So many pairs of ellipses are made at a time, which stay in the fastest cache.
const BATCH: usize = 128;

/// One thread takes so many pairs at a time. Fewer are not worth starting threads for.
const PORTION: usize = 512 * BATCH;

/// A row's side, which is 0 or 1, its place, and what is wrong with it.
type Fault = (usize, usize, String);

#[inline(always)]
fn ellipse(&[a, b, h, k, phi]: &[f64; 5]) -> Result<Ellipse, ShapeError> {
    Ellipse::new(Point::new(h, k), a, b, phi)
}

/// Fills in the areas from pair number `start` on. A side with one row serves every pair.
fn fill(sides: [&[[f64; 5]]; 2], start: usize, areas: &mut [f64]) -> Result<(), Fault> {
    let row = |side: usize, pair: usize| pair.min(sides[side].len() - 1);
    let mut pairs = Vec::with_capacity(BATCH);
    for (first, areas) in (start..).step_by(BATCH).zip(areas.chunks_mut(BATCH)) {
        pairs.clear();
        for pair in first..first + areas.len() {
            match (ellipse(&sides[0][row(0, pair)]), ellipse(&sides[1][row(1, pair)])) {
                (Ok(first), Ok(second)) => pairs.push((first, second)),
                (Err(error), _) => return Err((0, row(0, pair), error.to_string())),
                (_, Err(error)) => return Err((1, row(1, pair), error.to_string())),
            }
        }
        areas.copy_from_slice(&geometry::overlap_areas(&pairs));
    }
    Ok(())
}

/// Fills in `areas`, or returns the first fault.
#[pyfunction]
pub fn overlap_areas(
    py: Python<'_>,
    first: PyReadonlyArray1<'_, f64>,
    second: PyReadonlyArray1<'_, f64>,
    mut areas: PyReadwriteArray1<'_, f64>,
    threads: usize,
) -> PyResult<Option<Fault>> {
    let (sides, areas) = (
        [first.as_slice()?.as_chunks().0, second.as_slice()?.as_chunks().0],
        areas.as_slice_mut()?,
    );
    if sides.iter().any(|rows| rows.len() != 1 && rows.len() != areas.len()) {
        return Err(PyValueError::new_err("each side needs one row, or one for each area"));
    } else if areas.len() <= PORTION {
        return Ok(py.detach(|| fill(sides, 0, areas)).err());
    }
    released(py, Manner(threads, None), |progress| {
        let portions =
            areas.par_chunks_mut(PORTION).enumerate().filter(|_| !progress.is_cancelled());
        Ok(portions.find_map_first(|(index, areas)| fill(sides, index * PORTION, areas).err()))
    })
}
