//! A list of Sun directions, which may or may not be passes.

use nalgebra::Vector3;

use crate::calibrator::{Blocked, Calibrator, Hardware, Unlit, slope_of};
use crate::pass::{Track, angles_of, describe_direction, toward_sun};
use crate::words::rounded;
use crate::{Error, Result};

/// Unit vectors toward the Sun, with any pointing error in them, and what they came from.
#[derive(Clone, Copy)]
pub(crate) struct Suns<'a> {
    pub directions: &'a [Vector3<f64>],
    pub source: Source<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// They are the samples of these tracks, which have as many each, one track after another.
    Tracks(&'a [Track]),
    /// They have no times.
    Setting {
        /// What gave them.
        name: &'static str,
        /// How far elevation and azimuth move during an exposure: for each, for all, or for none.
        sweeps_deg: &'a [[f64; 2]],
    },
}

impl<'a> Suns<'a> {
    /// The first track, if they are of tracks.
    pub fn track(self) -> Option<&'a Track> {
        self.sample(0).map(|(track, _)| track)
    }

    /// A direction's track, and its sample there.
    pub fn sample(self, index: usize) -> Option<(&'a Track, usize)> {
        let Source::Tracks(tracks) = self.source else { return None };
        let each = tracks[0].positions.len();
        Some((&tracks[index / each], index % each))
    }

    pub fn are_exposed(self) -> bool {
        match self.source {
            Source::Tracks(tracks) => tracks[0].exposure_s > 0.0,
            Source::Setting { sweeps_deg, .. } => !sweeps_deg.is_empty(),
        }
    }

    /// The Sun at a share, from −½ to ½, of one direction's exposure.
    pub fn during(self, index: usize, share: f64) -> Vector3<f64> {
        match (self.sample(index), self.source) {
            (Some((track, sample)), _) => {
                track.sun_at(track.positions[sample].time_s + share * track.exposure_s)
            }
            (_, Source::Setting { sweeps_deg: sweeps @ [_, ..], .. }) => {
                swept(&self.directions[index], sweeps[index % sweeps.len()], share)
            }
            _ => self.directions[index],
        }
    }

    /// Both ends of each exposure.
    fn ends(self) -> impl Iterator<Item = [Vector3<f64>; 2]> {
        let count = if self.are_exposed() { self.directions.len() } else { 0 };
        (0..count).map(move |index| [-0.5, 0.5].map(|share| self.during(index, share)))
    }

    /// The least and the most that the Sun's slope changes during one exposure.
    pub fn sweeps(self) -> (f64, f64) {
        let length = |[start, end]: [Vector3<f64>; 2]| {
            let change = slope_of(&end) - slope_of(&start);
            change.dot(change).sqrt()
        };
        let (least, most) = crate::analysis::range(self.ends().map(length));
        if least <= most { (least, most) } else { (0.0, 0.0) }
    }

    /// One direction's angles, with its time if it has one.
    pub fn describe(self, index: usize) -> String {
        let timeless = || format!("at {}", describe_direction(&self.directions[index]));
        self.sample(index).map_or_else(timeless, |(track, sample)| track.describe(sample))
    }

    /// The hardware, checked to work under these directions, all through their exposures.
    pub fn calibrator(self, hardware: &Hardware) -> Result<Calibrator> {
        let ends = self.ends().enumerate().flat_map(|(index, ends)| ends.map(|end| (index, end)));
        Calibrator::new(
            hardware,
            self.directions.iter().copied().enumerate().chain(ends),
            |unlit| self.refuse(unlit),
        )
    }

    fn refuse(self, Unlit { index, cause }: Unlit) -> Error {
        let when = self.describe(index);
        match cause {
            Blocked::BehindGrating => {
                let (key, cure) = match (self.sample(index), self.source) {
                    (Some((track, sample)), _) => track.cure_for_sun_behind(sample),
                    (_, Source::Setting { name, .. }) => (name, "narrow the ranges"),
                    _ => ("pass", "narrow the pass"),
                };
                Error::at(key, format!("the Sun is behind the grating {when}"), cure)
            }
            Blocked::BehindPlate { angle_deg } => Error::at(
                "diffuser.tilt_deg",
                format!(
                    "the Sun is behind the plate {when}, {}° from its normal",
                    rounded(angle_deg, 4)
                ),
                "tilt the plate toward the Sun, or narrow the pass",
            ),
            Blocked::StopEdgeOn => Error::at(
                "aperture.tilt_deg",
                format!("the stop is edge-on to the Sun {when}"),
                "tilt the stop toward the Sun, or narrow the pass",
            ),
        }
    }
}

/// A direction after a share of a change in its elevation and azimuth.
pub(crate) fn swept(sun: &Vector3<f64>, [up, across]: [f64; 2], share: f64) -> Vector3<f64> {
    let (elevation, azimuth) = angles_of(sun);
    toward_sun(elevation + share * up, azimuth + share * across)
}
