//! A year's figures against the date, and its passes over the ripple.

use chrono::{Datelike, Months, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::map::ripple_panel;
use crate::report::figure::{BLUE, Figure, GREEN, GREY, INK, Mark, ORANGE, Panel, RED, Scale, Xy};
use crate::study::{Day, Seasons};
use crate::words::percent;

/// The most dates along the axis, and the most passes that are drawn over the map.
const MOST_TICKS: f64 = 13.0;
const MOST_PASSES: usize = 24;

pub(crate) fn figures(name: &str, year: &Seasons) -> Vec<Figure> {
    let (worst, gain) = (year.worst(), year.worst_gain());
    let jitter = |day: &Day| day.outcome.scores.map(|scores| scores.jitter_peak_to_peak_percent);
    let point = |day: &Day, figure: Option<f64>| (day.elapsed_days, figure.unwrap_or(f64::NAN));
    let line = |figure: &dyn Fn(&Day) -> Option<f64>| {
        let points = year.days.iter().map(|day| point(day, figure(day))).collect();
        if year.days.len() < 40 { Mark::Dots(points, 3.0) } else { Mark::Line(points) }
    };
    let panel = |label: Scale| Panel::new(dates(year), label);
    let lost = year
        .days
        .iter()
        .filter(|day| day.outcome.scores.is_none())
        .map(|day| point(day, Some(0.0)));
    let named = |day: &Day, text: String| {
        format!("Worst, on {}: {text}", day.utc.split('T').next().unwrap_or_default())
    };
    let panels = vec![
        panel(Scale::new("Angle (°)")).with(line(&|day| day.beta_deg), ORANGE, "β").with(
            line(&|day| day.azimuth_deg),
            GREEN,
            "Azimuth at mid-pass",
        ),
        panel(Scale::new("Peak to peak (%)").including(0.0))
            .with(line(&jitter), BLUE, "Jitter")
            .with(Mark::Dots(lost.collect(), 2.0), GREY, "No usable pass")
            .with(
                Mark::Rings(vec![point(worst, jitter(worst))]),
                RED,
                named(worst, worst.outcome.scores.unwrap_or_default().jitter_text()),
            ),
        panel(Scale::new("Gain error (%)"))
            .with(line(&|day| day.gain_error_percent), BLUE, "Gain error")
            .with(
                Mark::Rings(vec![point(gain, gain.gain_error_percent)]),
                RED,
                named(gain, percent(gain.gain_error_percent.unwrap_or(0.0))),
            ),
    ];
    let caption = "One pass at each step. The gain error is the pass's mean transmittance against its trend in β.";
    let mut figures = vec![
        Figure::new("year", format!("{name}: through the seasons"), caption, panels).stacked(250.0),
    ];
    figures.extend(year.map.as_ref().map(|map| {
        let path = |(_, track): &(usize, crate::pass::Track)| {
            let step = track.positions.len().div_ceil(50);
            track
                .positions
                .iter()
                .step_by(step)
                .map(|p| (p.azimuth_deg, p.elevation_deg))
                .collect::<Vec<Xy>>()
        };
        let step = year.sketches.len().div_ceil(MOST_PASSES);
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
        let panel = ripple_panel(map)
            .with(
                Mark::Dashes(some.collect()),
                GREY,
                if step > 1 { format!("One pass in {step}") } else { "The passes".to_owned() },
            )
            .with(Mark::Line(loudest.collect()), INK, "The worst day's");
        let caption = "At each azimuth, the transmittance's departure from its trend in elevation.";
        Figure::new("year_map", format!("{name}: the passes over the ripple"), caption, vec![panel])
            .stacked(600.0)
    }));
    figures
}

/// Days from the start, marked with whole years, months or days.
fn dates(year: &Seasons) -> Scale {
    let last = year.days[year.days.len() - 1].elapsed_days.max(1.0);
    let start = year.config.utc_after(0.0).unwrap_or_default();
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
