//! Holes, tracks and the diffuser's tables that are given in memory, in place of a file.

use std::sync::Arc;

use super::Config;
use crate::calibrator::{self, GridTable, HoleSet, Reflectance};
use crate::formatting::counted;
use crate::geometry::Point;
use crate::pass::Position;
#[cfg(feature = "cli")]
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
    pub reflectance: Option<Arc<Reflectance>>,
    pub brf: Option<Arc<GridTable>>,
}

/// The columns of the diffuser's tables. A BRF may lack the wavelength.
const REFLECTANCE_COLUMNS: [&str; 3] = ["u_mm", "v_mm", "reflectance"];
const BRF_COLUMNS: [&str; 4] = ["elevation_deg", "azimuth_deg", "wavelength_nm", "brf"];

/// Those of a BRF with so many axes.
fn brf_columns(axes: usize) -> Vec<&'static str> {
    [&BRF_COLUMNS[..axes], &BRF_COLUMNS[3..]].concat()
}

/// Rows of coordinates and a value, with their numbers from 1.
fn numbered(
    name: &str,
    rows: &mut dyn Iterator<Item = Vec<f64>>,
) -> Result<Vec<(usize, Vec<f64>)>> {
    gathered(name, rows, (1, limits::GRID_NODES), |earlier: &[(usize, Vec<f64>)], row| {
        if earlier.first().is_some_and(|(_, first)| first.len() != row.len()) {
            return Err(Error::new(
                "only some rows have a wavelength",
                "give it in all, or in none",
            ));
        }
        Ok((earlier.len() + 1, row))
    })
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

    /// Gives the diffuser this map, as `reflectance_file` would. Each node is `[u_mm, v_mm, reflectance]`.
    /// [`Self::to_toml`] cannot hold them.
    ///
    /// # Errors
    /// They are no full grid, or one is negative or not finite. The error's line is its number, from 1.
    pub fn set_reflectance(&mut self, nodes: impl IntoIterator<Item = [f64; 3]>) -> Result<()> {
        const NAME: &str = "reflectance";
        let rows = numbered(NAME, &mut nodes.into_iter().map(Vec::from))?;
        let map = GridTable::from_rows(&REFLECTANCE_COLUMNS, &rows, NAME)?;
        let table = &mut self.diffuser;
        (table.reflectance_file, table.reflectance_file_columns, table.reflectance_file_unit) =
            (None, None, None);
        self.given.reflectance = Some(Arc::new(Reflectance::measured(Arc::new(map))));
        Ok(())
    }

    /// Gives the diffuser this BRF, as `brf_file` would. Each node is a direction, a wavelength in nm if
    /// the BRF depends on that, and the BRF. [`Self::to_toml`] cannot hold them.
    ///
    /// # Errors
    /// As for [`Self::set_reflectance`], or only some have a wavelength.
    pub fn set_brf(
        &mut self,
        nodes: impl IntoIterator<Item = (SunDirection, Option<f64>, f64)>,
    ) -> Result<()> {
        const NAME: &str = "brf";
        let row = |(sun, wavelength_nm, brf): (SunDirection, Option<f64>, f64)| {
            [sun.elevation_deg, sun.azimuth_deg]
                .into_iter()
                .chain(wavelength_nm)
                .chain([brf])
                .collect()
        };
        let rows = numbered(NAME, &mut nodes.into_iter().map(row))?;
        let brf = GridTable::from_rows(&brf_columns(rows[0].1.len() - 1), &rows, NAME)?;
        let table = &mut self.diffuser;
        (table.brf_file, table.brf_file_columns, table.brf_file_unit) = (None, None, None);
        self.given.brf = Some(Arc::new(brf));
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

    /// The map of [`Self::set_reflectance`], column by column, if it is in use.
    pub(crate) fn given_reflectance(&self) -> Option<Columns> {
        let given =
            self.given.reflectance.as_ref().filter(|_| self.diffuser.reflectance_file.is_none())?;
        Some(columns_of(given.map.as_ref()?, &REFLECTANCE_COLUMNS))
    }

    /// The same for [`Self::set_brf`].
    pub(crate) fn given_brf(&self) -> Option<Columns> {
        let given = self.given.brf.as_ref().filter(|_| self.diffuser.brf_file.is_none())?;
        Some(columns_of(given, &brf_columns(given.axes.len())))
    }

    /// The samples of [`Self::set_track`], if they are in use.
    pub(crate) fn given_track(&self) -> Option<&[Position]> {
        self.given
            .track
            .as_deref()
            .filter(|_| self.pass.kind == super::PassKind::File && self.pass.file.is_none())
    }
}

/// Each column's name and numbers.
#[cfg(feature = "cli")]
type Columns = Vec<(&'static str, Vec<f64>)>;

#[cfg(feature = "cli")]
fn columns_of(table: &GridTable, names: &[&'static str]) -> Columns {
    let (count, mut repeats) = (table.values.len(), table.values.len());
    let coordinates = table.axes.iter().map(|axis| {
        repeats /= axis.len();
        (0..count).map(|node| axis[node / repeats % axis.len()]).collect()
    });
    names.iter().copied().zip(coordinates.chain([table.values.clone()])).collect()
}
