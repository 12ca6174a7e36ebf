//! Where the rim crosses each hole during one pass, to first order in the hole's move.

use std::f64::consts::PI;

use nalgebra::Vector3;

use super::edge::{Blur, Profiles};
use super::rim::Rim;
use crate::calibrator::{ApertureKind, Calibrator, Edge, Hole, Projection, slope_of};
use crate::geometry::{Ellipse, Point};
use crate::lanes::WIDTH;
use crate::pass::Track;

/// The change in the Sun's slope by which the rim's depth is found.
const SLOPE_STEP: f64 = 1e-5;

/// From a block's middle to its last sample.
pub(super) const HALF_BLOCK: f64 = (WIDTH - 1) as f64 / 2.0;

/// One hole near one edge, for a block of eight samples. Single precision halves the memory that
/// each step of the search reads; the sums are in double.
#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    pub hole: u32,
    pub profile: u32,
    /// The profile's u, as a polynomial in the sample's number from the block's middle.
    pub u: [f32; 3],
    /// The change in u for each mm that the hole moves, in the frame of the part as it is drawn.
    pub gradient: [f32; 2],
    /// The hole's clear area, times the share of its blur that lies along the edge and not past its ends.
    pub area: f32,
}

/// The crossings of one pass and one detector.
#[derive(Default)]
pub(super) struct Crossings {
    pub all: Vec<Crossing>,
    /// Where each block's end.
    pub ends: Vec<usize>,
}

/// The light that clears both faces of a hole, as an ellipse of the same area.
#[derive(Clone, Copy)]
struct Beam {
    radius: f64,
    area: f64,
    /// From the front circle's centre.
    middle: Point,
    /// The way that the walls narrow it, and its half-widths along that and across.
    axis: Point,
    half_widths: [f64; 2],
}

impl Beam {
    /// The back circle is `flare` larger, and `shift` away as the Sun sees it.
    fn new(radius: f64, flare: f64, shift: Point) -> Self {
        let (back, distance) = (radius + flare, shift.length());
        let axis = if distance > 0.0 { shift * (1.0 / distance) } else { Point::new(1.0, 0.0) };
        let area = if distance <= flare.abs() {
            PI * radius.min(back).powi(2)
        } else {
            Ellipse::disc(Point::default(), radius).overlap_area(&Ellipse::disc(shift, back))
        };
        let (near, far) = ((distance - back).max(-radius), (distance + back).min(radius));
        let (along, round) = ((far - near).max(0.0) / 2.0, (area / PI).sqrt());
        // A lens is pointed, and spreads its light a little less along its axis than an ellipse as thick.
        let along = along * (along / round).powf(0.25);
        Self {
            radius,
            area,
            middle: axis * ((near + far) / 2.0),
            axis,
            half_widths: [along, round * round / along],
        }
    }

    fn half_width(&self, normal: Point) -> f64 {
        let [along, across] = [
            normal.dot(self.axis) * self.half_widths[0],
            normal.cross(self.axis) * self.half_widths[1],
        ];
        (along * along + across * across).sqrt()
    }
}

/// One detector of one unit, with the holes that may move.
pub(super) struct View<'a> {
    pub calibrator: &'a Calibrator,
    pub channel: usize,
    /// Where they are on this unit.
    pub holes: &'a [Hole],
    /// What turns and scales a move on the drawing into one on this unit.
    pub turn: Point,
    pub profiles: &'a Profiles,
    /// A hole counts if a move of this much would bring it to the rim.
    pub skin: f64,
}

impl View<'_> {
    /// The track's samples are evenly spaced, and fill whole blocks.
    pub fn crossings(&self, track: &Track) -> Crossings {
        let detectors = &self.calibrator.channels;
        let ([x, y], [width, height]) =
            (detectors.list[self.channel].angles_deg, detectors.field_deg);
        let sights = [[x, y], [x + width / 2.0, y], [x, y + height / 2.0]]
            .map(|at| self.calibrator.sight(at));
        let (mut found, last) = (Crossings::default(), (track.positions.len() - 1) as f64);
        let exposure_steps = track.exposure_s * last / (track.time_at(1.0) - track.time_at(0.0));
        let mut edges = Vec::new();
        for first in (0..track.positions.len()).step_by(WIDTH) {
            let slopes = [0.0, 1.0, 2.0].map(|halves| {
                slope_of(&track.sun_at(track.time_at((first as f64 + halves * HALF_BLOCK) / last)))
            });
            // Only a stop's footprint moves across the diffuser's edges.
            if first == 0
                || self.calibrator.aperture.kind == ApertureKind::Stop
                    && self.calibrator.diffuser.is_bounded()
            {
                edges = sights[0].edges(&Vector3::new(slopes[1].x, slopes[1].y, 1.0));
            }
            for edge in &edges {
                self.cross(&sights, slopes, edge, exposure_steps, &mut found.all);
            }
            found.ends.push(found.all.len());
        }
        found
    }

    /// Adds the crossings of one edge, for the slopes at a block's start, middle and end.
    fn cross(
        &self,
        sights: &[Projection; 3],
        slopes @ [_, slope, _]: [Point; 3],
        edge: &Edge,
        exposure_steps: f64,
        found: &mut Vec<Crossing>,
    ) {
        let (calibrator, grating) = (self.calibrator, &self.calibrator.grating);
        let middle = Rim::new(edge, &sights[0], slope);
        let [start, end] = [slopes[0], slopes[2]].map(|slope| middle.recast(&sights[0], slope));
        let tilted = [Point::new(SLOPE_STEP, 0.0), Point::new(0.0, SLOPE_STEP)]
            .map(|step| middle.recast(&sights[0], slope + step));
        let has_field = calibrator.channels.field_deg != [0.0; 2];
        let aside = has_field.then(|| [1, 2].map(|k| middle.recast(&sights[k], slope)));
        let secant = (1.0 + slope.dot(slope)).sqrt();
        let travel = (slopes[2] - slopes[0]).length() * (0.5 + exposure_steps / WIDTH as f64);
        let widest = (travel + calibrator.sun.radius * secant * secant) * calibrator.depth_mm
            + calibrator.field_mm[0]
            + calibrator.field_mm[1]
            + 2.0 * grating.radii.1
            + self.skin;
        let is_near = middle.near(widest);
        let mut beam = Beam::new(grating.radii.0, grating.flare, slope * grating.thickness);
        for (index, hole) in self.holes.iter().enumerate() {
            if !is_near(hole.center) {
                continue;
            } else if hole.radius != beam.radius {
                beam = Beam::new(hole.radius, grating.flare, slope * grating.thickness);
            }
            // The beam's middle moves with the Sun, by half as much as the back face does.
            let at = |k: usize| {
                hole.center + beam.middle + (slopes[k] - slope) * (grating.thickness / 2.0)
            };
            let (depth, normal) = middle.depth(at(1));
            if beam.area <= 0.0 || depth.abs() > widest {
                continue;
            }
            let (first, last) = (start.depth(at(0)).0, end.depth(at(2)).0);
            let speed = (last - first) / (2.0 * HALF_BLOCK);
            let [x, y] = [0, 1].map(|k| (tilted[k].depth(at(1)).0 - depth) / SLOPE_STEP);
            let field = aside.iter().flatten().map(|rim| (rim.depth(at(1)).0 - depth).powi(2));
            let blur = Blur {
                hole: beam.half_width(normal),
                sun: calibrator.sun.radius
                    * secant
                    * (x * x + y * y + slope.dot(Point::new(x, y)).powi(2)).sqrt(),
                even: (field.sum::<f64>() + (speed * exposure_steps / 2.0).powi(2)).sqrt(),
            };
            if depth.abs()
                > blur.reach() + self.skin + (first - depth).abs().max((last - depth).abs())
            {
                continue;
            }
            let (profile, unit) = self.profiles.nearest(blur);
            let past = middle.ends(at(1)).map(|length| {
                if length.abs() < unit {
                    self.profiles.all[profile].share(length / unit)
                } else {
                    0.5_f64.copysign(length)
                }
            });
            let share = past[1] - past[0];
            if share <= 0.0 {
                continue;
            }
            let (bend, gradient) = (
                (first + last - 2.0 * depth) / (2.0 * HALF_BLOCK * HALF_BLOCK),
                normal.turned_back(self.turn),
            );
            found.push(Crossing {
                hole: index as u32,
                profile: profile as u32,
                u: [depth, speed, bend].map(|length| (length / unit) as f32),
                gradient: [gradient.x, gradient.y].map(|part| (part / unit) as f32),
                area: (share * beam.area) as f32,
            });
        }
    }
}
