//! The reflectance's departure from its level, summed over the light from one direction.

use super::atlas::{Atlas, Layout, Opening, blend};
use super::blurred::{BlurredMap, SPLINE_ORDERS};
use super::plan::{Plan, on_ladder, stop_frame};
use super::raster::{Grid, Mask, Raster};
use super::sampling::departures;
use super::spot::{Beam, Lens, Points, Rule, depth_of, widening};
use crate::Progress;
use crate::calibrator::{ApertureKind, Calibrator, Edge, Grating, Holes, Rect, Reflectance};
use crate::geometry::{Affine, Point};

/// The nodes across a hole, the Sun or a detector's field, for each step in its half-width.
const NODES_PER_STEP: f64 = 1.3;

/// Where a stop's rim cuts a spot that the Sun hardly blurs, the hole has this many.
const NODES_AT_SHARP_RIM: f64 = 4.0;

/// A lattice is thinned while its rows stay under this many steps apart. The grid resolves nothing of either.
const THINNED_STEPS: f64 = 0.7;

/// Behind a stop, the grid has this many spare steps for the directions that only interpolation needs.
const SPARE_STEPS: f64 = 8.0;

/// Cross-sections of the beam in mm², by themselves and times the departure.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sums {
    /// Only a stop has this, since only there does the mean departure differ from zero.
    pub lit: f64,
    pub lit_departure: f64,
    pub open: f64,
    pub open_departure: f64,
}

impl Sums {
    pub fn add(&mut self, other: &Self, weight: f64) {
        self.lit += weight * other.lit;
        self.lit_departure += weight * other.lit_departure;
        self.open += weight * other.open;
        self.open_departure += weight * other.open_departure;
    }
}

/// A footprint that moves, so that it cannot be cut from the map beforehand.
struct Stop {
    /// In the shape's own unit.
    samples: Raster,
    mask: Mask,
    /// The diffuser within its edges, if it has any, and that as a point of the stop lights it.
    diffuser: Option<(Mask, BlurredMap)>,
    /// The departure, as a point of the stop lights it.
    departure: BlurredMap,
}

/// One detector's map at one fineness.
pub(super) struct Integrand {
    plan: Plan,
    /// The reflectance that departures are from.
    pub level: f64,
    grid: Grid,
    /// A view's area on the diffuser, times its gain.
    area_mm2: f64,
    stop: Option<Stop>,
    /// `None` where spots are so few that each is better integrated by itself.
    atlas: Option<Atlas>,
    /// The departure within a view's footprint, or the diffuser's edges, for such spots and those on a stop's rim.
    spline: Option<Raster>,
    across_hole: Rule,
    disc: Points,
    /// Each of its holes stands for so many.
    grating: (Grating, f64),
}

/// The footprint, averaged over the detector's field.
fn footprint(calibrator: &Calibrator, plan: &Plan, grid: Grid) -> Raster {
    let (axis, mut areas) = (&calibrator.diffuser.frame.axis, Vec::new());
    let [across, up] = calibrator
        .field_mm
        .map(|width| Rule::across(width / 2.0 / plan.step_mm, 1.5 * NODES_PER_STEP));
    let ([alpha, beta], [width, height]) = (plan.angles_deg, calibrator.channels.field_deg);
    for (y, of_y) in &up.0 {
        for (x, of_x) in &across.0 {
            let sight = calibrator.sight([alpha + x * width / 2.0, beta + y * height / 2.0]);
            areas.push((sight.edges(axis), sight.on_diffuser(axis), of_x * of_y * sight.gain));
        }
    }
    Raster::of_areas(grid, &areas)
}

/// Cuts the departure to a view's footprint, about its mean there. Returns that mean, and the footprint's area in samples.
fn cut(departure: &mut Raster, footprint: &Raster) -> (f64, f64) {
    const LANES: usize = 8;
    let (mut sum, mut area) = ([0.0; LANES], [0.0; LANES]);
    // The last few samples are in the border, which is empty.
    for (values, shares) in
        departure.values.chunks_exact(LANES).zip(footprint.values.chunks_exact(LANES))
    {
        for k in 0..LANES {
            sum[k] += f64::from(values[k] * shares[k]);
            area[k] += f64::from(shares[k]);
        }
    }
    let area: f64 = area.iter().sum();
    let mean = if area > 0.0 { sum.iter().sum::<f64>() / area } else { 0.0 };
    for (value, share) in departure.values.iter_mut().zip(&footprint.values) {
        *value = (*value - mean as f32) * share;
    }
    (mean, area)
}

impl Stop {
    /// Cuts the departure to the diffuser's edges, within `area`.
    fn new(
        calibrator: &Calibrator,
        plan: &Plan,
        layout: &Layout,
        area: Rect,
        departure: &mut Raster,
    ) -> Self {
        let slope = plan.range.at([0.5; 2]);
        let point = Opening::Point { depth: -calibrator.aperture.frame.center.z };
        let blur = |it: &Raster| {
            layout.blur(calibrator, plan, &it.clone().sharpened(SPLINE_ORDERS), slope, point)
        };
        let corners = area.within(calibrator.diffuser.extent).corners();
        let sides = (0..4).map(|k| Edge::Segment([corners[k], corners[(k + 1) % 4]])).collect();
        let within = Raster::of_areas(departure.grid, &[(sides, Affine::IDENTITY, 1.0)]);
        departure.values.iter_mut().zip(&within.values).for_each(|(value, share)| *value *= share);

        let (shape, cast) = (&calibrator.aperture.shape, calibrator.projection.on_grating(slope));
        let step = [cast.u, cast.v].map(|side| on_ladder(plan.step_mm / side.length()));
        let grid = Grid::around(
            calibrator.projection.bounds(&Affine::IDENTITY),
            Point::new(step[0], step[1]),
        );
        let samples = Raster::of_areas(grid, &[(shape.edges(&[]), Affine::IDENTITY, 1.0)]);
        Self {
            mask: Mask::new(&samples),
            samples,
            diffuser: calibrator.diffuser.is_bounded().then(|| (Mask::new(&within), blur(&within))),
            departure: blur(departure),
        }
    }

    /// The sums with no grating, in samples. `land` is from the stop's nodes to those of `grid`.
    fn open(&self, grid: &Grid, land: &Affine) -> (f64, f64) {
        let (mut open, mut departure) = (0.0, 0.0);
        for (j, row) in self.samples.values.chunks(self.samples.grid.size[0]).enumerate() {
            for (i, share) in row.iter().enumerate().filter(|(_, share)| **share != 0.0) {
                if let Some(stencil) = grid.stencil(land.point(Point::new(i as f64, j as f64))) {
                    open += f64::from(
                        share * self.diffuser.as_ref().map_or(1.0, |it| it.1.read(&stencil)),
                    );
                    departure += f64::from(share * self.departure.read(&stencil));
                }
            }
        }
        (open, departure)
    }
}

/// `second` after `first`.
fn compose(second: &Affine, first: &Affine) -> Affine {
    Affine {
        origin: second.point(first.origin),
        u: second.vector(first.u),
        v: second.vector(first.v),
    }
}

/// The light's way from the grating to the nodes of a grid in a plane.
struct Landing {
    map: Affine,
    /// The depth is this times a point of the grating, plus the second.
    depth: (Point, f64),
}

impl Landing {
    fn new(beam: &Beam, frame: &crate::calibrator::Frame, grid: &Grid) -> Self {
        let land = beam.cast(frame).inverse();
        let rise = |side: Point| -(frame.u.z * side.x + frame.v.z * side.y);
        Self {
            map: grid.after(&land),
            depth: (Point::new(rise(land.u), rise(land.v)), depth_of(frame, land.origin)),
        }
    }

    /// For the hole at `center`: where that lands, and the images of offsets in the hole and on the unit Sun.
    fn of_hole(&self, beam: &Beam, center: Point, radius: f64, wavelength_mm: f64) -> Image {
        let depth = self.depth.0.dot(center) + self.depth.1;
        let scale = widening(radius, depth, wavelength_mm);
        let (origin, Affine { u, v, .. }) = (self.map.point(center), self.map);
        let sun = [beam.disc.u, beam.disc.v].map(|side| self.map.vector(side * depth));
        Image {
            hole: Affine { origin, u: u * scale, v: v * scale },
            sun: Affine { origin, u: sun[0], v: sun[1] },
            reach: beam.reach(&self.map, radius * scale, depth),
        }
    }
}

struct Image {
    hole: Affine,
    sun: Affine,
    reach: Point,
}

impl Integrand {
    /// For use at about so many `directions`. `None` if it is cancelled.
    pub fn new(
        calibrator: &Calibrator,
        reflectance: &Reflectance,
        plan: Plan,
        directions: usize,
        progress: &dyn Progress,
    ) -> Option<Self> {
        let is_stop = calibrator.aperture.kind == ApertureKind::Stop;
        let (grid, area) = plan.grid(if is_stop { SPARE_STEPS } else { 0.0 });
        let layout = Layout::new(calibrator, &plan, &grid);
        let (mut level, mut departure) = departures(reflectance, grid);
        let (mut area_mm2, mut stop) = (0.0, None);
        if is_stop {
            stop = Some(Stop::new(calibrator, &plan, &layout, area, &mut departure));
        } else {
            let (mean, samples) = cut(&mut departure, &footprint(calibrator, &plan, grid));
            (level, area_mm2) = (level + mean, samples * grid.step.x * grid.step.y);
        }
        let (mut grating, mut copies) = (calibrator.grating.clone(), 1.0);
        if let Holes::Lattice(lattice) = &mut grating.holes {
            for side in [&mut lattice.along, &mut lattice.across] {
                let factor = (THINNED_STEPS * plan.step_mm / side.length()).floor().max(1.0);
                (*side, copies) = (*side * factor, copies * factor);
            }
        }
        let [hole, sun] = layout.radii;
        let density = if is_stop && sun < hole / 2.0 { NODES_AT_SHARP_RIM } else { NODES_PER_STEP };
        let (across_hole, across_sun) =
            (Rule::across(hole, density), Rule::across(sun, NODES_PER_STEP));
        let disc = across_sun.over_sun(calibrator.sun);
        let mut own = Self {
            plan,
            level,
            grid,
            area_mm2,
            stop,
            atlas: None,
            spline: None,
            across_hole,
            disc,
            grating: (grating, copies),
        };
        let beam = Beam::new(calibrator.sun, plan.range.at([0.5; 2]));
        let holes = own.grating.0.hole_count_in(own.sources(calibrator, &beam));
        let points = own.across_hole.0.len().pow(2) * own.disc.len();
        let has_atlas = layout.work(&grid) < holes * points as f64 * directions as f64;
        if is_stop || !has_atlas {
            own.spline = Some(departure.clone().sharpened(4));
        }
        if has_atlas {
            own.atlas = Some(Atlas::new(calibrator, &plan, &layout, departure, progress)?);
        }
        Some(own)
    }

    /// The part of the grating with the holes that count.
    fn sources(&self, calibrator: &Calibrator, beam: &Beam) -> Rect {
        let radius = calibrator.grating.radii.1;
        let (frame, grid, margin) = match &self.stop {
            None => (calibrator.diffuser.frame, &self.grid, radius),
            Some(stop) => {
                let (least, depth) = (calibrator.grating.radii.0, calibrator.depth_mm);
                let widest = radius * widening(least, depth, self.plan.wavelength_mm);
                let reach = beam.reach(&Affine::IDENTITY, widest, depth);
                (stop_frame(calibrator), &stop.samples.grid, radius + reach.x.max(reach.y))
            }
        };
        let cast = compose(&beam.cast(&frame), &grid.to_plane());
        Rect::around(grid.bounds().corners().map(|corner| cast.point(corner))).grown(margin)
    }

    pub fn sums(&self, calibrator: &Calibrator, slope: Point) -> Sums {
        let (beam, wavelength_mm) = (Beam::new(calibrator.sun, slope), self.plan.wavelength_mm);
        let on_diffuser = Landing::new(&beam, &calibrator.diffuser.frame, &self.grid);
        let stop = (self.stop.as_ref())
            .map(|stop| (stop, Landing::new(&beam, &stop_frame(calibrator), &stop.samples.grid)));
        let mut lens = Lens::default();
        let (mut chosen, mut points, mut lit, mut departure) = (Vec::new(), Vec::new(), 0.0, 0.0);
        self.grating.0.for_each_hole(self.sources(calibrator, &beam), |hole| {
            if hole.radius != lens.radii[0] {
                lens = Lens::new(calibrator, hole.radius, slope);
                self.atlas.iter().for_each(|atlas| atlas.choose(slope, hole.radius, &mut chosen));
                points.clear();
            }
            let center = hole.center + lens.centroid;
            let Some(stencil) = self.grid.stencil(on_diffuser.map.point(center)) else { return };
            let image =
                |landing: &Landing| landing.of_hole(&beam, center, hole.radius, wavelength_mm);
            let mut rim = None;
            if let Some((stop, landing)) = &stop {
                let is_open = |mask: &Mask, it: &Image| mask.is_open(it.hole.origin, it.reach);
                let on_stop = image(landing);
                let within = stop
                    .diffuser
                    .as_ref()
                    .map_or(Some(true), |it| is_open(&it.0, &image(&on_diffuser)));
                match (is_open(&stop.mask, &on_stop), within) {
                    (Some(false), _) | (_, Some(false)) => return,
                    (Some(true), Some(true)) => lit += lens.area,
                    _ => rim = Some((*stop, on_stop)),
                }
            }
            if rim.is_none() && self.atlas.is_some() {
                departure += lens.area * f64::from(blend(&chosen, &stencil));
            } else if lens.area > 0.0 {
                if points.is_empty() {
                    points = lens.points(&self.across_hole);
                }
                let (share, own) = self.integrate(&points, &image(&on_diffuser), rim);
                (lit, departure) = (lit + lens.area * share, departure + lens.area * own);
            }
        });
        let (open, open_departure) = match &stop {
            None => {
                (self.area_mm2 * beam.cast(&calibrator.diffuser.frame).determinant().abs(), 0.0)
            }
            Some((stop, landing)) => {
                let cast = landing.map.inverse();
                let (open, own) = stop.open(&self.grid, &compose(&on_diffuser.map, &cast));
                (open * cast.determinant().abs(), own * cast.determinant().abs())
            }
        };
        let scale = beam.cosine * self.grating.1;
        Sums {
            lit: scale * lit,
            lit_departure: scale * departure,
            open: beam.cosine * open,
            open_departure: beam.cosine * open_departure,
        }
    }

    /// The share of a spot on a stop's `rim` that is seen, and any spot's mean departure, point by point.
    #[inline(never)]
    fn integrate(&self, points: &Points, spot: &Image, rim: Option<(&Stop, Image)>) -> (f64, f64) {
        let Some(spline) = &self.spline else { return (0.0, 0.0) };
        let (mut lit, mut departure) = (0.0, 0.0);
        for &(on_sun, of_sun) in &self.disc {
            for &(in_hole, of_hole) in points {
                let place = |it: &Image| it.sun.point(on_sun) + it.hole.vector(in_hole);
                let mut weight = of_sun * of_hole;
                if let Some((stop, image)) = &rim {
                    weight *= f64::from(stop.mask.at(place(image)));
                }
                if weight == 0.0 {
                    continue;
                }
                let Some(stencil) = self.grid.stencil(place(spot)) else { continue };
                if let Some((stop, _)) = &rim {
                    lit += weight
                        * stop
                            .diffuser
                            .as_ref()
                            .map_or(1.0, |it| it.0.spline.read(&stencil).into());
                }
                departure += weight * f64::from(spline.read(&stencil));
            }
        }
        (lit, departure)
    }
}
