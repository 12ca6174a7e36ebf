//! A year's figures against the date, and its passes over the ripple.

use chrono::{Datelike, Months, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::STRIPING;
use super::map::ripple_panel;
use crate::formatting::percent;
use crate::pass::Track;
use crate::report::figure::{
    BLUE, Figure, GREEN, GREY, INK, Mark, ORANGE, Panel, RED, SKY, Scale, Xy,
};
use crate::study::{Day, Map, Seasons};

/// The most dates along the axis, passes over the map, and detectors with a line of their own.
const MOST_TICKS: f64 = 13.0;
const MOST_PASSES: usize = 24;
const MOST_DETECTORS: usize = 12;

/// Fewer days than this are drawn as dots, since the figures between them are not known.
const LEAST_JOINED: usize = 40;

pub(crate) fn figures(name: &str, year: &Seasons) -> Vec<Figure> {
    let angle = |label: &str, color, angle: fn(&Day) -> Option<f64>| {
        Panel::new(dates(year), Scale::new(label)).with(series(year, &angle), color, "")
    };
    let mut panels = vec![
        angle("β (°)", ORANGE, |day| day.beta_deg),
        angle("Mid-pass azimuth (°)", GREEN, |day| day.azimuth_deg),
        jitter_panel(year),
        gain_panel(year),
    ];
    panels.extend(year.worst_striping().map(|worst| striping_panel(year, worst)));
    let caption = "One pass at each step. The gain error is the pass's mean transmittance against its trend in β.";
    let seasons = Figure::new("year", format!("{name}: through the seasons"), caption, panels);
    let over_map = year.backdrop.for_picture().map(|map| passes_over(name, year, map));
    [seasons.stacked(220.0)].into_iter().chain(over_map).collect()
}

/// One figure of each day.
fn series(year: &Seasons, figure: &dyn Fn(&Day) -> Option<f64>) -> Mark {
    let point = |day: &Day| (day.elapsed_days, figure(day).unwrap_or(f64::NAN));
    let points = year.days.iter().map(point).collect();
    if year.days.len() < LEAST_JOINED { Mark::Dots(points, 3.0) } else { Mark::Line(points) }
}

/// Rings a figure on its worst day.
fn with_worst(panel: Panel, day: &Day, figure: f64, text: &str) -> Panel {
    let label = format!("Worst, on {}: {text}", day.utc.split('T').next().unwrap_or_default());
    panel.with(Mark::Rings(vec![(day.elapsed_days, figure)]), RED, label)
}

fn jitter_panel(year: &Seasons) -> Panel {
    let jitter = |day: &Day| day.outcome.scores.map(|scores| scores.jitter_peak_to_peak_percent);
    let lost = year.days.iter().filter(|day| day.outcome.scores.is_none());
    let lost = Mark::Dots(lost.map(|day| (day.elapsed_days, 0.0)).collect(), 2.0);
    let panel = Panel::new(dates(year), Scale::new("Peak to peak (%)").including(0.0))
        .with(series(year, &jitter), BLUE, "Jitter")
        .with(lost, GREY, "No usable pass");
    let scores = year.worst().outcome.scores.unwrap_or_default();
    with_worst(panel, year.worst(), scores.jitter_peak_to_peak_percent, &scores.jitter_text())
}

/// Each detector has its own line, since the one with the largest error changes from day to day.
fn gain_panel(year: &Seasons) -> Panel {
    let day = year.worst_gain();
    let (errors, largest) = (&day.gain_errors_percent, day.gain_error_percent.unwrap_or(0.0));
    let worst = errors.iter().position(|&error| error == largest).unwrap_or(0);
    let line =
        |detector: usize| series(year, &|day| day.gain_errors_percent.get(detector).copied());
    let mut panel = Panel::new(dates(year), Scale::new("Gain error (%)"));
    let (worst_label, others_label) = match year.config.bands {
        Some(_) => ("The worst channel", "Other channels"),
        None => ("The worst detector", "Other detectors"),
    };
    let others = (0..errors.len()).filter(|&detector| detector != worst);
    for (index, other) in others.step_by(errors.len().div_ceil(MOST_DETECTORS).max(1)).enumerate() {
        panel = panel.with(line(other), SKY, if index == 0 { others_label } else { "" });
    }
    let label = if errors.len() > 1 { worst_label } else { "Gain error" };
    with_worst(panel.with(line(worst), BLUE, label), day, largest, &percent(largest))
}

fn striping_panel(year: &Seasons, worst: &Day) -> Panel {
    let (line, size) = (series(year, &|day| day.striping_percent), worst.striping_percent);
    let panel = Panel::new(dates(year), Scale::new(STRIPING).including(0.0));
    let size = size.unwrap_or(0.0);
    with_worst(panel.with(line, BLUE, "Striping"), worst, size, &percent(size))
}

fn passes_over(name: &str, year: &Seasons, map: &Map) -> Figure {
    let path = |(_, track): &(usize, Track)| {
        let some = track.positions.iter().step_by(track.positions.len().div_ceil(50));
        some.map(|p| (p.azimuth_deg, p.elevation_deg)).collect::<Vec<Xy>>()
    };
    let (step, worst) = (year.sketches.len().div_ceil(MOST_PASSES), year.worst());
    let some = year
        .sketches
        .iter()
        .step_by(step)
        .flat_map(|sketch| path(sketch).into_iter().chain([(f64::NAN, f64::NAN)]));
    let loudest = year
        .sketches
        .iter()
        .filter(|(day, _)| std::ptr::eq(&year.days[*day], worst))
        .flat_map(path);
    let label = if step > 1 { format!("One pass in {step}") } else { "The passes".to_owned() };
    let panel = ripple_panel(map).with(Mark::Dashes(some.collect()), GREY, label).with(
        Mark::Line(loudest.collect()),
        INK,
        "The worst day's",
    );
    let caption = "At each azimuth, the transmittance's departure from its trend in elevation.";
    Figure::new("year_map", format!("{name}: the passes over the ripple"), caption, vec![panel])
        .stacked(600.0)
}

/// Days from the start, marked with whole years, months or days.
fn dates(year: &Seasons) -> Scale {
    // Any two days hold two midnights to label.
    let last = year.days[year.days.len() - 1].elapsed_days.max(2.0);
    let start = year.start;
    let elapsed = |date: NaiveDate| {
        (NaiveDateTime::new(date, NaiveTime::MIN) - start).as_seconds_f64() / 86_400.0
    };
    let january = NaiveDate::from_yo_opt(start.year(), 1).unwrap_or_default();
    let ticks: Vec<(f64, String)> = if last > 100.0 {
        let months = [1, 2, 3, 6, 12, 24, 60, 120]
            .into_iter()
            .find(|&months| last / 30.0 / f64::from(months) < MOST_TICKS)
            .unwrap_or(120);
        let firsts = (0..=12 + MOST_TICKS as u32)
            .filter_map(|count| january.checked_add_months(Months::new(count * months)));
        let label = |date: NaiveDate| {
            if months < 12 {
                format!("{}-{:02}", date.year(), date.month())
            } else {
                date.year().to_string()
            }
        };
        firsts.map(|date| (elapsed(date), label(date))).collect()
    } else {
        let days = (0..=last as i64 + 1)
            .step_by((last / 8.0).ceil() as usize)
            .map(|days| start.date() + TimeDelta::days(days));
        days.map(|date| (elapsed(date), date.to_string())).collect()
    };
    Scale::new("Date (UTC)").between(-0.01 * last, 1.01 * last).marked(ticks)
}
