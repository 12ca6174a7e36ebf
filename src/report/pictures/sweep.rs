//! A sweep's landscape, and its Pareto front.

use super::map::{cells, rising};
use super::{PEAK_TO_PEAK, TRANSMITTANCE};
use crate::config::{Axis, number, to_text};
use crate::report::digest::{Digest, Plane, Profile, Ranked};
use crate::report::figure::{
    BLUE, Figure, GREEN, GREY, Heat, Mark, PALE, Palette, Panel, RED, SKY, Scale, Xy,
};
use crate::study::grid::Grid;

pub(crate) fn figures(name: &str, grid: &Grid, digest: &Digest) -> Vec<Figure> {
    let best =
        |panel: Panel, place: &dyn Fn(&Ranked) -> Xy, labelled: bool| match digest.best.first() {
            Some(best) => panel.with(
                Mark::Rings(vec![place(best)]),
                RED,
                if labelled {
                    format!("Quietest: {}", best.scores.jitter_text())
                } else {
                    String::new()
                },
            ),
            None => panel,
        };
    let jitter_along = |(index, profile): (usize, &Profile)| {
        let line = Along { grid, profile };
        let label = |text: &str| if index == 0 { text.to_owned() } else { String::new() };
        let sparse = profile
            .undersampled
            .iter()
            .zip(&profile.best)
            .filter(|(_, best)| best.is_none())
            .filter_map(|(sparse, _)| *sparse);
        let panel = Panel::new(line.scale(), Scale::new("Jitter (%)").including(0.0))
            .with(line.mark(Ranked::jitter), BLUE, label("Peak to peak"))
            .with(line.mark(|ranked| ranked.scores.jitter_rms_percent), GREEN, label("Rms"))
            .with(
                Mark::Dots(sparse.map(|ranked| (line.x(&ranked), ranked.jitter())).collect(), 2.5),
                GREY,
                "Undersampled or inexact",
            );
        best(panel, &|ranked| (line.x(ranked), ranked.jitter()), index == 0)
    };
    let mut profiles: Vec<Panel> =
        digest.profiles.iter().enumerate().take(12).map(jitter_along).collect();
    let mut figures = Vec::new();
    if digest.planes.is_empty() {
        let line = Along { grid, profile: &digest.profiles[0] };
        profiles.push(Panel::new(line.scale(), Scale::new(TRANSMITTANCE)).with(
            line.mark(|ranked| ranked.scores.mean_transmittance),
            BLUE,
            "",
        ));
        let caption = "A gap in a line is a design that is impossible, undersampled or inexact.";
        figures.push(
            Figure::new("sweep", format!("{name}: jitter and transmittance"), caption, profiles)
                .stacked(320.0),
        );
    } else {
        let all = Heat::new(
            1,
            digest.planes.iter().flat_map(|plane| plane.jitter.clone()).collect(),
            PEAK_TO_PEAK,
            Palette::Rising,
        );
        let heat = |(index, plane): (usize, &Plane)| {
            let axes = plane.axes.map(|axis| &grid.axes()[axis]);
            let [x, y] = axes.map(|axis| {
                axis.steps().map_or_else(|| by_name(axis), |steps| cells(axis.key.name, steps))
            });
            let (columns, rows) = (plane.columns, plane.jitter.len() / plane.columns);
            let cell = |k: usize| {
                plane.jitter[rising(axes[1].steps(), k / columns, rows) * columns
                    + rising(axes[0].steps(), k % columns, columns)]
            };
            let mut panel = Panel::new(x, y);
            panel.heat = Some(
                Heat::new(
                    columns,
                    (0..plane.jitter.len()).map(cell).collect(),
                    PEAK_TO_PEAK,
                    Palette::Rising,
                )
                .colored_as(&all),
            );
            if index == 0 && all.values.iter().any(|value| value.is_nan()) {
                panel = panel.noting(PALE, "No sound design");
            }
            let at = |ranked: &Ranked, k: usize| {
                let step = grid.steps(ranked.design)[plane.axes[k]];
                axes[k].steps().map_or(step as f64, |steps| steps.at(step))
            };
            best(panel, &|ranked| (at(ranked, 0), at(ranked, 1)), index == 0)
        };
        let panels: Vec<Panel> = digest.planes.iter().enumerate().map(heat).collect();
        let title = if panels.len() == 1 {
            "jitter over both keys"
        } else {
            "least jitter over each pair of keys, with the rest at their best"
        };
        let caption = "Dark is quiet.";
        figures.push(Figure::new("sweep", format!("{name}: {title}"), caption, panels));
        let caption = "For each value of one key, the quietest design over all the other keys.";
        figures.push(Figure::new(
            "sweep_best",
            format!("{name}: each key, with the rest at their best"),
            caption,
            profiles,
        ));
    }
    let place = |ranked: &Ranked| (ranked.scores.mean_transmittance, ranked.jitter());
    let [cloud, front] =
        [&digest.cloud, &digest.front].map(|designs| designs.iter().map(place).collect::<Vec<_>>());
    let is_wide = digest.best.first().is_some_and(|best| {
        best.jitter() > 1e-6 && cloud.iter().any(|point| point.1 > 10.0 * best.jitter())
    });
    let panel = Panel::new(
        Scale::new(TRANSMITTANCE),
        if is_wide {
            Scale::new(PEAK_TO_PEAK).log()
        } else {
            Scale::new(PEAK_TO_PEAK).including(0.0)
        },
    )
    .with(Mark::Dots(cloud, 2.4), SKY, "Designs")
    .with(Mark::Line(front.clone()), BLUE, "Pareto front")
    .with(Mark::Dots(front, 3.0), BLUE, "");
    let panel = if digest.best.is_empty() {
        panel.titled("No design is both possible and sampled well enough")
    } else {
        panel
    };
    let caption = "Left of the quietest design, the front is the price of more attenuation. Right of it, that of more light.";
    figures.push(Figure::new(
        "pareto",
        format!("{name}: jitter against transmittance"),
        caption,
        vec![best(panel, &place, true)],
    ));
    figures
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
