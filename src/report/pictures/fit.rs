//! The measurements over the model, what is left, and how the keys depend on each other.

use std::collections::BTreeMap;

use crate::analysis::range;
use crate::report::figure::{
    BLUE, Figure, GREY, Heat, INK, Mark, ORANGE, Palette, Panel, RED, Scale, thinned,
};
use crate::study::{Fitted, Residual};
use crate::words::percent;

/// At most this many passes get a panel, and a panel this many dots.
const MOST_PANELS: usize = 12;
const MOST_DOTS: usize = 3000;

const BINS: usize = 41;

pub(crate) fn figures(name: &str, fitted: &Fitted) -> Vec<Figure> {
    let correlations = (fitted.estimates.len() > 1).then(|| correlations(name, fitted));
    [passes(name, fitted), residuals(name, fitted)].into_iter().chain(correlations).collect()
}

fn passes(name: &str, fitted: &Fitted) -> Figure {
    let mut all: BTreeMap<(usize, usize), Vec<&Residual>> = BTreeMap::new();
    fitted
        .residuals
        .iter()
        .for_each(|row| all.entry((row.pass, row.detector)).or_default().push(row));
    let panel = |(&(pass, detector), rows): (&(usize, usize), &Vec<&Residual>)| {
        let names =
            [("Pass", fitted.passes.get(pass)), ("detector", fitted.detectors.get(detector))];
        let title: Vec<String> = names
            .into_iter()
            .filter_map(|(word, name)| Some(format!("{word} {}", name?)))
            .collect();
        one_pass(rows).titled(title.join(", "))
    };
    let step = all.len().div_ceil(MOST_PANELS);
    let some = if step > 1 {
        format!(", for one in {step} of {} passes and detectors", all.len())
    } else {
        String::new()
    };
    let caption = "Each is taken against the mean of its model. A spike that lies beyond the scale is drawn at its edge.";
    let mut figure = Figure::new(
        "fit",
        format!("{name}: measurements over the fitted model{some}"),
        caption,
        all.iter().step_by(step).map(panel).collect(),
    );
    figure.panel_height = figure.panel_height.min(if all.len() > 2 { 270.0 } else { 470.0 });
    figure
}

/// A number that a row can be plotted against.
type Measure = fn(&Residual) -> f64;

fn one_pass(rows: &[&Residual]) -> Panel {
    let measures: [(&str, Measure); 3] = [
        ("Sun elevation (°)", |row| row.sun.elevation_deg),
        ("Sun azimuth (°)", |row| row.sun.azimuth_deg),
        ("Line of the table", |row| row.line as f64),
    ];
    let is_steady = |measure: Measure| {
        let steps = || rows.windows(2).map(|pair| measure(pair[1]) - measure(pair[0]));
        // A little noise in an angle does not make a pass turn back.
        steps().sum::<f64>().abs() > 0.5 * steps().map(f64::abs).sum::<f64>()
    };
    let span = |measure: Measure| {
        Some(range(rows.iter().map(|row| measure(row)))).map_or(0.0, |(low, high)| high - low)
    };
    let widest = measures[usize::from(span(measures[1].1) > span(measures[0].1))];
    let (label, x) = if is_steady(widest.1) { widest } else { measures[2] };
    let mean = rows.iter().map(|row| row.model).sum::<f64>() / rows.len() as f64;
    let y = |value: f64| 100.0 * (value / mean - 1.0);
    let kept = || rows.iter().filter(|row| !row.is_spike);
    let (low, high) =
        range(kept().map(|row| y(row.measured)).chain(rows.iter().map(|row| y(row.model))));
    let dots =
        kept().step_by(rows.len().div_ceil(MOST_DOTS / 4)).map(|row| (x(row), y(row.measured)));
    let spikes = rows
        .iter()
        .filter(|row| row.is_spike)
        .take(MOST_DOTS / 4)
        .map(|row| (x(row), y(row.measured).max(low).min(high)));
    Panel::new(Scale::new(label), Scale::new("Ripple (%)"))
        .with(Mark::Line(thinned(rows.len(), |k| (x(rows[k]), y(rows[k].model)))), ORANGE, "Model")
        .with(Mark::Dots(dots.collect(), 1.7), INK, "Measured")
        .with(Mark::Rings(spikes.collect()), RED, "Spike")
}

fn residuals(name: &str, fitted: &Fitted) -> Figure {
    let kept = || fitted.residuals.iter().filter(|row| !row.is_spike);
    let against = |label: &str, x: Measure| {
        let dots = kept()
            .step_by(fitted.residuals.len().div_ceil(MOST_DOTS))
            .map(|row| (x(row), row.residual_percent));
        Panel::new(Scale::new(label), Scale::new("Residual (%)"))
            .with(Mark::Dots(dots.collect(), 1.5), BLUE, "")
            .with(Mark::Level(0.0), GREY, "")
    };
    let rms = fitted.residual_after_percent.max(1e-12);
    let (mut counts, width) = ([0.0; BINS], 10.0 * rms / BINS as f64);
    kept().for_each(|row| {
        counts[((row.residual_percent / width + BINS as f64 / 2.0) as usize).min(BINS - 1)] += 1.0
    });
    let place = |bin: f64| (bin - BINS as f64 / 2.0) * width;
    let bars = (0..BINS)
        .map(|bin| ((place(bin as f64 + 0.05), 0.0), (place(bin as f64 + 0.95), counts[bin])));
    let height = kept().count() as f64 * width / (rms * std::f64::consts::TAU.sqrt());
    let bell = (0..=4 * BINS)
        .map(|step| place(step as f64 / 4.0))
        .map(|x| (x, height * (-0.5 * (x / rms).powi(2)).exp()));
    let panels = vec![
        against("Line of the table", |row| row.line as f64),
        Panel::new(Scale::new("Residual (%)"), Scale::new("Measurements"))
            .with(Mark::bars(bars), BLUE, "")
            .with(Mark::Line(bell.collect()), ORANGE, "Normal noise of that rms"),
        against("Sun elevation (°)", |row| row.sun.elevation_deg),
        against("Sun azimuth (°)", |row| row.sun.azimuth_deg),
    ];
    let caption = "The measurements less the model, without the spikes. A good fit leaves only noise, with no pattern in any panel.";
    let mut figure = Figure::new(
        "fit_residuals",
        format!("{name}: residuals, {} rms", percent(fitted.residual_after_percent)),
        caption,
        panels,
    );
    figure.panel_height = 320.0;
    figure
}

fn correlations(name: &str, fitted: &Fitted) -> Figure {
    let count = fitted.estimates.len();
    let numbered = fitted
        .estimates
        .iter()
        .enumerate()
        .rev()
        .map(|(index, it)| format!("{}: {}", index + 1, it.key));
    let mut panel = Panel::new(
        Scale::new("Key, by its number")
            .named((1..=count).map(|number| number.to_string()).collect()),
        Scale::new("").named(numbered.collect()),
    );
    panel.heat = Some(Heat::new(
        count,
        fitted.correlations.iter().rev().flatten().copied().collect(),
        "Correlation",
        Palette::Signed,
    ));
    let caption = "Near ±1, one key can stand in for another, and each by itself is poorly known.";
    Figure::new(
        "fit_correlations",
        format!("{name}: correlations of the fitted keys"),
        caption,
        vec![panel],
    )
}
