//! Measured signals against the Sun's direction: telemetry, or a bench's.

use std::path::Path;

use super::layout::{Column, Content, Format, Layout};
use super::names::Names;
use super::track::{AZIMUTH, ELEVATION, TIME};
use super::units::SECOND;
use super::{number, read_rows, read_table};
use crate::words::exact;
use crate::{Error, Result, Warning, limits};

const fn form(value: Column) -> [Column; 7] {
    [
        ELEVATION,
        AZIMUTH,
        value,
        Column::new("pass", &["pass", "passid", "passno", "orbit", "event"], Content::Text)
            .optional(),
        Column::new(
            "detector",
            &["detector", "det", "detectorid", "channel", "pixel"],
            Content::Text,
        )
        .optional(),
        Column::new(
            "sigma",
            &["sigma", "σ", "uncertainty", "stddev", "signalsigma"],
            Content::Reading,
        )
        .optional(),
        Column { content: Content::Usually(SECOND), ..TIME }.optional(),
    ]
}

/// The places in a form, after the angles.
const VALUE: usize = 2;
const PASS: usize = 3;
const DETECTOR: usize = 4;
const SIGMA: usize = 5;
const CLOCK: usize = 6;

const LAYOUT: Layout = Layout {
    forms: &[
        &form(Column::new(
            "signal",
            &["signal", "signalmm2", "signaldn", "counts", "dn"],
            Content::Reading,
        )),
        &form(Column::new("transmittance", &["transmittance", "transmission"], Content::Reading)),
    ],
    by_position: false,
    has_gaps: true,
    most_rows: limits::SAMPLES,
    columns_setting: "fit.file_columns",
    unit_setting: "fit.file_unit",
};

/// One measurement. A sigma or a time that is not given is NaN.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub elevation_deg: f64,
    pub azimuth_deg: f64,
    pub value: f64,
    pub sigma: f64,
    pub time_s: f64,
    /// Places among the names.
    pub pass: u32,
    pub detector: u32,
    pub line: u32,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Measured {
    /// What messages call them.
    pub name: String,
    pub is_transmittance: bool,
    pub readings: Vec<Reading>,
    /// Each is empty if the measurements have no such column.
    pub passes: Names,
    pub detectors: Names,
    /// The rows that were skipped for a missing number.
    pub gaps: usize,
    pub warnings: Vec<Warning>,
}

impl Measured {
    pub fn read(path: &Path, format: &Format, fill: Option<f64>) -> Result<Self> {
        Self::parse(
            &read_rows(path, LAYOUT.most_rows)?.text,
            &path.display().to_string(),
            format,
            fill,
        )
    }

    pub(super) fn parse(
        text: &str,
        name: &str,
        format: &Format,
        fill: Option<f64>,
    ) -> Result<Self> {
        let mut measured = Self { name: name.to_owned(), ..Self::default() };
        measured.warnings = read_table(text, name, &LAYOUT, format, |row| {
            let is_gap = |column: usize| {
                row.text(column).is_some_and(|cell| {
                    row.numbers[column].is_nan() || fill.is_some() && number::parse(cell) == fill
                })
            };
            let is_unnamed = |column: usize| row.text(column).is_some_and(str::is_empty);
            if [0, 1, VALUE, SIGMA, CLOCK].into_iter().any(is_gap)
                || is_unnamed(PASS)
                || is_unnamed(DETECTOR)
            {
                measured.gaps += 1;
                return Ok(());
            }
            let [scale, sigma_scale] =
                [VALUE, SIGMA].map(|column| if row.is_percent(column) { 0.01 } else { 1.0 });
            let value = scale * row.numbers[VALUE];
            // Beside a value in other units, a sigma in percent is a share of that value.
            let sigma = row.numbers[SIGMA]
                * if sigma_scale < scale { sigma_scale * value.abs() } else { scale };
            measured.is_transmittance = row.form == 1;
            let (pass, detector) = (
                measured.passes.place(row.text(PASS)),
                measured.detectors.place(row.text(DETECTOR)),
            );
            let (elevation_deg, azimuth_deg, time_s) =
                (row.numbers[0], row.numbers[1], row.numbers[CLOCK]);
            measured.push(Reading {
                elevation_deg,
                azimuth_deg,
                value,
                sigma,
                time_s,
                pass,
                detector,
                line: row.line as u32,
            })
        })?;
        Ok(measured.with_sorted_names())
    }

    /// The same measurements, with places among the names that do not depend on the order of the rows.
    pub fn with_sorted_names(mut self) -> Self {
        let (passes, detectors) = (self.passes.sort(), self.detectors.sort());
        for Reading { pass, detector, .. } in &mut self.readings {
            (*pass, *detector) = (passes[*pass as usize], detectors[*detector as usize]);
        }
        self
    }

    /// Adds a reading whose angles and value are numbers, if it is possible and like those before it.
    pub fn push(&mut self, reading: Reading) -> Result<()> {
        let Reading { elevation_deg, azimuth_deg, value, sigma, time_s, .. } = reading;
        let fill = "if that marks a gap, give it as fit.fill_value";
        let is_unlike = |first: &Reading| {
            first.sigma.is_nan() != sigma.is_nan() || first.time_s.is_nan() != time_s.is_nan()
        };
        if elevation_deg.abs() > 90.0 || azimuth_deg.abs() > 360.0 {
            let problem = format!(
                "({}°, {}°) is no direction of the Sun",
                exact(elevation_deg),
                exact(azimuth_deg)
            );
            return Err(Error::new(problem, format!("check the angles' unit; {fill}")));
        } else if value.abs() > 1e100 || time_s.abs() > 1e100 {
            return Err(Error::new("a number is too large", fill));
        } else if !(1e-100..=1e100).contains(&sigma) && !sigma.is_nan() {
            return Err(Error::new(
                format!("sigma is {}", exact(sigma)),
                format!("give a positive number; {fill}"),
            ));
        } else if self.readings.first().is_some_and(is_unlike) {
            return Err(Error::new(
                "only some measurements have a sigma or a time",
                "give it to all, or to none",
            ));
        }
        self.readings.push(reading);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Measured> {
        Measured::parse(text, "m.csv", &Format::default(), Some(-999.0))
    }

    #[test]
    fn gaps_of_every_spelling_are_counted_and_units_are_kept() {
        let text = "UTC;Pass;El (rad);Az (deg);Transmittance (%);sigma\n2028-01-01T00:00:00;a;0,5;2;10;0,1\n\
                    2028-01-01T00:00:01;a;0,5;2;;0,1\n2028-01-01T00:00:02;a;NaN;2;10;0,1\n2028-01-01T00:00:03;a;-999;2;10;0,1\n\
                    2028-01-01T00:00:04;a;0,5;2;#N/A;0,1\n2028-01-01T00:00:05;b;0,5;2;-999,0;0,1\n2028-01-01T00:00:06;c;0;2;20;0,1\n";
        let found = parse(text).unwrap();
        assert_eq!(
            (found.gaps, found.is_transmittance, &found.passes.all[..]),
            (5, true, &["a".to_owned(), "c".to_owned()][..])
        );
        let [first, last] = found.readings[..] else { panic!() };
        assert!((first.elevation_deg - 0.5_f64.to_degrees()).abs() < 1e-12);
        assert_eq!(
            (first.value, first.sigma, last.time_s, last.pass, last.line),
            (0.1, 0.001, 6.0, 1, 8)
        );
    }

    #[test]
    fn a_signal_has_any_one_unit_and_a_sigma_may_be_a_share_of_it() {
        let table =
            |rows: &str| parse(&format!("elevation_deg,azimuth_deg,Signal (mV),sigma (%)\n{rows}"));
        assert_eq!(table("0,0,200,1\n").unwrap().readings[0].sigma, 2.0);
        for (rows, fault) in [
            ("0,0,2 V,1\n", "both"),
            ("0,0,2,0\n", "sigma"),
            ("0,0,abc,1\n", "abc"),
            ("-9999,0,2,1\n", "direction"),
        ] {
            let error = table(rows).unwrap_err();
            assert!(error.problem().contains(fault) && error.line() == Some(2), "{error}");
        }
    }
}
