//! The built-in font, so that pictures need none on the machine.

use std::sync::LazyLock;

use ab_glyph::OutlineCurve::{Cubic, Line, Quad};
use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use tiny_skia::{Path, PathBuilder};

/// What an SVG asks its viewer for. The second is as wide as the first, and the rest are narrower.
pub(super) const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

/// `text` with Latin letters in place of those that the font lacks, and of the scripts that read from
/// the right, which would come out backward. An SVG keeps the real text, for its viewer's fonts.
fn drawable(text: &str) -> String {
    let mut drawn = String::new();
    for letter in text.chars() {
        let is_from_right = ('\u{590}'..='\u{8ff}').contains(&letter);
        if FONT.glyph_id(letter).0 == 0 || is_from_right {
            drawn += any_ascii::any_ascii_char(letter);
        } else {
            drawn.push(letter);
        }
    }
    drawn
}

/// The glyphs of a line that starts at the origin, and its width, for an em of `size` pixels.
fn lay_out(text: &str, size: f64) -> (Vec<Glyph>, f64) {
    let font = FONT
        .as_scaled(size as f32 * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(2048.0));
    let (mut glyphs, mut x) = (Vec::<Glyph>::new(), 0.0);
    for mut glyph in drawable(text).chars().map(|c| font.scaled_glyph(c)) {
        x += glyphs.last().map_or(0.0, |last| font.kern(last.id, glyph.id));
        glyph.position = point(x, 0.0);
        x += font.h_advance(glyph.id);
        glyphs.push(glyph);
    }
    (glyphs, x.into())
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    lay_out(text, size).1
}

/// `text` made printable, with its middle cut out if it is wider than `room`.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> String {
    let text = crate::formatting::printable(text).replace(['\u{fffe}', '\u{ffff}'], "");
    let letters: Vec<char> = text.chars().collect();
    let cut = |kept: usize| {
        letters[..kept / 2]
            .iter()
            .chain(&['…'])
            .chain(&letters[letters.len() - kept.div_ceil(2)..])
            .collect()
    };
    let shorter = (0..letters.len().min(200)).rev().map(cut);
    std::iter::once(text.clone())
        .chain(shorter)
        .find(|text| width(text, size) <= room)
        .unwrap_or_default()
}

/// The outline of a line of text whose baseline starts at the origin, with y downward.
pub(super) fn outline(text: &str, size: f64) -> Option<Path> {
    let scale = size as f32 / FONT.units_per_em()?;
    let mut path = PathBuilder::new();
    for glyph in lay_out(text, size).0 {
        let mut pen = None;
        for curve in FONT.outline(glyph.id).into_iter().flat_map(|outline| outline.curves) {
            let at = |p: ab_glyph::Point| (glyph.position.x + scale * p.x, -scale * p.y);
            let (Line(start, end) | Quad(start, _, end) | Cubic(start, _, _, end)) = curve;
            if pen.replace(end) != Some(start) {
                path.move_to(at(start).0, at(start).1);
            }
            let (x, y) = at(end);
            match curve {
                Line(..) => path.line_to(x, y),
                Quad(_, a, _) => path.quad_to(at(a).0, at(a).1, x, y),
                Cubic(_, a, b, _) => path.cubic_to(at(a).0, at(a).1, at(b).0, at(b).1, x, y),
            }
        }
    }
    path.finish()
}
