//! Where a close-up of the rim is taken.

use std::f64::consts::TAU;

use super::Rect;
use crate::geometry::Point;
use crate::{Model, Scene};

/// A square of the diffuser on the rim of what the instrument sees.
pub(super) struct CloseUp {
    /// Its centre, from the footprint's.
    offset: Point,
    pub size: f64,
}

impl CloseUp {
    /// As near as may be to where spots cross the rim head-on, with some that it cuts at this sample.
    pub fn new(model: &Model, sample: usize) -> Self {
        let (calibrator, positions) =
            (&model.evaluator.calibrator, &model.evaluator.directions.vectors);
        let scene = Scene::new(calibrator, positions[sample]);
        let (footprint, diffuser) = (scene.footprint(), calibrator.diffuser.extent);
        let pitch = calibrator.grating.spacing.max(2.0 * calibrator.grating.radii.1);
        let size = (6.0 * pitch).min(60.0 * calibrator.grating.spacing).min(footprint.a);
        let landing = |index: usize| {
            calibrator
                .projection
                .spot_on_diffuser(Point::default(), 0.0, 1.0, &positions[index])
                .center
        };
        let heading =
            footprint.angle_of(footprint.center + landing(positions.len() - 1) - landing(0));
        let at = |step: i32| {
            let rim = footprint.point_at(
                heading
                    + TAU * f64::from((step + 1) / 2 * if step % 2 == 0 { 1 } else { -1 }) / 48.0,
            );
            let on_diffuser = Point::new(
                rim.x.clamp(diffuser.low.x, diffuser.high.x),
                rim.y.clamp(diffuser.low.y, diffuser.high.y),
            );
            Self { offset: on_diffuser - footprint.center, size }
        };
        let shows = |wanted: usize, close_up: &Self| {
            let (area, mut found) = (close_up.area(&scene).grown(-0.1 * size), 0);
            scene.for_each_spot_near(area, |spot| {
                let is_cut = (0.1..0.9).contains(&(spot.seen_mm2 / spot.area_mm2));
                found += usize::from(is_cut && area.contains(spot.front.center));
            });
            found >= wanted
        };
        [(2, 13), (1, 48)]
            .into_iter()
            .find_map(|(wanted, tries)| (0..tries).map(at).find(|close_up| shows(wanted, close_up)))
            .unwrap_or_else(|| at(0))
    }

    pub fn area(&self, scene: &Scene<'_>) -> Rect {
        Rect::around([scene.footprint().center + self.offset]).grown(self.size / 2.0)
    }
}
