//! What a panel is drawn on, and plotters' SVG as one such thing.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Color as Rgb, INK, Xy, font};

/// Plotters draws on whole units, so it gets this many for each pixel of the layout.
pub(super) const FINENESS: f64 = 3.0;

/// What a panel is drawn on. Both back ends draw into memory, so nothing here can fail.
pub(super) trait Canvas {
    fn line(&self, points: &[Xy], width: f64, color: Rgb);
    fn shape(&self, points: &[Xy], color: Rgb);
    fn dot(&self, center: Xy, radius: f64, color: Rgb);
    fn text(&self, text: &str, style: Lettering);
}

/// A line of text whose middle height is at `at`.
#[derive(Clone, Copy)]
pub(super) struct Lettering {
    pub at: Xy,
    pub size: f64,
    pub align: HPos,
    /// Whether it reads upward.
    pub turned: bool,
}

impl Lettering {
    pub fn new(at: Xy, size: f64, align: HPos) -> Self {
        Self { at, size, align, turned: false }
    }

    pub fn upward(at: Xy, size: f64) -> Self {
        Self { at, size, align: HPos::Center, turned: true }
    }

    /// The point `along` the text and `down` across it from `at`, both in plotters' units.
    fn offset(self, along: i32, down: i32) -> (i32, i32) {
        let (x, y) = unit(self.at);
        if self.turned { (x + down, y - along) } else { (x + along, y + down) }
    }
}

pub(super) struct Plotter<B: DrawingBackend> {
    pub area: DrawingArea<B, Shift>,
}

fn unit((x, y): Xy) -> (i32, i32) {
    ((x * FINENESS).round() as i32, (y * FINENESS).round() as i32)
}

fn units(points: &[Xy]) -> Vec<(i32, i32)> {
    let mut units: Vec<_> = points.iter().copied().map(unit).collect();
    units.dedup();
    units
}

impl<B: DrawingBackend> Canvas for Plotter<B> {
    fn line(&self, points: &[Xy], width: f64, color: Rgb) {
        let (points, width) = (units(points), (width * FINENESS).round());
        let _ = self.area.draw(&PathElement::new(points, color.stroke_width(width as u32)));
    }

    fn shape(&self, points: &[Xy], color: Rgb) {
        let _ = self.area.draw(&Polygon::new(units(points), color.filled()));
    }

    fn dot(&self, center: Xy, radius: f64, color: Rgb) {
        let _ = self.area.draw(&Circle::new(
            unit(center),
            (radius * FINENESS).round() as i32,
            color.filled(),
        ));
    }

    fn text(&self, text: &str, style: Lettering) {
        let size = style.size * FINENESS;
        // Plotters takes a font's size to be 1.24 em, and centres on the small letters.
        let turn = if style.turned { FontTransform::Rotate270 } else { FontTransform::None };
        let font = (font::FAMILY, size * 1.24)
            .into_font()
            .transform(turn)
            .color(&INK)
            .pos(Pos::new(style.align, VPos::Center));
        let _ = self.area.draw_text(text, &font, style.offset(0, (0.09 * size) as i32));
    }
}
