//! The passes that a design is judged on: its own, a range of azimuths, or a year's.

use rayon::prelude::*;

use super::survey::Survey;
use crate::analysis::range;
use crate::config::{Config, Files, PassKind, Steps};
use crate::model::sampling::Detail;
use crate::pass::Track;
use crate::words::{counted, quoted};
use crate::{Error, Result, Warning, WarningKind, limits};

pub(super) const MOST_AZIMUTHS: usize = 10_000;

/// A sketch of a pass has enough samples to show where it goes.
const SKETCH_SAMPLES: usize = 17;

/// Near a mission's extremes, each step between passes is cut into this many: about one for each low orbit.
const PARTS_AT_EXTREMES: i32 = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Pass {
    /// The config's own, moved in azimuth by so many degrees.
    Shifted(f64),
    /// The one that is centred on the Sun, so many days after the start.
    After(f64),
}

impl Default for Pass {
    fn default() -> Self {
        Self::Shifted(0.0)
    }
}

impl Pass {
    pub fn track(self, config: &Config, files: &Files) -> Result<Track> {
        match self {
            Self::Shifted(azimuth_deg) => Ok(config.track(files)?.shifted([0.0, azimuth_deg])),
            Self::After(days) => config.track_after(files, days),
        }
    }

    /// Their tracks, with few samples unless a file lists them.
    pub fn sketches(passes: &[Self], config: &Config, files: &Files) -> Result<Vec<Track>> {
        let config = sketchy(config);
        passes.iter().map(|pass| pass.track(&config, files)).collect()
    }
}

fn sketchy(config: &Config) -> Config {
    let mut config = config.clone();
    if config.pass.kind != PassKind::File {
        config.pass.samples = SKETCH_SAMPLES;
    }
    config
}

/// The days of `[year]`, counted from the start.
pub(super) fn days_of(config: &Config) -> Result<Vec<f64>> {
    days_by(config, config.year.clone().unwrap_or_default().step_days)
}

fn days_by(config: &Config, step_days: f64) -> Result<Vec<f64>> {
    config.check()?;
    if !matches!(config.pass.kind, PassKind::SunSynchronous | PassKind::Tle) {
        let problem =
            format!("a pass of kind \"{}\" has no dates, and so no year", config.pass.kind.name());
        let cure = "set it to \"sun_synchronous\", with altitude_km, node_local_time_h, start_utc and a [mounting], or to \"tle\"";
        return Err(Error::at("pass.kind", problem, cure));
    }
    let year = config.year.clone().unwrap_or_default();
    // Rounding must not add the day that ends the last step.
    let count = (year.days / step_days * (1.0 - 1e-12)).ceil() as usize;
    if count > limits::PASSES {
        let problem =
            format!("{} passes are over the limit of {}", counted(count), counted(limits::PASSES));
        return Err(Error::at("year.step_days", problem, "take longer steps"));
    }
    Ok((0..count).map(|step| step as f64 * step_days).collect())
}

/// What a study's settings ask for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Range {
    Steps(Steps),
    /// Every shift from the lower to the higher.
    Between(f64, f64),
    Year,
}

/// Passes that stand for a range.
pub(super) struct Listed {
    pub passes: Vec<Pass>,
    /// Their shifts, unless they are a year's.
    pub azimuths: Option<Steps>,
    pub warnings: Vec<Warning>,
}

impl Range {
    /// From the keys `azimuth_deg` and `year` of a study's table.
    pub fn new(table: &str, azimuth_deg: Option<&str>, year: bool) -> Result<Self> {
        let key = &format!("{table}.azimuth_deg");
        let text = match (azimuth_deg, year) {
            (Some(_), true) => {
                return Err(Error::at(
                    key,
                    format!("{table}.year gives the passes too"),
                    "give only one of them",
                ));
            }
            (None, true) => return Ok(Self::Year),
            (text, false) => text.unwrap_or("0:0:1"),
        };
        let is_whole = text.matches(':').count() == 1;
        let steps = if is_whole { format!("{text}:2").parse::<Steps>() } else { text.parse() };
        match steps.ok().filter(|steps| steps.start.abs().max(steps.stop.abs()) <= 3600.0) {
            None => Err(Error::at(
                key,
                format!("{} is not a range of azimuths", quoted(text)),
                "write start:stop in degrees, as in -4:4, or start:stop:count",
            )),
            Some(steps) if steps.count > MOST_AZIMUTHS => Err(Error::at(
                key,
                "there are too many azimuths",
                format!("give at most {MOST_AZIMUTHS}"),
            )),
            Some(Steps { start, stop, .. }) if is_whole => {
                Ok(Self::Between(start.min(stop), start.max(stop)))
            }
            Some(steps) => Ok(Self::Steps(steps)),
        }
    }

    /// Where the range does not say how many passes, there are so many for each detail of the ripple.
    pub fn listed(self, config: &Config, files: &Files, per_detail: f64) -> Result<Listed> {
        let shifted = |steps: Steps| Listed {
            passes: steps.values().map(Pass::Shifted).collect(),
            azimuths: Some(steps),
            warnings: Vec::new(),
        };
        if let Self::Steps(steps) = self {
            return Ok(shifted(steps));
        }
        let band = Band::new(self, config, files)?;
        let step = band.detail_deg / per_detail;
        if let Self::Between(start, stop) = self {
            let count = (((stop - start) / step).ceil() as usize + 1).min(MOST_AZIMUTHS);
            return Ok(shifted(Steps { start, stop, count }));
        }
        // A day is left out if the next is still within a step of the last that was kept.
        let (mut passes, mut last) = (Vec::new(), f64::NEG_INFINITY);
        for (index, member) in band.members.iter().enumerate() {
            if band.members.get(index + 1).is_none_or(|next| next.place - last > step) {
                passes.push(member.pass);
                last = member.place;
            }
        }
        Ok(Listed { passes, azimuths: None, warnings: band.warnings })
    }
}

struct Member {
    pass: Pass,
    track: Track,
    place: f64,
}

/// Passes that lie side by side, with one at every place between the first and the last.
///
/// A place is a shift in azimuth or, for a year, the angle at mid-pass that the seasons move most.
pub(super) struct Band {
    /// In order of place.
    members: Vec<Member>,
    /// Whether places are elevations, and not azimuths.
    pub is_upright: bool,
    /// For a year, the β and the place of passes that are evenly spaced in time.
    pub days: Vec<[f64; 2]>,
    /// The size of the ripple's finest details.
    pub detail_deg: f64,
    pub warnings: Vec<Warning>,
}

impl Band {
    pub fn new(range: Range, config: &Config, files: &Files) -> Result<Self> {
        config.check()?;
        let (sketchy, mut warnings) = (&sketchy(config), Vec::new());
        let member =
            |pass: Pass, place: f64| Ok(Member { pass, track: pass.track(sketchy, files)?, place });
        let ends = |ends: [f64; 2]| {
            ends.into_iter().map(|end| member(Pass::Shifted(end), end)).collect::<Result<Vec<_>>>()
        };
        let (mut members, is_upright, days) = match range {
            Range::Steps(Steps { start, stop, .. }) | Range::Between(start, stop) => {
                (ends([start, stop])?, false, Vec::new())
            }
            Range::Year => {
                let year = config.year.clone().unwrap_or_default();
                let step = year.step_days.min(1.0);
                let on = |day: &f64| member(Pass::After(*day), 0.0);
                let flown = days_by(config, step)?.par_iter().map(on).collect();
                let mut members = usable(flown, &mut warnings)?;
                let is_upright = is_upright(members.iter().map(|member| &member.track));
                let placed = |member: Member| Member {
                    place: member.track.middle_deg()[usize::from(!is_upright)],
                    ..member
                };
                members = members.into_iter().map(placed).collect();
                let days =
                    members.iter().map(|m| [m.track.beta_deg.unwrap_or(0.0), m.place]).collect();
                let near = days_near_extremes(&members, step, year.days);
                members.extend(near.iter().flat_map(on).map(placed));
                (members, is_upright, days)
            }
        };
        members.sort_by(|a, b| a.place.total_cmp(&b.place));
        let outermost = [0, members.len() - 1].map(|index| members[index].track.clone());
        let detail_deg =
            Detail::new(&Survey::new(config, files, outermost.to_vec())?.calibrator, 0.0).degrees();
        Ok(Self { members, is_upright, days, detail_deg, warnings })
    }

    /// The lowest place and the highest.
    pub fn ends(&self) -> [f64; 2] {
        [0, self.members.len() - 1].map(|index| self.members[index].place)
    }

    /// The pass at any place, as `design` flies it: the nearest member, shifted there.
    pub fn tracks(&self, places: &[f64], design: &Config, files: &Files) -> Result<Vec<Track>> {
        let design = &sketchy(design);
        let track = |&place: &f64| {
            let away = |member: &&Member| (member.place - place).abs();
            let nearest = self
                .members
                .iter()
                .min_by(|a, b| away(a).total_cmp(&away(b)))
                .unwrap_or(&self.members[0]);
            let shift = place - nearest.place;
            let by_deg = if self.is_upright { [shift, 0.0] } else { [0.0, shift] };
            Ok(nearest.pass.track(design, files)?.shifted(by_deg))
        };
        places.iter().map(track).collect()
    }
}

/// Times within a step of the two outermost passes, and within the mission.
fn days_near_extremes(members: &[Member], step: f64, mission_days: f64) -> Vec<f64> {
    let by_place = |a: &&Member, b: &&Member| a.place.total_cmp(&b.place);
    let extremes = [members.iter().min_by(by_place), members.iter().max_by(by_place)];
    let around = |member: &Member| {
        let (Pass::After(day) | Pass::Shifted(day)) = member.pass;
        let parts = (-PARTS_AT_EXTREMES..=PARTS_AT_EXTREMES).filter(|part| *part != 0);
        parts.map(move |part| day + step * f64::from(part) / f64::from(PARTS_AT_EXTREMES))
    };
    extremes
        .into_iter()
        .flatten()
        .flat_map(around)
        .filter(|day| (0.0..=mission_days).contains(day))
        .collect()
}

/// Whether these passes differ more in elevation than in azimuth.
pub(super) fn is_upright<'a>(tracks: impl Iterator<Item = &'a Track>) -> bool {
    let middles: Vec<[f64; 2]> = tracks.map(Track::middle_deg).collect();
    let [up, across] = [0, 1].map(|k| range(middles.iter().map(|middle| middle[k])));
    up.1 - up.0 > across.1 - across.0
}

/// The days that have a pass, with a warning of those that have none.
fn usable(flown: Vec<Result<Member>>, warnings: &mut Vec<Warning>) -> Result<Vec<Member>> {
    let (total, fault) = (flown.len(), flown.iter().find_map(|day| day.as_ref().err().cloned()));
    let members: Vec<Member> = flown.into_iter().flatten().collect();
    if let Some(fault) = fault {
        if members.is_empty() {
            return Err(fault);
        }
        let doubt = format!(
            "{} of {} days have no pass, and are left out (on the first, {})",
            counted(total - members.len()),
            counted(total),
            fault.problem()
        );
        warnings.push(Warning::new(WarningKind::Other, doubt, "`sunjitter year` lists them"));
    }
    Ok(members)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_year_has_its_true_extremes_whatever_the_step() {
        let mut config =
            Config::load(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/year.toml")).unwrap();
        let files = &Files::default();
        let sketches = Pass::sketches(
            &Vec::from_iter((0..365).map(|day| Pass::After(day.into()))),
            &config,
            files,
        );
        let (low, high) = range(sketches.unwrap().iter().map(|track| track.middle_deg()[1]));
        config.set("year.step_days", "100").unwrap();
        let [first, last] = Band::new(Range::Year, &config, files).unwrap().ends();
        assert!((0.0..1e-3).contains(&(low - first)) && (0.0..1e-3).contains(&(last - high)));
        assert!(Range::Year.listed(&config, files, 2.5).unwrap().passes.len() > 100);
    }
}
