//! The flux of the whole grating, for spots that have the shape that one direction gives them.

use super::axis::Axis;
use super::rim::Node;
use super::sources::{Bins, Sources};
use super::table::{Table, smoothstep};
use super::tail::{Potential, Tail};
use super::transfer::Beam;
use crate::calibrator::Rect;
use crate::geometry::Point;
use crate::lanes::WIDTH;
use crate::parallel;

/// The smooth part that is taken off one hole's table is found at this many steps across it.
const SMOOTH_STEPS: usize = 32;

/// What is left fades out over this share of the square of the reach.
const FADE: f64 = 0.3;

/// A hole's images in the two rings round its table are summed. Those beyond fall off as 1/ring²,
/// and add 1.5 times as much as the second ring.
const RING_WEIGHTS: [f64; 3] = [0.0, 1.0, 2.5];

/// Positions in a lattice's table are moved by this many nodes, a whole number of cells, to be positive.
const WHOLE_CELLS: f64 = (1_u64 << 38) as f64;

pub(super) struct Field {
    /// By radius, then by depth.
    tables: Vec<Table>,
    tail: Option<Tail>,
    depths: Axis,
    /// A hole of the lattice.
    origin: Point,
}

impl Field {
    pub fn new(beam: Beam, sources: &Sources, depths: Axis, origin: Point) -> Self {
        let radii = sources.radii;
        let largest = radii.node(radii.count - 1);
        let shaped = |radius: f64| beam.opening(radius).map(Potential::new);
        // All tails take the shape of a typical one, each with its own strength.
        let typical = shaped(sources.typical_radius).or_else(|| shaped(largest));
        let strength =
            |radius: f64| shaped(radius).zip(typical).map_or(0.0, |(own, it)| own.mean / it.mean);
        let strengths: Vec<f64> = (0..radii.count).map(|k| strength(radii.node(k))).collect();
        let smooth =
            typical.filter(|_| sources.near.is_some()).map(|it| smooth_part(beam, it, sources));
        let tables = parallel::map(radii.count * depths.count, |index| {
            let (size, depth) = (index / depths.count, depths.node(index % depths.count));
            let radius = radii.node(size);
            let mut table =
                sources.cell.table(beam.opening(radius), radius, depth, sources.near.is_some());
            for (flux, (smooth, fade)) in table.0.iter_mut().zip(smooth.iter().flatten()) {
                *flux = (*flux - *smooth * (depth * strengths[size])) * *fade;
            }
            table
        });
        let tail =
            typical.filter(|_| sources.far.len() + sources.sheets.len() > 0).map(|potential| {
                let of_radius = |radius: f64| {
                    let ([first, second], share) = radii.bracket(radius);
                    strengths[first] + (strengths[second] - strengths[first]) * share
                };
                let holes = sources
                    .far
                    .iter()
                    .map(|(hole, weight)| (hole.center, weight * of_radius(hole.radius)));
                let mut sheets = sources.sheets.clone();
                sheets
                    .iter_mut()
                    .for_each(|sheet| sheet.holes_per_mm2 *= of_radius(sources.typical_radius));
                Tail::new((beam, potential), holes.collect(), &sheets, sources.area, sources.reach)
            });
        Self { tables, tail, depths, origin }
    }

    /// The change in the lit area, on the grating, within a rim.
    pub fn lit_area(&self, sources: &Sources, rim: &[Node], slope: Point) -> f64 {
        let mut total = match &sources.near {
            Some(bins) => {
                rim.chunks(WIDTH).map(|run| self.by_holes(sources, bins, run, slope)).sum()
            }
            None => self.by_lattice(sources, rim, slope),
        };
        if let Some(tail) = &self.tail {
            for node in rim {
                total += node.depth * node.crossing(slope, tail.flux(node.cast(slope)));
            }
        }
        total
    }

    fn by_lattice(&self, sources: &Sources, rim: &[Node], slope: Point) -> f64 {
        let [columns, rows] = sources.cell.counts;
        let scales = [0, 1].map(|k| sources.cell.reciprocal[k] * sources.cell.counts[k] as f64);
        let mut total = 0.0;
        for node in rim {
            let offset = node.cast(slope) - self.origin;
            let [x, y] = [offset.dot(scales[0]), offset.dot(scales[1])];
            let [i, j] = [(x + WHOLE_CELLS) as i64, (y + WHOLE_CELLS) as i64];
            let shares = [x - (i as f64 - WHOLE_CELLS), y - (j as f64 - WHOLE_CELLS)];
            let index = (j as usize & (rows - 1)) * (columns + 1) + (i as usize & (columns - 1));
            total += node.crossing(
                slope,
                self.flux(0, self.depths.bracket(node.depth), index, columns + 1, shares),
            );
        }
        total
    }

    /// For a few neighbouring nodes.
    fn by_holes(&self, sources: &Sources, bins: &Bins, run: &[Node], slope: Point) -> f64 {
        let (reach, count) = (sources.reach, sources.cell.counts[0]);
        let (half, scale) = (count as f64 / 2.0, count as f64 / (2.0 * reach));
        let (mut points, mut fluxes) = ([Point::default(); WIDTH], [Point::default(); WIDTH]);
        let (mut depths, mut bounds) = ([([0; 2], 0.0); WIDTH], Rect::EMPTY);
        for (k, node) in run.iter().enumerate() {
            (points[k], depths[k]) = (node.cast(slope), self.depths.bracket(node.depth));
            bounds = bounds.including(points[k]);
        }
        let (center, farthest) =
            (bounds.center(), reach + bounds.size().dot(bounds.size()).sqrt() / 2.0);
        for row in bins.rows(bounds.grown(reach)) {
            for hole in row {
                if (hole.center - center).dot(hole.center - center) >= farthest * farthest {
                    continue;
                }
                let ([first, second], share) = hole.radii;
                for k in 0..run.len() {
                    let offset = (points[k] - hole.center) * scale;
                    if offset.dot(offset) >= half * half * (1.0 - 1e-9) {
                        continue;
                    }
                    let (x, y) = (offset.x + half, offset.y + half);
                    let (i, j) = (x as i32, y as i32);
                    let index = j as usize * (count + 1) + i as usize;
                    let shares = [x - f64::from(i), y - f64::from(j)];
                    let mut flux = self.flux(first, depths[k], index, count + 1, shares);
                    if second != first {
                        flux = flux
                            + (self.flux(second, depths[k], index, count + 1, shares) - flux)
                                * share;
                    }
                    fluxes[k] = fluxes[k] + flux;
                }
            }
        }
        run.iter().zip(fluxes).map(|(node, flux)| node.crossing(slope, flux)).sum()
    }

    #[inline(always)]
    fn flux(
        &self,
        size: usize,
        ([first, second], share): ([usize; 2], f64),
        node: usize,
        stride: usize,
        shares: [f64; 2],
    ) -> Point {
        let near = self.tables[size * self.depths.count + first].at(node, stride, shares);
        if first == second {
            return near;
        }
        near + (self.tables[size * self.depths.count + second].at(node, stride, shares) - near)
            * share
    }
}

/// For each node of one hole's table: the flux of its softened tail and of its periodic images, for
/// each mm of depth, and the factor that fades out the rest.
fn smooth_part(beam: Beam, potential: Potential, sources: &Sources) -> Vec<(Point, f64)> {
    let (reach, count) = (sources.reach, sources.cell.counts[0]);
    let (side, step) = (SMOOTH_STEPS + 3, 2.0 * reach / SMOOTH_STEPS as f64);
    let mut potentials = vec![0.0; side * side];
    // The potential is even.
    for index in 0..=side * side / 2 {
        let point = Point::new((index % side) as f64, (index / side) as f64) * step
            - Point::new(reach + step, reach + step);
        let mut sum = potential.softened(point, reach);
        for (i, j) in
            (-2..=2_i32).flat_map(|i| (-2..=2_i32).map(move |j| (i, j))).filter(|it| *it != (0, 0))
        {
            let image = point + Point::new(f64::from(i), f64::from(j)) * (2.0 * reach);
            sum += RING_WEIGHTS[i.abs().max(j.abs()) as usize] * potential.softened(image, reach);
        }
        (potentials[index], potentials[side * side - 1 - index]) = (sum, sum);
    }
    let gradient = |index: usize| {
        let k = (index / (side - 2) + 1) * side + index % (side - 2) + 1;
        let rise = Point::new(
            potentials[k + 1] - potentials[k - 1],
            potentials[k + side] - potentials[k - side],
        );
        beam.raised(rise * (0.5 / step))
    };
    let coarse = Table((0..(side - 2) * (side - 2)).map(gradient).collect());
    let steps = Axis::new((0.0, count as f64), SMOOTH_STEPS + 1);
    let places: Vec<_> = (0..=count)
        .map(|k| (steps.bracket(k as f64), (2.0 * k as f64 / count as f64 - 1.0).powi(2)))
        .collect();
    let mut nodes = Vec::with_capacity(places.len() * places.len());
    for &(([j, _], up), y_squared) in &places {
        nodes.extend(places.iter().map(|&(([i, _], right), x_squared)| {
            (
                coarse.at(j * (side - 2) + i, side - 2, [right, up]),
                smoothstep((1.0 - x_squared - y_squared) / FADE),
            )
        }));
    }
    nodes
}
