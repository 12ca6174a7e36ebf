//! A figure's page, as PNG and SVG.

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::{BitMapBackend, IntoDrawingArea, SVGBackend};
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, FINENESS, Lettering, Plotter};
use super::marks::Area;
use super::panel::Placed;
use super::{Figure, font};

const WIDTH: f64 = 960.0;
const TITLE_HEIGHT: f64 = 42.0;

/// A figure's two files.
pub(crate) struct Picture {
    pub png: Vec<u8>,
    pub svg: String,
}

struct Page<'a> {
    title: &'a str,
    panels: Vec<Placed<'a>>,
    height: f64,
}

fn fine(length: f64) -> usize {
    (length * FINENESS).round() as usize
}

impl Figure {
    pub fn render(&self) -> Picture {
        let (columns, width) = (self.columns, WIDTH / self.columns as f64);
        let place = |index: usize, inset| {
            let (left, top) = (
                (index % columns) as f64 * width,
                TITLE_HEIGHT + (index / columns) as f64 * self.panel_height,
            );
            Placed::new(
                &self.panels[index],
                Area { left, top, right: left + width, bottom: top + self.panel_height },
                inset,
            )
        };
        // Plots in a column share a left edge, and plots in a row share a top.
        let insets: Vec<_> =
            (0..self.panels.len()).map(|index| place(index, (0.0, 0.0)).inset()).collect();
        let aligned = |index: usize| {
            let left = insets
                .iter()
                .skip(index % columns)
                .step_by(columns)
                .map(|inset| inset.0)
                .fold(0.0, f64::max);
            let top = insets
                .iter()
                .skip(index / columns * columns)
                .take(columns)
                .map(|inset| inset.1)
                .fold(0.0, f64::max);
            place(index, (left, top))
        };
        let height = TITLE_HEIGHT + self.panels.len().div_ceil(columns) as f64 * self.panel_height;
        let page = Page {
            title: &self.title,
            panels: (0..self.panels.len()).map(aligned).collect(),
            height,
        };
        let (png, svg) = rayon::join(|| page.png(), || page.svg());
        Picture { png, svg }
    }
}

impl Page<'_> {
    fn draw(&self, canvas: &dyn Canvas) {
        canvas.text(
            &font::fitted(self.title, 17.0, WIDTH - 24.0),
            Lettering::new((12.0, 22.0), 17.0, HPos::Left),
        );
        self.panels.iter().for_each(|panel| panel.draw(canvas));
    }

    /// The bitmap is drawn at twice its size and averaged down, which smooths every edge.
    fn png(&self) -> Vec<u8> {
        let (width, height) = (fine(WIDTH), fine(self.height));
        let mut pixels = vec![255; 3 * width * height];
        for (area, image) in self.panels.iter().flat_map(Placed::images) {
            let resized = image.resized(fine(area.width()), fine(area.height()));
            for (y, row) in (fine(area.top)..).zip(resized.chunks(3 * fine(area.width()))) {
                pixels[3 * (y * width + fine(area.left))..][..row.len()].copy_from_slice(row);
            }
        }
        let area = BitMapBackend::with_buffer(&mut pixels, (width as u32, height as u32))
            .into_drawing_area();
        self.draw(&Plotter { area, is_bitmap: true });
        let mut halved = Vec::with_capacity(pixels.len() / 4);
        for rows in pixels.chunks_exact(6 * width) {
            for (a, b) in rows[..3 * width].chunks_exact(6).zip(rows[3 * width..].chunks_exact(6)) {
                halved.extend([0, 1, 2].map(|k| {
                    ((u16::from(a[k])
                        + u16::from(a[k + 3])
                        + u16::from(b[k])
                        + u16::from(b[k + 3])
                        + 2)
                        / 4) as u8
                }));
            }
        }
        encode_png(&halved, width / 2, height / 2)
    }

    fn svg(&self) -> String {
        let (width, height) = (fine(WIDTH), fine(self.height));
        let mut drawn = String::new();
        let area =
            SVGBackend::with_string(&mut drawn, (width as u32, height as u32)).into_drawing_area();
        self.draw(&Plotter { area, is_bitmap: false });
        // Our own opening tag scales the fine units back to pixels.
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{WIDTH}\" height=\"{}\" \
             viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n",
            self.height
        );
        for (area, image) in self.panels.iter().flat_map(Placed::images) {
            let (columns, rows) = (area.width() as usize, area.height() as usize);
            let data =
                BASE64_STANDARD.encode(encode_png(&image.resized(columns, rows), columns, rows));
            let [x, y, width, height] =
                [area.left, area.top, area.width(), area.height()].map(fine);
            svg += &format!(
                "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" xlink:href=\"data:image/png;base64,{data}\"/>\n"
            );
        }
        svg + &drawn.split_once('\n').unwrap_or_default().1.replace(" opacity=\"1\"", "")
    }
}

fn encode_png(rgb: &[u8], width: usize, height: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_deflate_compression(png::DeflateCompression::Level(3));
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(rgb));
    written.expect("the pixels fill the size, and memory takes any write");
    bytes
}
