//! The built-in font, so that pictures need none on the machine.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};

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
    let text = crate::words::printable(text).replace(['\u{fffe}', '\u{ffff}'], "");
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

/// Gives each pixel of a line of text, from the start of its baseline, and how much is covered.
///
/// Plotters' own rasteriser leaves out each glyph's side bearing, which spaces letters unevenly.
pub(super) fn rasterize(text: &str, size: f64, mut cover: impl FnMut(i32, i32, f64)) {
    for outline in lay_out(text, size).0.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, share| {
            cover(corner.x as i32 + x as i32, corner.y as i32 + y as i32, share.min(1.0).into())
        });
    }
}
