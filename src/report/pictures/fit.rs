//! The measurements over the model, what is left, and how the keys depend on each other.

use std::collections::BTreeMap;

use crate::analysis::{Trend, range};
use crate::formatting::percent;
use crate::report::figure::{
    BLUE, Figure, GREY, Heat, INK, Mark, ORANGE, Palette, Panel, RED, Scale, thinned,
};
use crate::sorting::Sort;
use crate::study::{Fitted, Residual};

/// At most this many passes get a panel, and a panel this many dots.
const MOST_PANELS: usize = 12;
const MOST_DOTS: usize = 3000;

const BINS: usize = 41;

/// The cosine law is a parabola over one pass, to well under any ripple.
const TREND_DEGREE: usize = 2;

pub(crate) fn figures(name: &str, fitted: &Fitted) -> Vec<Figure> {
    let correlations = (fitted.estimates.len() > 1).then(|| correlations(name, fitted));
    [passes(name, fitted), residuals(name, fitted)].into_iter().chain(correlations).collect()
}

/// A pass, a detector and the bits of a wavelength.
type Series = (usize, usize, Option<u64>);

fn passes(name: &str, fitted: &Fitted) -> Figure {
    let mut all: BTreeMap<Series, Vec<&Residual>> = BTreeMap::new();
    fitted.residuals.iter().for_each(|row| {
        all.entry((row.pass, row.detector, row.wavelength_nm.map(f64::to_bits)))
            .or_default()
            .push(row)
    });
    let panel = |(&(pass, detector, _), rows): (&Series, &Vec<&Residual>)| {
        let names =
            [("Pass", fitted.passes.get(pass)), ("detector", fitted.detectors.get(detector))];
        let title: Vec<String> = names
            .into_iter()
            .filter_map(|(word, name)| Some(format!("{word} {}", name?)))
            .chain(
                rows[0].wavelength_nm.map(|band| format!("{} nm", crate::formatting::exact(band))),
            )
            .collect();
        one_pass(rows.clone(), title)
    };
    let step = all.len().div_ceil(MOST_PANELS);
    let some = if step > 1 {
        format!(", for one in {step} of {} passes and detectors", all.len())
    } else {
        String::new()
    };
    let caption = "Both are divided by the model's mean, or by its quadratic trend where that would hide the ripple. \
                   A spike that lies beyond the scale is drawn at its edge.";
    let mut figure = Figure::new(
        "fit",
        format!("{name}: measurements over the fitted model{some}"),
        caption,
        all.iter().step_by(step).map(panel).collect(),
    );
    figure.panel_height = figure.panel_height.min(if all.len() > 2 { 290.0 } else { 470.0 });
    figure
}

/// A number that a row can be plotted against.
type Measure = fn(&Residual) -> f64;

/// Puts a pass's rows in order, and returns what to plot them against: the angle that changes most,
/// unless the Sun turns back in it.
fn abscissa(rows: &mut [&Residual]) -> (&'static str, Measure) {
    let angles: [(&str, Measure); 2] = [
        ("Sun elevation (°)", |row| row.sun.elevation_deg),
        ("Sun azimuth (°)", |row| row.sun.azimuth_deg),
    ];
    let [up, across] = angles.map(|(_, angle)| {
        let (low, high) = range(rows.iter().map(|row| angle(row)));
        high - low
    });
    let widest = angles[usize::from(across > up)];
    let given: (&str, Measure) = if rows.iter().all(|row| row.time_s.is_some()) {
        ("Time (s)", |row| row.time_s.unwrap_or_default())
    } else {
        ("Line of the table", |row| row.line as f64)
    };
    let mut travel_by = |measure: Measure| {
        rows.order_by(|a, b| measure(a).total_cmp(&measure(b)));
        let step = |pair: &[&Residual]| angles.map(|(_, angle)| angle(pair[1]) - angle(pair[0]));
        rows.windows(2).map(step).map(|[up, across]| up.hypot(across)).sum::<f64>()
    };
    // Sorted by an angle in which it turns back, the Sun zigzags between the two legs.
    if travel_by(given.1) * 1.5 > travel_by(widest.1) {
        return widest;
    }
    travel_by(given.1);
    given
}

/// The model's smooth trend if that is larger than the ripple about it, as the cosine law makes it.
fn dominant_trend(x: &[f64], model: &[f64]) -> Option<Trend> {
    let distinct = x.chunk_by(|a, b| a == b).count();
    let trend = (distinct > 3 * TREND_DEGREE).then(|| Trend::fit(x, model, TREND_DEGREE))?;
    let (low, high) = range(model.iter().zip(&trend.fitted).map(|(value, fit)| value / fit));
    let is_lit = trend.fitted.iter().all(|&fit| fit > 0.0);
    (is_lit && trend.size_percent() > 100.0 * (high - low)).then_some(trend)
}

fn one_pass(mut rows: Vec<&Residual>, mut title: Vec<String>) -> Panel {
    let (label, x) = abscissa(&mut rows);
    let (places, model): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (x(row), row.model)).unzip();
    let trend = dominant_trend(&places, &model);
    title.extend(
        trend.as_ref().map(|it| format!("{} trend divided out", percent(it.size_percent()))),
    );
    let trend = trend.unwrap_or_else(|| Trend::fit(&places, &model, 0));
    let point = |k: usize, value: f64| (places[k], 100.0 * (value / trend.fitted[k] - 1.0));
    let (measured, modelled) = (|k: usize| point(k, rows[k].measured), |k| point(k, model[k]));
    let (spikes, kept): (Vec<usize>, Vec<usize>) = (0..rows.len()).partition(|&k| rows[k].is_spike);
    let shown = kept.iter().map(|&k| measured(k)).chain((0..rows.len()).map(modelled));
    let (low, high) = range(shown.map(|(_, y)| y));
    let dots = kept.into_iter().step_by(rows.len().div_ceil(MOST_DOTS / 4)).map(measured);
    let spikes = spikes.into_iter().take(MOST_DOTS / 4).map(measured);
    Panel::new(Scale::new(label), Scale::new("Ripple (%)"))
        .titled(title.join(", "))
        .with(Mark::Line(thinned(rows.len(), modelled)), ORANGE, "Model")
        .with(Mark::Dots(dots.collect(), 1.7), INK, "Measured")
        .with(Mark::Rings(spikes.map(|(x, y)| (x, y.max(low).min(high))).collect()), RED, "Spike")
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
