//! The diffuser through the pass.

use std::sync::Arc;

use super::Rect;
use super::close_up::CloseUp;
use crate::calibrator::{Shape, slope_of};
use crate::geometry::{Affine, Point};
use crate::{Model, Scene};

const MOST_FRAMES: usize = 1201;
const MOST_HOLES: f64 = 16_000.0;

/// The holes, given once, and where their light lands in each frame.
pub(crate) struct Film {
    pub frames: Vec<FilmFrame>,
    /// Each hole's centre on the grating, and its radius.
    pub holes: Vec<(Point, f64)>,
    /// Whether the holes fill the view, and not only the close-up.
    pub all_holes: bool,
    /// How much greater a hole's radius is at its back face.
    pub flare: f64,
    pub shape: Arc<Shape>,
    pub diffuser: Rect,
    /// An area that holds the footprint through the pass.
    pub view: Rect,
    pub close_up_size: f64,
}

pub(crate) struct FilmFrame {
    /// The sample's index in the pass.
    pub sample: usize,
    /// Where light from the grating's origin lands.
    pub origin: Point,
    /// How far the light moves for a mm along the grating's x, and along its y.
    pub axes: [Point; 2],
    /// How far a ray moves across the grating while it passes through.
    pub shift: Point,
    /// From the shape to the diffuser.
    pub footprint: Affine,
    /// The close-up's centre.
    pub close_up: Point,
}

impl Film {
    pub fn new(model: &Model) -> Self {
        let (calibrator, count) = (&model.evaluator.calibrator, model.track().positions.len());
        let grating = &calibrator.grating;
        let scene_at =
            |index: usize| Scene::new(calibrator, model.evaluator.directions.vectors[index]);
        let close_up = CloseUp::new(model, count / 2);
        let spread = |first: usize, last: usize| {
            (first..=last).step_by((last - first).div_ceil(MOST_FRAMES - 1).max(1))
        };
        let source = |frames: &[usize], area: &dyn Fn(&Scene<'_>) -> Rect| {
            Rect::around(
                frames
                    .iter()
                    .map(|&index| scene_at(index))
                    .flat_map(|scene| scene.source_of(area(&scene)).corners()),
            )
        };
        let mut frames: Vec<usize> = spread(0, count - 1).collect();
        let view = Rect::around(
            frames.iter().flat_map(|&index| scene_at(index).footprint_bounds().corners()),
        );
        // The canvas is 5 wide by 4 high, and its scale bar takes a strip of it.
        let half = Point::new(1.4, 1.0) * 0.53 * (view.size().x / 1.4).max(view.size().y);
        let view = Rect { low: view.center() - half, high: view.center() + half };
        let near_close_up = |scene: &Scene<'_>| close_up.area(scene).grown(0.25 * close_up.size);
        let mut area = source(&frames, &|scene| {
            Rect::around([view, near_close_up(scene)].into_iter().flat_map(Rect::corners))
        });
        let all_holes = grating.hole_count_in(area) <= MOST_HOLES;
        // With too many holes, only the close-up has spots, and if need be only for the pass's middle.
        let mut half = count;
        while grating.hole_count_in(area) > MOST_HOLES && half > 0 {
            half /= 2;
            frames = spread(count / 2 - half, (count / 2 + half).min(count - 1)).collect();
            area = source(&frames, &near_close_up);
        }
        let mut holes = Vec::new();
        grating.for_each_hole(area, |hole| {
            if holes.len() < 2 * MOST_HOLES as usize {
                holes.push((hole.center, hole.radius));
            }
        });
        let frame = |sample: usize| {
            let (scene, direction) =
                (scene_at(sample), &model.evaluator.directions.vectors[sample]);
            let landing = |x: f64, y: f64| {
                calibrator.projection.spot_on_diffuser(Point::new(x, y), 0.0, 1.0, direction).center
            };
            let origin = landing(0.0, 0.0);
            FilmFrame {
                sample,
                origin,
                axes: [landing(1.0, 0.0) - origin, landing(0.0, 1.0) - origin],
                shift: slope_of(direction) * grating.thickness,
                footprint: calibrator.projection.on_diffuser(direction),
                close_up: close_up.area(&scene).center(),
            }
        };
        Self {
            frames: frames.into_iter().map(frame).collect(),
            holes,
            all_holes,
            flare: grating.flare,
            shape: calibrator.aperture.shape.clone(),
            diffuser: calibrator.diffuser.extent,
            view,
            close_up_size: close_up.size,
        }
    }
}
