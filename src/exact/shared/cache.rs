//! Point-Sun light that one detector's bands have in common, whatever their limb darkening.

use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::Vector3;

use crate::Progress;
use crate::exact::disc::DiscRule;
use crate::exact::{FieldQuadrature, Light};

/// The light on the grids that one detector has used.
#[derive(Default)]
pub(crate) struct NodeCache(Mutex<Vec<Arc<Entry>>>);

struct Entry {
    /// Those of the lines of sight, which tell one rule across the field from another.
    weights: Vec<f64>,
    directions: Vec<Vector3<f64>>,
    lights: Vec<Light>,
}

/// The light of a point Sun at each of a grid's nodes.
pub(super) fn lights(
    field: &FieldQuadrature<'_>,
    directions: &[Vector3<f64>],
    progress: &dyn Progress,
) -> Vec<Light> {
    let compute = || field.lights(&DiscRule::point(), directions, progress);
    let Some(NodeCache(entries)) = field.cache else { return compute() };
    let entries = || entries.lock().unwrap_or_else(PoisonError::into_inner);
    let weights: Vec<f64> = field.lines_of_sight.iter().map(|(_, weight)| *weight).collect();
    let known =
        entries().iter().find(|it| it.weights == weights && it.directions == directions).cloned();
    known.map(|entry| entry.lights.clone()).unwrap_or_else(|| {
        let lights = compute();
        entries().push(Arc::new(Entry {
            weights,
            directions: directions.to_vec(),
            lights: lights.clone(),
        }));
        lights
    })
}
