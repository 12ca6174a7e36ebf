//! Point-Sun light that one detector's bands have in common, whatever their limb darkening.

use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::Vector3;

use crate::Progress;
use crate::exact::disc::DiscRule;
use crate::exact::{FieldQuadrature, Light};
use crate::geometry::Point;

/// The light on the grids that one detector has used.
#[derive(Default)]
pub(crate) struct NodeCache(Mutex<Vec<Arc<Entry>>>);

struct Entry {
    /// Each line of sight's place on the grating and its weight, which tell one rule across the field from another.
    rule: Vec<(Point, f64)>,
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
    let rule: Vec<(Point, f64)> = (field.lines_of_sight.iter())
        .map(|(sight, weight)| (sight.on_grating(Point::default()).circle().center, *weight))
        .collect();
    let known = entries().iter().find(|it| it.rule == rule && it.directions == directions).cloned();
    known.map(|entry| entry.lights.clone()).unwrap_or_else(|| {
        let lights = compute();
        entries().push(Arc::new(Entry {
            rule,
            directions: directions.to_vec(),
            lights: lights.clone(),
        }));
        lights
    })
}
