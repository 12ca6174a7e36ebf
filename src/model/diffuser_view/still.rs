//! The diffuser at the middle of the pass.

use std::sync::Arc;

use super::close_up::CloseUp;
use super::{Rect, Spot};
use crate::calibrator::Shape;
use crate::geometry::Affine;
use crate::{Model, Scene};

/// More spots than this would merge in a picture, so they are only counted.
const MOST_SPOTS: f64 = 14_000.0;

/// The diffuser at one sample, lit from the Sun's centre.
pub(crate) struct Still {
    pub time_s: f64,
    pub shape: Arc<Shape>,
    /// From the shape to the diffuser.
    pub footprint: Affine,
    /// The diffuser's edges, if it has any.
    pub diffuser: Option<Rect>,
    /// A square that holds the footprint and the close-up.
    pub whole: View,
    pub close_up: View,
}

/// A square of the diffuser, and the spots in and just around it.
pub(crate) struct View {
    pub area: Rect,
    pub spots: Spots,
}

pub(crate) enum Spots {
    Each(Vec<Spot>),
    /// About this many lie within the footprint's bounds.
    TooMany(f64),
}

impl Still {
    pub fn new(model: &Model) -> Self {
        let (calibrator, sample) = (&model.evaluator.calibrator, model.track().positions.len() / 2);
        let position = model.track().positions[sample];
        let scene = Scene::new(calibrator, model.evaluator.directions.vectors[sample]);
        let near = CloseUp::new(model, sample).area(&scene);
        let bounds =
            Rect::around([scene.footprint_bounds(), near].into_iter().flat_map(Rect::corners));
        let whole =
            Rect::around([bounds.center()]).grown(0.53 * bounds.size().x.max(bounds.size().y));
        let count_in = |area| calibrator.grating.hole_count_in(scene.source_of(area));
        let spots = if count_in(with_margin(whole)) > MOST_SPOTS {
            Spots::TooMany(count_in(scene.footprint_bounds()))
        } else {
            lit_spots(&scene, with_margin(whole))
        };
        Self {
            time_s: position.time_s,
            shape: calibrator.aperture.shape.clone(),
            footprint: calibrator
                .projection
                .on_diffuser(&model.evaluator.directions.vectors[sample]),
            diffuser: calibrator.diffuser.is_bounded().then_some(calibrator.diffuser.extent),
            whole: View { area: whole, spots },
            close_up: View { area: near, spots: lit_spots(&scene, with_margin(near)) },
        }
    }
}

/// A picture with equal units may show a little more than it is asked to.
fn with_margin(area: Rect) -> Rect {
    area.grown(0.12 * area.size().x)
}

fn lit_spots(scene: &Scene<'_>, area: Rect) -> Spots {
    let mut spots = Vec::new();
    scene.for_each_spot_near(area, |spot| {
        if spot.area_mm2 > 0.0 && area.grown(spot.front.a).contains(spot.front.center) {
            spots.push(spot);
        }
    });
    Spots::Each(spots)
}
