//! The data that `slider.js` draws.

use serde_json::{Value, json};

use crate::calibrator::{Rect, slope_of};
use crate::exact::Scene;
use crate::geometry::{Ellipse, Point};
use crate::report::pictures::{CloseUp, jitter_line};
use crate::words::round_to;
use crate::{Curve, Model};

const MOST_FRAMES: usize = 1201;
const MOST_HOLES: f64 = 16_000.0;

fn short<const N: usize>(numbers: [f64; N]) -> Vec<f64> {
    numbers.map(|number| round_to(number, 8)).to_vec()
}

fn affine(center: Point, u: Point, v: Point) -> Vec<f64> {
    short([center.x, center.y, u.x, u.y, v.x, v.y])
}

pub(crate) fn animation(model: &Model, curve: &Curve) -> Value {
    let (calibrator, count) = (&model.calibrator, curve.samples.len());
    let grating = &calibrator.grating;
    let scene_at = |index: usize| Scene::new(calibrator, model.track.positions[index].direction);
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
    let view =
        Rect::around(frames.iter().flat_map(|&index| scene_at(index).footprint_bounds().corners()));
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
            holes.push(short([hole.center.x, hole.center.y, hole.radius]));
        }
    });
    let frame = |&index: &usize| {
        let (scene, sample, direction) =
            (scene_at(index), curve.samples[index], &model.track.positions[index].direction);
        let landing = |x: f64, y: f64| {
            calibrator.projection.spot_on_plate(Point::new(x, y), 0.0, 1.0, direction).center
        };
        let (origin, shift, middle) = (
            landing(0.0, 0.0),
            slope_of(direction) * grating.thickness,
            close_up.area(&scene).center(),
        );
        let Ellipse { center, a, b, axis } = scene.footprint();
        json!({
            "time": sample.time_s,
            "jitter": round_to(sample.jitter_percent, 5),
            "sun": short([sample.elevation_deg, sample.azimuth_deg]),
            "holes": affine(origin, landing(1.0, 0.0) - origin, landing(0.0, 1.0) - origin),
            "shift": short([shift.x, shift.y]),
            "footprint": affine(center, axis * a, axis.left() * b),
            "closeUp": short([middle.x, middle.y]),
        })
    };
    let plate = calibrator.diffuser.extent.high;
    json!({
        "frames": frames.iter().map(frame).collect::<Vec<_>>(),
        "curve": jitter_line(curve).into_iter().map(|(time, jitter)| [time, round_to(jitter, 5)]).collect::<Vec<_>>(),
        "holes": holes,
        "allHoles": all_holes,
        "flare": grating.flare,
        "obscured": calibrator.projection.obscured,
        "plate": [plate.x.min(1e12), plate.y.min(1e12)],
        "view": [view.center().x, view.center().y, view.size().x, view.size().y],
        "closeUpSize": close_up.size,
    })
}
