//! Dates and times, as orbit tools and telemetry write them.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime};

/// From the first satellite to well past any mission.
const YEARS: std::ops::RangeInclusive<i32> = 1957..=2200;

/// ISO 8601 by month or by day of the year, STK's Gregorian form, and others with no doubt in them.
const DATES: [&str; 6] = ["%Y-%m-%d", "%Y-%j", "%Y/%m/%d", "%d %b %Y", "%d-%b-%Y", "%Y-%b-%d"];
const TIMES: [&str; 2] = ["%H:%M:%S%.f", "%H:%M"];

/// A time in UTC, unless it states its offset. A date alone is its midnight.
pub(crate) fn parse_utc(text: &str) -> Option<NaiveDateTime> {
    let text = text.trim().to_uppercase().replace(',', ".").replace(['\u{a0}', '\u{202f}'], " ");
    let bare = ["UTCG", "UTC", "GMT", "Z"].iter().find_map(|zone| text.strip_suffix(zone));
    let text = bare.unwrap_or(&text).trim_end();
    let date =
        |text: &str| DATES.iter().find_map(|form| NaiveDate::parse_from_str(text, form).ok());
    let found = match text.find(':') {
        None => date(text)?.and_time(NaiveTime::MIN),
        Some(colon) => {
            let (day, clock) = text.split_at(text[..colon].rfind(['T', ' ', '_'])?);
            let (clock, offset) =
                clock[1..].split_at(clock[1..].find(['+', '-']).unwrap_or(clock.len() - 1));
            let time =
                TIMES.iter().find_map(|form| NaiveTime::parse_from_str(clock.trim(), form).ok())?;
            let local = date(day.trim())?.and_time(time);
            if offset.is_empty() {
                local
            } else {
                let zone =
                    DateTime::parse_from_str(&format!("2000-01-01 00:00{offset}"), "%F %R%#z");
                local.checked_sub_offset(*zone.ok()?.offset())?
            }
        }
    };
    YEARS.contains(&found.year()).then_some(found)
}

#[cfg(test)]
mod tests {
    use super::parse_utc;

    #[test]
    fn every_spelling_is_the_same_instant() {
        let expected = "2028-10-02T00:00:00".parse().ok();
        for text in [
            "2028-10-02",
            "2028-10-02t00:00z",
            "2028-10-02 00:00:00.000 UTC",
            "2028-10-02T02:00+02:00",
            "2028-10-01 18:30:00-0530",
            "2028-276T00:00:00",
            "2 Oct 2028 00:00:00.000",
            "02-OCT-2028 00:00",
            "2028/10/02 0:00:00,0",
        ] {
            assert_eq!(parse_utc(text), expected, "{text}");
        }
        for text in ["01/02/2028 00:00", "12:00:05", "28-10-02", "2028-10-02T", "é:", ""] {
            assert_eq!(parse_utc(text), None, "{text}");
        }
    }
}
