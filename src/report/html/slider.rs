//! The data that `slider.js` draws.

use serde_json::{Value, json};

use crate::calibrator::{Edge, Outline, Shape};
use crate::formatting::round_to;
use crate::geometry::{Affine, Ellipse, Point};
use crate::model::diffuser_view::{Film, FilmFrame};
use crate::report::pictures::jitter_line;
use crate::{Curve, Model};

fn short<const N: usize>(numbers: [f64; N]) -> Vec<f64> {
    numbers.map(|number| round_to(number, 8)).to_vec()
}

fn affine(center: Point, u: Point, v: Point) -> Vec<f64> {
    short([center.x, center.y, u.x, u.y, v.x, v.y])
}

fn shape(shape: &Shape) -> Value {
    let xy = |point: &Point| short([point.x, point.y]);
    let image =
        |&Ellipse { center, a, b, axis }: &Ellipse| affine(center, axis * a, axis.left() * b);
    let (mut segments, mut arcs) = (Vec::new(), Vec::new());
    for edge in shape.edges(&[]) {
        match edge {
            Edge::Segment([from, to]) => segments.push(short([from.x, from.y, to.x, to.y])),
            Edge::Arc(ellipse, [from, to]) => {
                arcs.push([image(&ellipse), short([from.min(to), from.max(to)])].concat())
            }
        }
    }
    let (ellipse, corners) = match &shape.outline {
        Outline::Ellipse(ellipse) => (Some(image(ellipse)), Vec::new()),
        Outline::Polygon(corners) => (None, corners.iter().map(xy).collect()),
    };
    json!({
        "ellipse": ellipse,
        "corners": corners,
        "obscuration": shape.obscuration,
        "vanes": shape.vanes.iter().map(xy).collect::<Vec<_>>(),
        "vaneHalfWidth": shape.vane_half_width,
        "segments": segments,
        "arcs": arcs,
    })
}

pub(crate) fn animation(model: &Model, curve: &Curve) -> Value {
    let film = Film::new(model);
    let frame = |frame: &FilmFrame| {
        let sample = curve.samples[frame.sample];
        let FilmFrame { origin, axes: [x, y], shift, close_up, .. } = *frame;
        let Affine { origin: center, u, v } = frame.footprint;
        json!({
            "time": sample.time_s,
            "jitter": round_to(sample.jitter_percent, 5),
            "sun": short([sample.elevation_deg, sample.azimuth_deg]),
            "holes": affine(origin, x, y),
            "shift": short([shift.x, shift.y]),
            "footprint": affine(center, u, v),
            "closeUp": short([close_up.x, close_up.y]),
        })
    };
    let (diffuser, view) = (film.diffuser, film.view);
    let sides = [diffuser.low.x, diffuser.low.y, diffuser.high.x, diffuser.high.y];
    let holes = film.holes.iter().map(|&(center, radius)| short([center.x, center.y, radius]));
    json!({
        "frames": film.frames.iter().map(frame).collect::<Vec<_>>(),
        "curve": jitter_line(curve).into_iter().map(|(time, jitter)| [time, round_to(jitter, 5)]).collect::<Vec<_>>(),
        "holes": holes.collect::<Vec<_>>(),
        "allHoles": film.all_holes,
        "flare": film.flare,
        "shape": shape(&film.shape),
        "diffuser": sides.map(|side| side.clamp(-1e12, 1e12)),
        "view": [view.center().x, view.center().y, view.size().x, view.size().y],
        "closeUpSize": film.close_up_size,
    })
}
