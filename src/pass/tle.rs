//! Orbits from two-line elements, propagated by SGP4.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};
use nalgebra::Vector3;
use sgp4::{Constants, Elements, MinutesSinceEpoch};

use super::ephemeris::{days_from_j2000, sun_km};
use super::orbit::{EARTH_RADIUS_KM, Orbit, Sight};
use crate::config::{Config, required};
use crate::words::quoted;
use crate::{Error, Result};

/// The Earth's polar radius over its equatorial one.
const POLAR_RATIO: f64 = 1.0 - 1.0 / 298.257_223_563;

/// The element sets in a file. There is at least one, and all are of one satellite.
pub(super) fn parse(text: String, name: &str) -> Result<Vec<Elements>> {
    let cure = "copy both 69-character lines unchanged, spaces included";
    let numbered = (1..).zip(text.lines().map(str::trim));
    let mut lines = numbered
        .filter(|(_, line)| line.len() > 30 && (line.starts_with("1 ") || line.starts_with("2 ")));
    let mut sets: Vec<Elements> = Vec::new();
    while let Some((number, first)) = lines.next() {
        let (next_number, second) = lines.next().unwrap_or((number, ""));
        if let Some((number, _)) =
            [(number, first), (next_number, second)].into_iter().find(|(_, line)| !is_whole(line))
        {
            return Err(Error::new(
                "elements are two lines of 69 characters, each ending in a check digit",
                cure,
            )
            .within(name, Some(number)));
        }
        // The sgp4 crate's arithmetic can overflow on other days.
        if !first[20..32].trim().parse().is_ok_and(|day: f64| (1.0..368.0).contains(&day)) {
            return Err(
                Error::new("the epoch's day is not from 1 to 367", cure).within(name, Some(number))
            );
        }
        let set =
            Elements::from_tle(None, first.as_bytes(), second.as_bytes()).map_err(|error| {
                let line = if error.to_string().contains("line 2") { next_number } else { number };
                Error::new(error.to_string(), cure).within(name, Some(line))
            })?;
        if sets.first().is_some_and(|other| other.norad_id != set.norad_id) {
            let error = Error::new(
                "these elements are of a second satellite",
                "keep one satellite in the file",
            );
            return Err(error.within(name, Some(number)));
        }
        sets.push(set);
    }
    if sets.is_empty() {
        return Err(Error::new("there are no two-line elements here", cure).within(name, None));
    }
    Ok(sets)
}

fn is_whole(line: &str) -> bool {
    line.is_ascii() && line.len() == 69 && line.ends_with(|c: char| c.is_ascii_digit())
}

fn parse_utc(text: &str) -> Option<NaiveDateTime> {
    let text = text.trim().to_uppercase();
    let text = text.trim_end_matches("UTC").trim_end().trim_end_matches('Z').replacen(' ', "T", 1);
    let naive = |format: &str| NaiveDateTime::parse_from_str(&text, format).ok();
    let utc = DateTime::parse_from_rfc3339(&text).ok().map(|time| time.naive_utc());
    utc.or_else(|| naive("%Y-%m-%dT%H:%M:%S%.f"))
        .or_else(|| naive("%Y-%m-%dT%H:%M"))
        .or_else(|| Some(text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN)))
        .filter(|time| (1957..=2200).contains(&time.year()))
}

pub(super) struct Propagated {
    constants: Constants,
    start: NaiveDateTime,
    /// The start, in seconds from the elements' epoch.
    lead_s: f64,
    period_s: f64,
}

impl Propagated {
    /// Uses the set whose epoch is nearest to the start.
    pub fn new(sets: &[Elements], config: &Config) -> Result<Self> {
        let text = required(&config.pass.start_utc, Self::START_KEY)?;
        let start = parse_utc(text).ok_or_else(|| {
            let problem = format!("{} is not a time from 1957 to 2200", quoted(text));
            Error::at(Self::START_KEY, problem, "write it as 2025-03-01T12:00:00Z")
        })?;
        let set = sets.iter().min_by_key(|set| (start - set.datetime).abs()).unwrap_or(&sets[0]);
        // Elements are fitted with the WGS 72 constants of this mode.
        let constants =
            Constants::from_elements_afspc_compatibility_mode(set).map_err(|error| {
                Error::at(
                    "pass.file",
                    format!("the elements are no orbit: {error}"),
                    "check the elements",
                )
            })?;
        Ok(Self {
            constants,
            start,
            lead_s: (start - set.datetime).as_seconds_f64(),
            period_s: 86_400.0 / set.mean_motion,
        })
    }
}

impl Orbit for Propagated {
    const START_KEY: &str = "pass.start_utc";

    fn period_s(&self) -> f64 {
        self.period_s
    }

    fn sight(&self, time_s: f64) -> Result<Sight> {
        let lost = |why: &dyn std::fmt::Display| {
            let problem =
                format!("the elements cannot be carried to {}: {why}", self.start_at(time_s));
            Error::at(Self::START_KEY, problem, "use elements with an epoch near the pass")
        };
        if self.epoch_gap_days(time_s) > 1e5 {
            return Err(lost(&"it is centuries from their epoch"));
        }
        let state = self
            .constants
            .propagate(MinutesSinceEpoch((self.lead_s + time_s) / 60.0))
            .map_err(|e| lost(&e))?;
        let (position, velocity) = (Vector3::from(state.position), Vector3::from(state.velocity));
        let sun = (sun_km(days_from_j2000(self.start) + time_s / 86_400.0) - position).normalize();
        let (z, y) = (-position.normalize(), velocity.cross(&position).normalize());
        // Stretched along its axis, the Earth is a sphere.
        let stretch = |v: Vector3<f64>| Vector3::new(v.x, v.y, v.z / POLAR_RATIO);
        let above_limb_rad =
            stretch(sun).angle(&stretch(z)) - (EARTH_RADIUS_KM / stretch(position).norm()).asin();
        if !(above_limb_rad + y.sum()).is_finite() {
            return Err(lost(&"the orbit has decayed"));
        }
        Ok(Sight {
            sun: Vector3::new(y.cross(&z).dot(&sun), y.dot(&sun), z.dot(&sun)),
            above_limb_rad,
        })
    }

    fn start_at(&self, time_s: f64) -> String {
        let offset = TimeDelta::try_milliseconds((time_s * 1e3).round() as i64);
        let time =
            offset.and_then(|offset| self.start.checked_add_signed(offset)).unwrap_or(self.start);
        format!("{}T{}Z", time.date(), time.time())
    }

    fn epoch_gap_days(&self, time_s: f64) -> f64 {
        (self.lead_s + time_s).abs() / 86_400.0
    }
}
