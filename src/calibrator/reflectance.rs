//! The diffuser's reflectance: a measured map, a random field, or their product.

use std::sync::Arc;

use nalgebra::Vector3;

use super::memo::Memo;
use super::{Calibrator, GridTable, Projection, Rect};
use crate::formatting::{counted, rounded};
use crate::geometry::Point;
use crate::{Error, Result, limits};

/// The smoothing Gaussian is cut off at this many σ.
const CUT_OFF: i64 = 4;

#[derive(Debug, Clone, Default)]
pub(crate) struct Reflectance {
    /// Against u and v.
    pub map: Option<Arc<GridTable>>,
    /// Each multiplies it by 1 plus its value.
    pub fields: Vec<RandomField>,
    /// Its samples, as prepared for the latest geometries.
    pub prepared: Memo,
}

/// White noise on a square grid of step σ, smoothed by a Gaussian. At that step its variance is even to 2e-4.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RandomField {
    pub deviation: f64,
    pub size_mm: f64,
    key: u64,
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl RandomField {
    /// The noise at a node, of unit variance. It is a sum of four uniform numbers, which smoothing makes normal.
    #[inline]
    pub fn noise(&self, i: i64, j: i64) -> f64 {
        let node = (i as u64) << 32 ^ u64::from(j as u32);
        let bits = mix(self.key.wrapping_add(node.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        let sum: u64 = [0, 16, 32, 48].iter().map(|shift| bits >> shift & 0xffff).sum();
        (sum as f64 - 2.0 * 65_535.0) * (3_f64.sqrt() / 65_536.0)
    }

    /// The first node that counts at a coordinate, and the weights from there on, whose squares add up to 1.
    pub fn weights(&self, x: f64) -> (i64, [f64; 2 * CUT_OFF as usize + 1]) {
        let x = x / self.size_mm;
        let first = x.round() as i64 - CUT_OFF;
        let scale = std::f64::consts::PI.powf(-0.25);
        let weight = |k: usize| scale * (-0.5 * (x - (first + k as i64) as f64).powi(2)).exp();
        (first, std::array::from_fn(weight))
    }

    pub fn at(&self, point: Point) -> f64 {
        let ((left, across), (bottom, up)) = (self.weights(point.x), self.weights(point.y));
        let row =
            |j| (left..).zip(across).map(|(i, weight)| weight * self.noise(i, j)).sum::<f64>();
        self.deviation * (bottom..).zip(up).map(|(j, weight)| weight * row(j)).sum::<f64>()
    }
}

impl Reflectance {
    pub fn measured(map: Arc<GridTable>) -> Self {
        Self { map: Some(map), ..Self::default() }
    }

    /// At a point of the diffuser. Beyond a map's edge it is the edge's.
    pub fn at(&self, point: Point) -> f64 {
        let measured = self.map.as_ref().map_or(1.0, |map| map.nearest(&[point.x, point.y]));
        self.fields.iter().fold(measured, |product, field| product * (1.0 + field.at(point)))
    }

    /// Checks that a map covers `seen`, and is not black all over it.
    pub(super) fn check(&self, seen: Rect) -> Result<()> {
        let Some(map) = self.map.as_ref().filter(|_| !seen.is_empty()) else { return Ok(()) };
        let ranges = [("u", seen.low.x, seen.high.x), ("v", seen.low.y, seen.high.y)];
        for (axis, (name, low, high)) in map.axes.iter().zip(ranges) {
            let (first, last, slack) = (axis[0], axis[axis.len() - 1], 1e-6 * (high - low));
            if low < first - slack || high > last + slack {
                let [low, high, first, last] = [low, high, first, last].map(|x| rounded(x, 6));
                let problem = format!(
                    "the map does not cover the footprint, which runs from {name} = {low} to {high} mm; the map runs from {first} to {last} mm"
                );
                let cure = "extend the map, and check its unit and that its origin is the diffuser's; or give the diffuser's width_mm and height_mm";
                return Err(Error::at("diffuser.reflectance_file", problem, cure));
            }
        }
        let [across, up] = [0, 1].map(|k| {
            let (axis, (_, low, high)) = (&map.axes[k], ranges[k]);
            let (last, share) = super::table::bracket(axis, high);
            super::table::bracket(axis, low).0..=last + usize::from(share > 0.0)
        });
        let mut columns = map.values.chunks(map.axes[1].len()).skip(*across.start());
        if columns.by_ref().take(across.count()).all(|it| it[up.clone()].iter().all(|x| *x == 0.0))
        {
            let problem = "the reflectance is zero all over the footprint";
            return Err(Error::at("diffuser.reflectance_file", problem, "check the map's columns"));
        }
        Ok(())
    }
}

impl Projection {
    /// The rectangle round the footprint on the diffuser, within its edges.
    pub fn seen(&self, direction: &Vector3<f64>, extent: Rect) -> Rect {
        self.bounds(&self.on_diffuser(direction)).within(extent)
    }
}

impl Calibrator {
    /// Multiplies the reflectance by 1 plus a random field, which depends on `stream` and the place alone.
    pub fn add_nonuniformity(
        &mut self,
        deviation: f64,
        size_mm: f64,
        stream: [u64; 2],
    ) -> Result<()> {
        let (key, size) = ("diffuser.nonuniformity", self.seen.size());
        let nodes = if self.seen.is_empty() { 0.0 } else { size.x * size.y / size_mm.powi(2) };
        if !(0.0..=limits::NONUNIFORMITY).contains(&deviation) {
            let problem =
                format!("a standard deviation of {} is out of range", rounded(deviation, 6));
            let cure = format!("give a share from 0 to {}: 0.005 is 0.5%", limits::NONUNIFORMITY);
            return Err(Error::at(key, problem, cure));
        } else if !(size_mm > 0.0 && nodes <= limits::FIELD_NODES as f64) {
            let problem = format!(
                "a size of {} mm needs more than {} random numbers across the footprint",
                rounded(size_mm, 6),
                counted(limits::FIELD_NODES)
            );
            let least = 1.01 * (size.x * size.y / limits::FIELD_NODES as f64).sqrt();
            let cure = format!(
                "give a size_mm of {} or more. Grain much finer than a spot acts by the product of its size and its deviation, so keep that",
                rounded(least, 3)
            );
            return Err(Error::at(key, problem, cure));
        } else if deviation > 0.0 {
            let mut reflectance = self.reflectance.as_deref().cloned().unwrap_or_default();
            let key = mix(mix(stream[0]).wrapping_add(mix(!stream[1])));
            reflectance.fields.push(RandomField { deviation, size_mm, key });
            self.reflectance = Some(Arc::new(reflectance));
        }
        Ok(())
    }
}
