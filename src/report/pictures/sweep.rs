//! A sweep's landscape, and its Pareto front.

use super::map::{cells, rising};
use super::{PEAK_TO_PEAK, TRANSMITTANCE};
use crate::config::{Axis, number, to_text};
use crate::report::figure::{
    BLUE, Figure, GREEN, GREY, Heat, Mark, PALE, Palette, Panel, RED, SKY, Scale, Xy,
};
use crate::report::sweep_summary::{Plane, Profile, Ranked, SweepSummary};
use crate::study::grid::Grid;

/// At most this many keys get a panel of their own.
const MOST_PROFILES: usize = 12;

pub(crate) fn figures(name: &str, grid: &Grid, summary: &SweepSummary) -> Vec<Figure> {
    let mut figures = if summary.planes.is_empty() {
        vec![one_key(name, grid, summary)]
    } else {
        vec![pairs_of_keys(name, grid, summary), each_key(name, grid, summary)]
    };
    figures.push(pareto(name, summary));
    figures
}

/// Rings the quietest design, if any is sound.
fn with_best(
    panel: Panel,
    summary: &SweepSummary,
    place: &dyn Fn(&Ranked) -> Xy,
    labelled: bool,
) -> Panel {
    let Some(best) = summary.best.first() else { return panel };
    let label = labelled.then(|| format!("Quietest: {}", best.scores.jitter_text()));
    panel.with(Mark::Rings(vec![place(best)]), RED, label.unwrap_or_default())
}

fn one_key(name: &str, grid: &Grid, summary: &SweepSummary) -> Figure {
    let line = Along { grid, profile: &summary.profiles[0] };
    let light = line.mark(|ranked| ranked.scores.mean_transmittance);
    let mut panels = profile_panels(grid, summary);
    panels.push(Panel::new(line.scale(), Scale::new(TRANSMITTANCE)).with(light, BLUE, ""));
    let caption = "A gap in a line is a design that is impossible, undersampled or inexact.";
    Figure::new("sweep", format!("{name}: jitter and transmittance"), caption, panels)
        .stacked(320.0)
}

fn each_key(name: &str, grid: &Grid, summary: &SweepSummary) -> Figure {
    let title = format!("{name}: each key, with the rest at their best");
    let caption = "For each value of one key, the quietest design over all the other keys.";
    Figure::new("sweep_best", title, caption, profile_panels(grid, summary))
}

/// The least jitter along each key. The first panel has the legend.
fn profile_panels(grid: &Grid, summary: &SweepSummary) -> Vec<Panel> {
    let panel = |(index, profile): (usize, &Profile)| {
        let line = Along { grid, profile };
        let label = |text: &str| if index == 0 { text.to_owned() } else { String::new() };
        let place = |ranked: &Ranked| (line.x(ranked), ranked.jitter());
        let unsound = profile.undersampled.iter().zip(&profile.best);
        let unsound =
            unsound.filter_map(|(unsound, best)| unsound.as_ref().filter(|_| best.is_none()));
        let panel = Panel::new(line.scale(), Scale::new("Jitter (%)").including(0.0))
            .with(line.mark(Ranked::jitter), BLUE, label("Peak to peak"))
            .with(line.mark(|ranked| ranked.scores.jitter_rms_percent), GREEN, label("Rms"))
            .with(Mark::Dots(unsound.map(place).collect(), 2.5), GREY, "Undersampled or inexact");
        with_best(panel, summary, &place, index == 0)
    };
    summary.profiles.iter().enumerate().take(MOST_PROFILES).map(panel).collect()
}

/// Heat maps on one colour scale. The first has the legend.
fn pairs_of_keys(name: &str, grid: &Grid, summary: &SweepSummary) -> Figure {
    let jitters = summary.planes.iter().flat_map(|plane| plane.jitter.clone()).collect();
    let all = Heat::new(1, jitters, PEAK_TO_PEAK, Palette::Rising);
    let panel = |(index, plane): (usize, &Plane)| {
        let mut panel = plane_panel(grid, plane, &all);
        if index == 0 && all.values.iter().any(|value| value.is_nan()) {
            panel = panel.noting(PALE, "No sound design");
        }
        let at = |ranked: &Ranked, axis: usize| {
            let step = grid.steps(ranked.design)[axis];
            grid.axes()[axis].steps().map_or(step as f64, |steps| steps.at(step))
        };
        let place = |ranked: &Ranked| (at(ranked, plane.axes[0]), at(ranked, plane.axes[1]));
        with_best(panel, summary, &place, index == 0)
    };
    let panels: Vec<Panel> = summary.planes.iter().enumerate().map(panel).collect();
    let title = if panels.len() == 1 {
        "jitter over both keys"
    } else {
        "least jitter over each pair of keys, with the rest at their best"
    };
    Figure::new("sweep", format!("{name}: {title}"), "Dark is quiet.", panels)
}

fn plane_panel(grid: &Grid, plane: &Plane, colors: &Heat) -> Panel {
    let axes = plane.axes.map(|axis| &grid.axes()[axis]);
    let [x, y] = axes.map(|axis| {
        axis.steps().map_or_else(|| by_name(axis), |steps| cells(axis.key.name, steps))
    });
    let (columns, rows) = (plane.columns, plane.jitter.len() / plane.columns);
    let cell = |k: usize| {
        plane.jitter[rising(axes[1].steps(), k / columns, rows) * columns
            + rising(axes[0].steps(), k % columns, columns)]
    };
    let jitters = (0..plane.jitter.len()).map(cell).collect();
    let mut panel = Panel::new(x, y);
    panel.heat =
        Some(Heat::new(columns, jitters, PEAK_TO_PEAK, Palette::Rising).colored_as(colors));
    panel
}

fn pareto(name: &str, summary: &SweepSummary) -> Figure {
    let place = |ranked: &Ranked| (ranked.scores.mean_transmittance, ranked.jitter());
    let [cloud, front] = [&summary.cloud, &summary.front]
        .map(|designs| designs.iter().map(place).collect::<Vec<_>>());
    let is_wide = summary.best.first().is_some_and(|best| {
        best.jitter() > 1e-6 && cloud.iter().any(|point| point.1 > 10.0 * best.jitter())
    });
    let jitter = Scale::new(PEAK_TO_PEAK);
    let jitter = if is_wide { jitter.log() } else { jitter.including(0.0) };
    let mut panel = Panel::new(Scale::new(TRANSMITTANCE), jitter)
        .with(Mark::Dots(cloud, 2.4), SKY, "Designs")
        .with(Mark::Line(front.clone()), BLUE, "Pareto front")
        .with(Mark::Dots(front, 3.0), BLUE, "");
    if summary.best.is_empty() {
        panel = panel.titled("No design is both possible and sampled well enough");
    }
    let title = format!("{name}: jitter against transmittance");
    let caption = "Left of the quietest design, the front is the price of more attenuation. Right of it, that of more light.";
    Figure::new("pareto", title, caption, vec![with_best(panel, summary, &place, true)])
}

fn by_name(axis: &Axis) -> Scale {
    Scale::new(axis.key.name).named((0..axis.len()).map(|step| to_text(&axis.at(step))).collect())
}

/// A profile's designs against their key.
struct Along<'a> {
    grid: &'a Grid,
    profile: &'a Profile,
}

impl Along<'_> {
    fn axis(&self) -> &Axis {
        &self.grid.axes()[self.profile.axis]
    }

    fn is_numeric(&self) -> bool {
        number(&self.axis().at(0)).is_some()
    }

    fn scale(&self) -> Scale {
        let (axis, plain) = (self.axis(), Scale::new(self.axis().key.name));
        let ends = [0, axis.len() - 1]
            .into_iter()
            .filter_map(|step| number(&axis.at(step)).filter(|x| x.abs() < 1e100));
        if self.is_numeric() { ends.fold(plain, Scale::including) } else { by_name(axis) }
    }

    fn x(&self, ranked: &Ranked) -> f64 {
        let step = self.grid.steps(ranked.design)[self.profile.axis];
        number(&self.axis().at(step)).filter(|_| self.is_numeric()).unwrap_or(step as f64)
    }

    /// A line along a range, and dots for words, short lists and lone designs.
    fn mark(&self, y: impl Fn(&Ranked) -> f64) -> Mark {
        let point = |best: &Option<Ranked>| {
            best.map_or((f64::NAN, f64::NAN), |best| (self.x(&best), y(&best)))
        };
        let points: Vec<Xy> = self.profile.best.iter().map(point).collect();
        let in_order = self.is_numeric()
            && points.iter().map(|point| point.0).filter(|x| !x.is_nan()).is_sorted();
        let joined = points.windows(2).any(|pair| (pair[0].0 + pair[1].0).is_finite());
        if joined && (self.axis().steps().is_some() || in_order) {
            Mark::Line(points)
        } else {
            Mark::Dots(points, 4.0)
        }
    }
}
