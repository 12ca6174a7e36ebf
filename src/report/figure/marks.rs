//! Drawing one mark, in a panel or as its sample in the legend.

use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Lettering};
use super::clip::{between, is_within, pieces, within_polygon};
use super::{Color, Mark, WHITE, Xy};

const LINE_WIDTH: f64 = 1.6;
/// The length of an arrow's head, in pixels.
const HEAD: f64 = 9.0;

/// A rectangle of the page.
#[derive(Debug, Clone, Copy)]
pub(super) struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    pub fn width(self) -> f64 {
        self.right - self.left
    }

    pub fn height(self) -> f64 {
        self.bottom - self.top
    }

    /// The place at these shares of the width and height, from the bottom left.
    pub fn at(self, x: f64, y: f64) -> Xy {
        (self.left + x * self.width(), self.bottom - y * self.height())
    }

    /// The corners, with the first once more at the end.
    pub fn outline(self) -> [Xy; 5] {
        [
            self.at(0.0, 0.0),
            self.at(1.0, 0.0),
            self.at(1.0, 1.0),
            self.at(0.0, 1.0),
            self.at(0.0, 0.0),
        ]
    }
}

impl Mark {
    /// Draws the part of the mark that `place` puts inside `area`.
    pub(super) fn draw(
        &self,
        canvas: &dyn Canvas,
        color: Color,
        area: Area,
        place: &dyn Fn(Xy) -> Xy,
    ) {
        let outline = &area.outline()[..4];
        let placed = |points: &[Xy]| points.iter().copied().map(place).collect::<Vec<_>>();
        let shown =
            |points: &[Xy]| placed(points).into_iter().filter(|&point| is_within(point, outline));
        let solid = |line: &[Xy]| {
            pieces(line, outline).iter().for_each(|piece| canvas.line(piece, LINE_WIDTH, color))
        };
        let dashed = |line: &[Xy]| {
            pieces(line, outline).iter().for_each(|piece| dashes(canvas, piece, color))
        };
        match self {
            Self::Line(points) => solid(&placed(points)),
            Self::Dashes(points) => dashed(&placed(points)),
            Self::Heavy(points) => pieces(&placed(points), outline)
                .iter()
                .for_each(|piece| canvas.line(piece, 2.0 * LINE_WIDTH, color)),
            Self::Arrow(points) => {
                let line = placed(points);
                solid(&line);
                if let [.., from, tip] = line[..] {
                    let (dx, dy) = (tip.0 - from.0, tip.1 - from.1);
                    let share = HEAD / dx.hypot(dy);
                    let barb = |side: f64| {
                        (tip.0 - share * (dx + side * dy), tip.1 - share * (dy - side * dx))
                    };
                    // An arrow that points at the reader has no room for a head.
                    if share < 1.0 && is_within(tip, outline) {
                        canvas.shape(&[tip, barb(0.4), barb(-0.4)], color);
                    }
                }
            }
            Self::Text(at, text) => shown(&[*at])
                .for_each(|at| canvas.text(text, Lettering::new(at, 13.5, HPos::Center))),
            Self::Level(y) => dashed(&[area.left, area.right].map(|x| (x, place((1.0, *y)).1))),
            Self::Upright(x) => dashed(&[area.top, area.bottom].map(|y| (place((*x, 1.0)).0, y))),
            Self::Dots(points, radius) => {
                shown(points).for_each(|point| canvas.dot(point, *radius, color))
            }
            Self::Rings(points) => shown(points).for_each(|point| {
                canvas.dot(point, 4.7, color);
                canvas.dot(point, 3.0, WHITE);
            }),
            Self::ErrorBars(bars) => {
                for &((x, y), half) in bars {
                    let ends = placed(&[(x, y - half), (x, y + half)]);
                    solid(&ends);
                    ends.iter().for_each(|&(x, y)| solid(&[(x - 4.0, y), (x + 4.0, y)]));
                    shown(&[(x, y)]).for_each(|point| canvas.dot(point, 2.7, color));
                }
            }
            Self::Shapes(shapes) => {
                let cut = shapes.iter().map(|shape| within_polygon(placed(shape), outline));
                cut.filter(|shape| shape.len() > 2).for_each(|shape| canvas.shape(&shape, color));
            }
        }
    }

    /// A mark of the same kind within the unit square.
    pub(super) fn sample(&self) -> Self {
        let (across, middle) = (vec![(0.0, 0.5), (1.0, 0.5)], vec![(0.5, 0.5)]);
        match self {
            Self::Line(_) => Self::Line(across),
            Self::Dashes(_) | Self::Level(_) | Self::Upright(_) => Self::Dashes(across),
            Self::Heavy(_) => Self::Heavy(across),
            Self::Arrow(_) => Self::Arrow(across),
            Self::Text(_, text) => Self::Text(middle[0], text),
            Self::Dots(_, radius) => Self::Dots(middle, radius.max(3.0)),
            Self::Rings(_) => Self::Rings(middle),
            Self::ErrorBars(_) => Self::ErrorBars(vec![((0.5, 0.5), 0.45)]),
            Self::Shapes(_) => Self::bars([((0.2, 0.1), (0.8, 0.9))]),
        }
    }
}

fn dashes(canvas: &dyn Canvas, line: &[Xy], color: Color) {
    const DASH: f64 = 5.0;
    // How far along the line the pen is, counted in dashes and gaps.
    let mut travelled = 0.0_f64;
    for ends in line.windows(2) {
        let (start, length) =
            (travelled, (ends[1].0 - ends[0].0).hypot(ends[1].1 - ends[0].1) / DASH);
        while travelled < start + length {
            let next = (travelled.floor() + 1.0).min(start + length);
            if travelled % 2.0 < 1.0 {
                canvas.line(
                    &[travelled, next].map(|at| between(ends[0], ends[1], (at - start) / length)),
                    1.3,
                    color,
                );
            }
            travelled = next;
        }
    }
}
