//! The plate with its footprint and spots, and a close-up of the rim.

use std::f64::consts::TAU;

use crate::calibrator::Rect;
use crate::geometry::{Ellipse, Point};
use crate::report::figure::{
    BLUE, Color, Figure, GREEN, INK, Mark, ORANGE, PALE, Panel, RED, SKY, Scale, Xy, within_polygon,
};
use crate::words::{counted, rounded};
use crate::{Model, Scene, Spot};

/// A panel with more spots than this shows the footprint alone.
const MOST_SPOTS: f64 = 14_000.0;

/// A square of the plate on the rim of what the instrument sees.
pub(crate) struct CloseUp {
    /// Its centre, from the footprint's.
    offset: Point,
    pub size: f64,
}

impl CloseUp {
    /// As near as may be to where spots cross the rim head-on, with some that it cuts at this sample.
    pub fn new(model: &Model, sample: usize) -> Self {
        let (calibrator, positions) = (&model.calibrator, &model.track.positions);
        let scene = Scene::new(calibrator, positions[sample].direction);
        let (footprint, plate) = (scene.footprint(), calibrator.diffuser.extent);
        let pitch = calibrator.grating.spacing.max(2.0 * calibrator.grating.radii.1);
        let size = (6.0 * pitch).min(60.0 * calibrator.grating.spacing).min(footprint.a);
        let landing = |index: usize| {
            calibrator
                .projection
                .spot_on_plate(Point::default(), 0.0, 1.0, &positions[index].direction)
                .center
        };
        let heading =
            footprint.angle_of(footprint.center + landing(positions.len() - 1) - landing(0));
        let at = |step: i32| {
            let rim = footprint.point_at(
                heading
                    + TAU * f64::from((step + 1) / 2 * if step % 2 == 0 { 1 } else { -1 }) / 48.0,
            );
            let on_plate = Point::new(
                rim.x.clamp(plate.low.x, plate.high.x),
                rim.y.clamp(plate.low.y, plate.high.y),
            );
            Self { offset: on_plate - footprint.center, size }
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

/// Each kind of spot's label and colour, at the indices below.
const KINDS: [(&str, Color); 3] = [("Outside", PALE), ("Inside", BLUE), ("On the rim", RED)];
const OUTSIDE: usize = 0;
const INSIDE: usize = 1;
const ON_RIM: usize = 2;

fn kind_of(spot: &Spot) -> usize {
    match spot.seen_mm2 / spot.area_mm2 {
        share if share > 1.0 - 1e-9 => INSIDE,
        share if share > 1e-9 => ON_RIM,
        _ => OUTSIDE,
    }
}

fn outline(ellipse: &Ellipse, corners: u32) -> Vec<Xy> {
    let point = |step: u32| ellipse.point_at(TAU * f64::from(step % corners) / f64::from(corners));
    (0..=corners).map(point).map(|point| (point.x, point.y)).collect()
}

fn frame(rect: Rect) -> Vec<Xy> {
    rect.corners().iter().cycle().take(5).map(|corner| (corner.x, corner.y)).collect()
}

pub(crate) fn plate(name: &str, model: &Model) -> Figure {
    let sample = model.track.positions.len() / 2;
    let position = model.track.positions[sample];
    let (scene, close_up) =
        (Scene::new(&model.calibrator, position.direction), CloseUp::new(model, sample));
    let bounds = scene.footprint_bounds();
    let bounds = Rect::around([bounds, close_up.area(&scene)].into_iter().flat_map(Rect::corners));
    let view = Rect::around([bounds.center()]).grown(0.53 * bounds.size().x.max(bounds.size().y));
    let marked = close_up.area(&scene).grown((0.02 * view.size().x - close_up.size).max(0.0) / 2.0);
    let whole =
        panel(model, &scene, view, true).with(Mark::Line(frame(marked)), ORANGE, "Close-up");
    let near = panel(model, &scene, close_up.area(&scene), false).titled("Close-up of the rim");
    let title = format!("{name}: the plate at t = {} s", rounded(position.time_s, 12));
    let caption = "Each hole throws a spot, here from the Sun's centre. Only the spots on the rim change the signal as they move.";
    Figure { panel_height: 520.0, ..Figure::new("plate", title, caption, vec![whole, near]) }
}

fn panel(model: &Model, scene: &Scene<'_>, view: Rect, is_whole: bool) -> Panel {
    let scale = |label: &str, low: f64, high: f64| Scale::new(label).between(low, high);
    let mut panel = Panel::new(
        scale("u (mm)", view.low.x, view.high.x),
        scale("v (mm)", view.low.y, view.high.y),
    );
    panel.equal_units = true;
    let label = |text: &str| if is_whole { text.to_owned() } else { String::new() };
    // Equal units widen the panel's ranges a little.
    let drawn = view.grown(0.12 * view.size().x);
    let grating = &model.calibrator.grating;
    let mut on_rim = Vec::new();
    if is_whole && grating.hole_count_in(scene.source_of(drawn)) > MOST_SPOTS {
        let about = grating.hole_count_in(scene.source_of(scene.footprint_bounds()));
        panel.title =
            format!("About {} spots: too many to draw", counted(crate::words::round_to(about, 1)));
        panel = panel.with(Mark::Shapes(vec![outline(&scene.footprint(), 360)]), SKY, "");
        // The legend serves the close-up too.
        for (text, color) in KINDS {
            panel = panel.noting(color, text);
        }
    } else {
        let (mut shapes, mut counts) = ([Vec::new(), Vec::new(), Vec::new()], [0; 3]);
        scene.for_each_spot_near(drawn, |spot| {
            if spot.area_mm2 > 0.0 && drawn.grown(spot.front.a).contains(spot.front.center) {
                counts[kind_of(&spot)] += 1;
                shapes[kind_of(&spot)].push(shape_of(&spot, view.size().x / 400.0));
                on_rim.extend(
                    (kind_of(&spot) == ON_RIM && spot.front.a < view.size().x / 160.0)
                        .then_some((spot.front.center.x, spot.front.center.y)),
                );
            }
        });
        panel.title = format!(
            "Spots: {} inside, {} on the rim",
            counted(counts[INSIDE]),
            counted(counts[ON_RIM])
        );
        for (shapes, (text, color)) in shapes.into_iter().zip(KINDS) {
            panel = panel.with(Mark::Shapes(shapes), color, label(text));
        }
    }
    let corners = if is_whole { 360 } else { 20_000 };
    panel = panel.with(Mark::Line(outline(&scene.footprint(), corners)), INK, label("Footprint"));
    panel = panel.with(
        Mark::Dashes(scene.obscuration().map(|inner| outline(&inner, corners)).unwrap_or_default()),
        INK,
        label("Obscuration"),
    );
    let plate = model.calibrator.diffuser.extent.within(view.grown(view.size().x));
    let edge = if model.calibrator.diffuser.is_bounded() && !plate.is_empty() {
        frame(plate)
    } else {
        Vec::new()
    };
    // Small spots on the rim would vanish under its line.
    panel.with(Mark::Line(edge), GREEN, label("Plate's edge")).with(
        Mark::Dots(on_rim, 2.3),
        RED,
        "",
    )
}

/// A spot's outline, never too small to see at this many mm to the pixel.
fn shape_of(spot: &Spot, pixel: f64) -> Vec<Xy> {
    let pixels = spot.front.a / pixel;
    if pixels < 2.0 {
        return outline(&spot.front.scaled((0.8 / pixels).max(1.0)), 8)[..8].to_vec();
    }
    let corners = (12.0 * pixels.sqrt()).min(200.0) as u32;
    let front = outline(&spot.front, corners);
    if spot.back == spot.front {
        front
    } else {
        within_polygon(front, &outline(&spot.back, corners))
    }
}
