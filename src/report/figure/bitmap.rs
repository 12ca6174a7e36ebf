//! The canvas of a PNG. Plotters' own bitmap has jagged shapes, spiked lines and uneven letters.

use std::cell::RefCell;

use plotters::style::text_anchor::HPos;
use tiny_skia::{
    FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, PixmapMut, Stroke, Transform,
};

use super::canvas::{Canvas, Lettering};
use super::{Color, INK, Xy, font};

/// A PNG's pixels to each pixel of the layout, which keeps it sharp on a dense screen.
pub(super) const DENSITY: f64 = 1.5;
const TO_PIXELS: Transform =
    Transform { sx: DENSITY as f32, kx: 0.0, ky: 0.0, sy: DENSITY as f32, tx: 0.0, ty: 0.0 };
/// Half the height of the font's capitals, in ems.
const HALF_CAPITAL: f64 = 0.36;

pub(super) struct Bitmap<'a>(pub RefCell<PixmapMut<'a>>);

fn paint(color: Color) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(color.0, color.1, color.2, u8::MAX);
    paint
}

fn path(points: &[Xy]) -> Option<Path> {
    let (first, rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(first.0 as f32, first.1 as f32);
    rest.iter().for_each(|&(x, y)| path.line_to(x as f32, y as f32));
    path.finish()
}

impl Bitmap<'_> {
    fn fill(&self, path: Option<Path>, color: Color, transform: Transform) {
        if let Some(path) = path {
            self.0.borrow_mut().fill_path(&path, &paint(color), FillRule::Winding, transform, None);
        }
    }
}

impl Canvas for Bitmap<'_> {
    fn line(&self, points: &[Xy], width: f64, color: Color) {
        let pen = Stroke {
            width: width as f32,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        // Filling slows with the square of the edges on a row, so a long line goes in pieces.
        const PIECE: usize = 32;
        for start in (0..points.len()).step_by(PIECE) {
            if let Some(path) = path(&points[start..points.len().min(start + PIECE + 1)]) {
                self.0.borrow_mut().stroke_path(&path, &paint(color), &pen, TO_PIXELS, None);
            }
        }
    }

    fn shape(&self, points: &[Xy], color: Color) {
        self.fill(path(points), color, TO_PIXELS);
    }

    fn dot(&self, (x, y): Xy, radius: f64, color: Color) {
        self.fill(PathBuilder::from_circle(x as f32, y as f32, radius as f32), color, TO_PIXELS);
    }

    fn text(&self, text: &str, Lettering { at, size, align, turned }: Lettering) {
        let share = match align {
            HPos::Left => 0.0,
            HPos::Center => 0.5,
            HPos::Right => 1.0,
        };
        let transform = TO_PIXELS
            .pre_translate(at.0 as f32, at.1 as f32)
            .pre_rotate(if turned { -90.0 } else { 0.0 })
            .pre_translate((-share * font::width(text, size)) as f32, (HALF_CAPITAL * size) as f32);
        self.fill(font::outline(text, size), INK, transform);
    }
}
