//! Holes and tracks that are given in memory, in place of a file.

use std::sync::Arc;

use super::Config;
use crate::calibrator::{self, HoleSet};
use crate::formatting::counted;
use crate::geometry::Point;
use crate::pass::Position;
use crate::sorting::Sort;
use crate::{Error, Result, limits};

/// One hole of a grating, at the sunward face.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Hole {
    /// The x of its centre.
    pub x_mm: f64,
    /// The y of its centre.
    pub y_mm: f64,
    /// Its diameter.
    pub diameter_mm: f64,
}

impl Hole {
    /// A hole with this centre and diameter.
    pub fn new(x_mm: f64, y_mm: f64, diameter_mm: f64) -> Self {
        Self { x_mm, y_mm, diameter_mm }
    }
}

/// Where the Sun's centre is, in the grating's frame.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SunDirection {
    /// Toward +y.
    pub elevation_deg: f64,
    /// From +z toward +x.
    pub azimuth_deg: f64,
}

impl SunDirection {
    /// The direction with these angles.
    pub fn new(elevation_deg: f64, azimuth_deg: f64) -> Self {
        Self { elevation_deg, azimuth_deg }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Given {
    pub holes: Option<Arc<HoleSet>>,
    pub track: Option<Arc<[Position]>>,
}

/// Checks each item, and places an error at its number, counted from 1.
fn gathered<T, U>(
    name: &str,
    items: impl IntoIterator<Item = T>,
    (least, most): (usize, usize),
    mut check: impl FnMut(&[U], T) -> Result<U>,
) -> Result<Vec<U>> {
    let mut checked = Vec::new();
    for item in items.into_iter().take(most + 1) {
        let number = checked.len() + 1;
        checked.push(check(&checked, item).map_err(|error| error.within(name, Some(number)))?);
    }
    if (least..=most).contains(&checked.len()) {
        return Ok(checked);
    }
    let problem = if checked.len() < least { "there are too few" } else { "there are too many" };
    Err(Error::new(problem, format!("give from {least} to {}", counted(most))).within(name, None))
}

impl Config {
    /// Gives the grating these holes, as the pattern `file` would. [`Self::to_toml`] cannot hold them.
    ///
    /// # Errors
    /// There are none, or one is out of range or overlaps another. The error's line is its number, from 1.
    pub fn set_holes(&mut self, holes: impl IntoIterator<Item = Hole>) -> Result<()> {
        const NAME: &str = "holes";
        let holes = gathered(NAME, holes, (1, limits::HOLES), |earlier, hole| {
            let checked =
                calibrator::Hole::checked(Point::new(hole.x_mm, hole.y_mm), hole.diameter_mm)?;
            Ok(calibrator::Hole { line: earlier.len() as u32 + 1, ..checked })
        })?;
        let set = HoleSet::new(holes, Some(NAME.to_owned()));
        set.thinnest_web()?;
        self.set_all("set", &[("grating.pattern", "file"), ("grating.file", "")])?;
        self.given.holes = Some(Arc::new(set));
        Ok(())
    }

    /// Gives the pass these samples, each a time in seconds and a direction, as the kind `file`
    /// would. [`Self::to_toml`] cannot hold them.
    ///
    /// # Errors
    /// There are under two, or one is out of range or out of order. The error's line is its number, from 1.
    pub fn set_track(
        &mut self,
        samples: impl IntoIterator<Item = (f64, SunDirection)>,
    ) -> Result<()> {
        let track = gathered("track", samples, (2, limits::SAMPLES), |earlier, (time_s, sun)| {
            Position::after(earlier.last(), time_s, sun.elevation_deg, sun.azimuth_deg)
        })?;
        self.set_all("set", &[("pass.kind", "file"), ("pass.file", "")])?;
        self.given.track = Some(track.into());
        Ok(())
    }
}

#[cfg(feature = "cli")]
impl Given {
    /// The holes, in the order in which they were given.
    pub fn hole_list(&self) -> Option<Vec<Hole>> {
        let (set, mut holes) = (self.holes.as_ref()?, Vec::new());
        set.for_each(set.bounds().grown(1.0), |hole| holes.push(hole));
        holes.order_by_key(|hole| hole.line);
        Some(
            holes
                .iter()
                .map(|hole| Hole::new(hole.center.x, hole.center.y, 2.0 * hole.radius))
                .collect(),
        )
    }
}

#[cfg(feature = "cli")]
impl Config {
    /// The holes of [`Self::set_holes`], in their order, if they are in use.
    pub(crate) fn given_holes(&self) -> Option<Vec<Hole>> {
        let is_used =
            self.grating.pattern == Some(super::Pattern::File) && self.grating.file.is_none();
        is_used.then(|| self.given.hole_list())?
    }

    /// The samples of [`Self::set_track`], if they are in use.
    pub(crate) fn given_track(&self) -> Option<&[Position]> {
        self.given
            .track
            .as_deref()
            .filter(|_| self.pass.kind == super::PassKind::File && self.pass.file.is_none())
    }
}
