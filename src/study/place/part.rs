//! The holes of the whole part, and the limits on their moves.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::Arc;

use crate::calibrator::{Grating, Hole, Rect};
use crate::config::{Config, Key, Pattern, Place, Spread, Subject, Variation};
use crate::formatting::rounded;
use crate::geometry::Point;
use crate::instrument::Instrument;
use crate::{Error, Result, Warning};

/// Centres are written in steps of one over this, in mm.
const STEPS_PER_MM: f64 = 1e4;

/// More than rounding can move a centre.
const ROUNDING_MM: f64 = 1.0 / STEPS_PER_MM;

/// The search keeps this share of the largest move clear of the least web, since its limit is soft.
const WEB_MARGIN: f64 = 0.03;

/// Two holes that are too near give up this share of their moves at a time.
const RETREAT: f64 = 0.02;

/// Two holes that could come too near each other.
#[derive(Debug, Clone, Copy)]
pub(super) struct Neighbours {
    /// Their places among the holes that move. The second may be a hole that does not.
    pub first: usize,
    pub second: Option<usize>,
    /// From the second's home to the first's.
    pub apart: Point,
    /// The least distance between their centres, and the one that the search keeps to.
    pub least: f64,
    pub aim: f64,
}

impl Neighbours {
    pub fn after(&self, moves: &[Point]) -> Point {
        self.apart + moves[self.first]
            - self.second.map_or(Point::default(), |second| moves[second])
    }
}

pub(super) struct Part {
    /// The design, with its holes listed at their homes.
    pub listed: Instrument,
    /// Every hole where the pattern has it, in the grating's frame.
    pub homes: Vec<Hole>,
    /// The holes that move, by their places among those, and how far each may.
    pub movers: Vec<usize>,
    pub reaches: Vec<f64>,
    pub neighbours: Vec<Neighbours>,
    pub limits: Limits,
    extent: Rect,
    /// What the back face takes from a web.
    flare: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Limits {
    pub max_move_mm: f64,
    pub min_web_mm: f64,
}

impl Limits {
    pub fn new(settings: &Place, grating: &Grating) -> Result<Self> {
        let (diameter, web) = (2.0 * grating.radii.0, grating.web);
        if !web.is_finite() {
            return Err(Error::at(
                "grating",
                "it has under two holes where the light is used",
                "check its size and its file's unit",
            ));
        }
        let short = |length: f64| crate::formatting::round_to(length, 3);
        let limits = Self {
            max_move_mm: settings
                .max_move_mm
                .unwrap_or(short((web + diameter + 2.0 * grating.flare.max(0.0)) / 4.0)),
            min_web_mm: settings.min_web_mm.unwrap_or(short(diameter.min(web) / 2.0)),
        };
        if web < limits.min_web_mm + 4.0 * ROUNDING_MM {
            let problem = format!(
                "the pattern's own thinnest web is {} mm, which leaves no room above {} mm for holes to move",
                rounded(web, 4),
                rounded(limits.min_web_mm, 4)
            );
            return Err(Error::at(
                "place.min_web_mm",
                problem,
                "lower it, or start from smaller holes or a wider pitch",
            ));
        }
        Ok(limits)
    }
}

fn as_written(point: Point) -> Point {
    let round = |length: f64| (length * STEPS_PER_MM).round() / STEPS_PER_MM + 0.0;
    Point::new(round(point.x), round(point.y))
}

impl Part {
    /// No hole moves until [`Self::free`] says so.
    pub fn new(listed: Instrument, grating: &Grating, homes: Vec<Hole>, limits: Limits) -> Self {
        let (extent, flare) = (grating.extent, 2.0 * grating.flare.max(0.0));
        Self {
            listed,
            homes,
            movers: Vec::new(),
            reaches: Vec::new(),
            neighbours: Vec::new(),
            limits,
            extent,
            flare,
        }
    }

    /// Lets these holes move, though not off the grating.
    pub fn free(&mut self, holes: impl IntoIterator<Item = usize>) {
        let Rect { low, high } = self.extent;
        let reach = |hole: usize| {
            let Point { x, y } = self.homes[hole].center;
            let room = [x - low.x, high.x - x, y - low.y, high.y - y];
            room.into_iter().fold(self.limits.max_move_mm, f64::min) - ROUNDING_MM
        };
        let free = holes.into_iter().map(|hole| (hole, reach(hole)));
        (self.movers, self.reaches) = free.filter(|(_, reach)| *reach > ROUNDING_MM).unzip();
        self.neighbours = self.find_neighbours();
    }

    fn find_neighbours(&self) -> Vec<Neighbours> {
        let Limits { max_move_mm, min_web_mm } = self.limits;
        let (gap, margin) = (min_web_mm + self.flare + 2.0 * ROUNDING_MM, WEB_MARGIN * max_move_mm);
        let size = self.homes.iter().map(|hole| 2.0 * hole.radius).fold(0.0, f64::max)
            + gap
            + margin
            + 2.0 * max_move_mm;
        let cell = |hole: &Hole| {
            [hole.center.x, hole.center.y].map(|length| (length / size).floor() as i64)
        };
        let mut cells: HashMap<[i64; 2], Vec<usize>> = HashMap::new();
        self.homes
            .iter()
            .enumerate()
            .for_each(|(index, hole)| cells.entry(cell(hole)).or_default().push(index));
        let mut found = Vec::new();
        for (first, own) in self.movers.iter().map(|&index| &self.homes[index]).enumerate() {
            let [x, y] = cell(own);
            for &index in
                (0..9).filter_map(|k| cells.get(&[x + k % 3 - 1, y + k / 3 - 1])).flatten()
            {
                let (other, second) = (&self.homes[index], self.movers.binary_search(&index).ok());
                let (apart, least) = (own.center - other.center, own.radius + other.radius + gap);
                let nearest = apart.length()
                    - self.reaches[first]
                    - second.map_or(0.0, |second| self.reaches[second]);
                if nearest < least && second.is_none_or(|second| second > first) {
                    found.push(Neighbours {
                        first,
                        second,
                        apart,
                        least,
                        aim: (least + margin).min(apart.length()),
                    });
                }
            }
        }
        found
    }

    /// The moves, drawn back toward home wherever a web would be too thin.
    pub fn allowed(&self, mut moves: Vec<Point>) -> Vec<Point> {
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for pair in &self.neighbours {
                if pair.after(&moves).length() < pair.least {
                    is_settled = false;
                    for hole in [Some(pair.first), pair.second].into_iter().flatten() {
                        moves[hole] = moves[hole] * (1.0 - RETREAT);
                    }
                }
            }
        }
        moves
    }

    /// Every hole after these moves, as it is written.
    pub fn holes(&self, moves: &[Point]) -> Vec<Hole> {
        let mut holes = self.homes.clone();
        for (&index, &by) in self.movers.iter().zip(moves) {
            holes[index].center = holes[index].center + by;
        }
        for hole in &mut holes {
            // A hole on the grating's very edge must not be rounded off it.
            hole.center = Some(as_written(hole.center))
                .filter(|&center| self.extent.contains(center))
                .unwrap_or(hole.center);
        }
        holes
    }
}

/// A design made ready for listed holes that are already turned and shifted. Its tolerances on the
/// pattern become those that mean the same for a list, and any that has no such twin gets a warning.
pub(super) fn for_listed_holes(
    config: &Config,
    pattern: &Instrument,
) -> Result<(Config, Vec<Warning>)> {
    let (mut design, mut warnings) = (config.clone().without_searches(), Vec::new());
    let cell = pattern.cell().ok().filter(|_| config.grating.pattern != Some(Pattern::File));
    let mut variations = Vec::new();
    for &Variation { subject, spread } in &config.plans.variations {
        let twin = match (subject.name(), cell, config.grating.pitch_mm) {
            ("grating.pitch_mm", _, Some(pitch)) => ("grating.scale", 1.0 / pitch),
            ("grating.hole_diameter_mm", ..) => ("grating.oversize_mm", 1.0),
            ("grating.open_fraction", Some(cell), _) => {
                ("grating.oversize_mm", 2.0 * cell.along.cross(cell.across) / (PI * cell.diameter))
            }
            ("grating.pitch_y_mm", ..) => {
                warnings.push(crate::warning::Place::RowToleranceLeftOut {}.into());
                continue;
            }
            _ => {
                variations.push(Variation { subject, spread });
                continue;
            }
        };
        let scaled = |size: f64| crate::formatting::round_to(size * twin.1, 6);
        let spread = match spread {
            Spread::Normal(size) => Spread::Normal(scaled(size)),
            Spread::Uniform(size) => Spread::Uniform(scaled(size)),
        };
        variations.push(Variation { subject: Subject::Key(Key::named(twin.0)?), spread });
    }
    Arc::make_mut(&mut design.plans).variations = variations;
    let table = &mut design.grating;
    (table.rotation_deg, table.offset_x_mm, table.offset_y_mm) = (0.0, 0.0, 0.0);
    (table.scale, table.oversize_mm) = (1.0, 0.0);
    (table.file_columns, table.file_unit, table.file_layer) = (None, None, None);
    Ok((design, warnings))
}
