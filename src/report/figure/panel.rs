//! Laying out one panel, and drawing its frame, ticks, labels and legend.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Lettering};
use super::heat::Image;
use super::marks::Area;
use super::ticks::{Span, TICK_SIZE, Ticks};
use super::{GREY, Panel, Scale, Xy, font};

const LABEL_SIZE: f64 = 13.5;
const LEGEND_ROW: f64 = 20.0;
const SAMPLE_WIDTH: f64 = 24.0;

/// How far a plot's edges are inside those of its cell, in pixels.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Inset {
    pub left: f64,
    pub top: f64,
    pub right: f64,
}

/// A panel with its place on the page.
pub(super) struct Placed<'a> {
    panel: &'a Panel,
    cell: Area,
    plot: Area,
    /// The part of it within the ranges that were asked for, which equal units may widen.
    filled: Area,
    x: Span,
    y: Span,
    /// Each labelled mark's index and the start of its entry.
    legend: Vec<(usize, Xy)>,
}

fn widest(ticks: &Ticks) -> f64 {
    ticks.iter().map(|(_, label)| font::width(label, TICK_SIZE)).fold(0.0, f64::max)
}

impl<'a> Placed<'a> {
    /// The plot's edges are at least as far into the cell as `inset` says.
    pub fn new(panel: &'a Panel, cell: Area, inset: Inset) -> Self {
        let points = || panel.marks.iter().flat_map(|(mark, ..)| mark.points());
        let (x, y) = (
            Span::new(&panel.x, points().map(|point| point.0)),
            Span::new(&panel.y, points().map(|point| point.1)),
        );
        let labels = widest(&y.ticks_for(&panel.y, cell.height(), false))
            + if panel.equal_units { 8.0 } else { 0.0 };
        let left = cell.left + inset.left.max(labels + 44.0);
        let mut top = cell.top + if panel.title.is_empty() { 6.0 } else { 26.0 };
        let (mut legend, mut pen) = (Vec::new(), f64::INFINITY);
        for (index, (.., label)) in
            panel.marks.iter().enumerate().filter(|(_, (.., label))| !label.is_empty())
        {
            let width = SAMPLE_WIDTH + 6.0 + font::width(label, TICK_SIZE);
            if pen + width > cell.right - 8.0 {
                (pen, top) = (left, top + LEGEND_ROW);
            }
            legend.push((index, (pen, top - LEGEND_ROW / 2.0 - 3.0)));
            pen += width + 16.0;
        }
        top = (top + if panel.top.is_some() { 44.0 } else { 3.0 }).max(cell.top + inset.top);
        let bar = panel.heat.as_ref().map_or(0.0, |heat| {
            44.0 + widest(&heat.span.ticks_for(&heat.scale, cell.height(), false))
        });
        let plot = Area {
            left: left.round(),
            top: top.round(),
            right: (cell.right - inset.right.max(26.0 + bar)).round(),
            bottom: cell.bottom - 54.0,
        };
        let mut placed = Self { panel, cell, plot, filled: plot, x, y, legend };
        if panel.equal_units {
            let per_pixel = ((x.high - x.low) / plot.width()).max((y.high - y.low) / plot.height());
            for (span, length) in [(&mut placed.x, plot.width()), (&mut placed.y, plot.height())] {
                let middle = (span.low + span.high) / 2.0;
                (span.low, span.high) =
                    (middle - per_pixel * length / 2.0, middle + per_pixel * length / 2.0);
            }
            let (left, bottom) = plot.at(placed.x.share(x.low), placed.y.share(y.low));
            let (right, top) = plot.at(placed.x.share(x.high), placed.y.share(y.high));
            let [left, top, right, bottom] = [left, top, right, bottom].map(f64::round);
            placed.filled = Area { left, top, right, bottom };
        }
        placed
    }

    pub fn inset(&self) -> Inset {
        let (plot, cell) = (self.plot, self.cell);
        Inset {
            left: plot.left - cell.left,
            top: plot.top - cell.top,
            right: cell.right - plot.right,
        }
    }

    fn bar(&self) -> Area {
        Area { left: self.plot.right + 14.0, right: self.plot.right + 28.0, ..self.plot }
    }

    /// The heat map and its colour bar.
    pub fn images(&self) -> Vec<(Area, Image)> {
        let (Some(heat), Self { filled, plot, .. }) = (&self.panel.heat, self) else {
            return Vec::new();
        };
        let (width, height) = (filled.width() * heat.extent, filled.height() * heat.extent);
        let [across, up] =
            [width - filled.width(), height - filled.height()].map(|it| (it / 2.0).round());
        let shown = Area {
            left: plot.left.max(filled.left - across),
            top: plot.top.max(filled.top - up),
            right: plot.right.min(filled.right + across),
            bottom: plot.bottom.min(filled.bottom + up),
        };
        let image = heat.image().cropped([shown.width() / width, shown.height() / height]);
        vec![(shown, image), (self.bar(), heat.bar())]
    }

    pub fn draw(&self, canvas: &dyn Canvas) {
        let Self { panel, cell, plot, x, y, .. } = *self;
        let write = |text: &str, room: f64, style: Lettering| {
            canvas.text(&font::fitted(text, style.size, room), style)
        };
        let (x_ticks, y_ticks) = (
            x.ticks_for(&panel.x, plot.width(), true),
            y.ticks_for(&panel.y, plot.height(), false),
        );
        let grid = |scale: &Scale, ends: [Xy; 2]| {
            if panel.heat.is_none() && scale.names.is_empty() {
                canvas.line(&ends, 1.0, RGBColor(233, 233, 233));
            }
        };
        for (value, label) in &x_ticks {
            grid(&panel.x, [0.0, 1.0].map(|end| plot.at(x.share(*value), end)));
            self.tick(canvas, label, plot.at(x.share(*value), 0.0), (0.0, 1.0));
        }
        for (value, label) in &y_ticks {
            grid(&panel.y, [0.0, 1.0].map(|end| plot.at(end, y.share(*value))));
            self.tick(canvas, label, plot.at(0.0, y.share(*value)), (-1.0, 0.0));
        }
        for (mark, color, _) in &panel.marks {
            mark.draw(canvas, *color, plot, &|point| plot.at(x.share(point.0), y.share(point.1)));
        }
        canvas.line(&plot.outline(), 1.0, GREY);
        let middle = plot.at(0.5, 0.5);
        write(
            &panel.title,
            cell.right - plot.left - 8.0,
            Lettering::new((plot.left, cell.top + 12.0), 14.0, HPos::Left),
        );
        write(
            &panel.x.label,
            plot.width() + 40.0,
            Lettering::new((middle.0, plot.bottom + 36.0), LABEL_SIZE, HPos::Center),
        );
        write(
            &panel.y.label,
            plot.height() + 60.0,
            Lettering::upward((cell.left + 18.0, middle.1), LABEL_SIZE),
        );
        if let Some((label, pairs)) = &panel.top {
            write(
                label,
                plot.width(),
                Lettering::new((middle.0, plot.top - 34.0), LABEL_SIZE, HPos::Center),
            );
            self.draw_top_ticks(canvas, pairs);
        }
        if let Some(heat) = &panel.heat {
            canvas.line(&self.bar().outline(), 1.0, GREY);
            for (value, label) in heat.span.ticks_for(&heat.scale, plot.height(), false) {
                self.tick(canvas, &label, self.bar().at(1.0, heat.span.share(value)), (1.0, 0.0));
            }
            write(
                &heat.scale.label,
                plot.height() + 60.0,
                Lettering::upward((cell.right - 18.0, middle.1), LABEL_SIZE),
            );
        }
        for &(index, (left, level)) in &self.legend {
            let (mark, color, label) = &panel.marks[index];
            let area =
                Area { left, top: level - 7.0, right: left + SAMPLE_WIDTH, bottom: level + 7.0 };
            mark.sample().draw(canvas, *color, area, &|point| area.at(point.0, point.1));
            write(
                label,
                cell.right - area.right - 10.0,
                Lettering::new((area.right + 6.0, level), TICK_SIZE, HPos::Left),
            );
        }
    }

    /// A tick that points `outward` from `at`, and its label, which stays inside the cell.
    fn tick(&self, canvas: &dyn Canvas, label: &str, at: Xy, outward: Xy) {
        canvas.line(&[at, (at.0 + 4.0 * outward.0, at.1 + 4.0 * outward.1)], 1.0, GREY);
        let (x, align) = match outward.0 {
            0.0 => (
                at.0.min(self.cell.right - 2.0 - font::width(label, TICK_SIZE) / 2.0),
                HPos::Center,
            ),
            side => (at.0 + 7.0 * side, if side < 0.0 { HPos::Right } else { HPos::Left }),
        };
        canvas.text(label, Lettering::new((x, at.1 + 14.0 * outward.1), TICK_SIZE, align));
    }

    fn draw_top_ticks(&self, canvas: &dyn Canvas, pairs: &[Xy]) {
        let (first, last) = (pairs[0].1, pairs[pairs.len() - 1].1);
        let scale = Scale::new("").between(first.min(last), first.max(last));
        let place = |value: f64| {
            // Rounding may leave a tick just beyond an end.
            let value = value.clamp(first.min(last), first.max(last));
            let after =
                pairs.partition_point(|pair| (value - pair.1) * (last - first) > 0.0).max(1);
            let (from, to) = (pairs[after - 1], pairs[after]);
            let x = from.0 + (to.0 - from.0) * (value - from.1) / (to.1 - from.1);
            self.plot.at(self.x.share(x), 1.0).0
        };
        let span = Span::new(&scale, std::iter::empty());
        for (value, label) in span.ticks_placed(&scale, self.plot.width(), true, &place) {
            self.tick(canvas, &label, (place(value), self.plot.top), (0.0, -1.0));
        }
    }
}
