//! Quick figures for how much diffraction matters, with the Sun at the middle of its range.

use std::f64::consts::{PI, TAU};

use fearless_simd::Level;

use super::rim;
use super::transfer::{Beam, Chords, disc_transfer, jinc};
use crate::calibrator::{Calibrator, Holes, Rect};
use crate::geometry::Point;
use crate::lanes::dispatch;

/// The ripple is summed over this many of a lattice's harmonics each way.
const HARMONICS: i32 = 5;

/// The share by which diffraction would lower the ripple, and the share of the light that it would cost.
pub(crate) fn estimate(calibrator: &Calibrator, wavelength_nm: f64) -> [f64; 2] {
    let grating = &calibrator.grating;
    let radius = (grating.radii.0 + grating.radii.1) / 2.0 + grating.flare.min(0.0);
    let projection = &calibrator.projection;
    let flat = projection.bounds(&projection.on_grating(Point::default())).center();
    let tilted = projection.bounds(&projection.on_grating(Point::new(1.0, 0.0))).center();
    let slope = (calibrator.swept.center() - flat) * (1.0 / (tilted.x - flat.x).max(1e-9));
    let per_mm = 8.0 / calibrator.aperture.shape.radius_mm;
    let nodes = rim::nodes(calibrator, &(projection.clone(), 1.0), slope, per_mm);
    let area: f64 = nodes.iter().map(|node| node.crossing(slope, node.cast(slope)) / 2.0).sum();
    if !radius.is_finite() || area <= 0.0 {
        return [0.0; 2];
    }
    let beam = Beam {
        wavelength_mm: wavelength_nm * 1e-6,
        sun: calibrator.sun,
        slope,
        thickness: 0.0,
        flare: 0.0,
    };
    let depths: Vec<f64> =
        nodes.iter().step_by(nodes.len().div_ceil(8)).map(|node| node.depth).collect();
    let extent = match (grating.continuum(), &grating.holes) {
        (None, Holes::Listed(set)) => {
            Rect::around(set.bounds().corners().map(|corner| grating.place(corner)))
                .grown(grating.spacing / 2.0)
        }
        (continuum, _) => continuum.map_or(grating.extent, |it| it.extent),
    };
    // A hole's tail is λℓ/(2π³·a·ρ²) of its light, and the holes of a rectangle sum to its sides' potentials.
    let spread = |depth: f64| beam.wavelength_mm * depth * beam.secant() / radius;
    let lost = |node: &rim::Node| {
        let flux = sides(extent, node.cast(slope), radius + spread(node.depth));
        node.crossing(slope, flux) * spread(node.depth) / (2.0 * PI.powi(3))
    };
    let loss = nodes.iter().map(lost).sum::<f64>() / area;
    [ripple_reduction(calibrator, beam, radius, &depths), loss.clamp(0.0, 1.0)]
}

/// The integral of the outward normal over the distance, round a rectangle. No distance is under `core`.
fn sides(extent: Rect, point: Point, core: f64) -> Point {
    let Rect { low, high } = extent.within(Rect::about_origin(1e12, 1e12));
    let (low, high) = (low - point, high - point);
    let side = |distance: f64, from: f64, to: f64| {
        (to / distance.hypot(core)).asinh() - (from / distance.hypot(core)).asinh()
    };
    Point::new(
        side(high.x, low.y, high.y) - side(low.x, low.y, high.y),
        side(high.y, low.x, high.x) - side(low.y, low.x, high.x),
    )
}

/// From the power of each harmonic of the pattern, which a curved rim passes as 1/f³.
fn ripple_reduction(calibrator: &Calibrator, beam: Beam, radius: f64, depths: &[f64]) -> f64 {
    let grating = &calibrator.grating;
    let [along, across] = match grating.holes {
        Holes::Lattice(lattice) => [lattice.along, lattice.across],
        Holes::Listed(_) => [Point::new(2.0, 0.0), Point::new(1.0, 3_f64.sqrt())]
            .map(|side| side * (grating.spacing / 3_f64.sqrt())),
    };
    let Some(opening) = beam.opening(radius) else { return 0.0 };
    let chords = Chords::new(radius, 2.0 * f64::from(HARMONICS) / grating.spacing);
    let (mut geometric, mut diffracted) = (0.0, 0.0);
    for (i, j) in (0..=HARMONICS)
        .flat_map(|i| (-HARMONICS..=HARMONICS).map(move |j| (i, j)))
        .filter(|it| *it > (0, 0))
    {
        let frequency =
            (along * f64::from(j) - across * f64::from(i)).left() * (1.0 / along.cross(across));
        let (size, blur) =
            (frequency.length(), frequency.dot(beam.raised(frequency)).sqrt() * beam.secant());
        for &depth in depths {
            let sun = disc_transfer(TAU * beam.sun.radius * depth * blur, beam.sun.limb_darkening);
            let plain = PI * radius * radius * jinc(TAU * radius * size) * sun;
            let ([_, flux], unit) =
                dispatch!(Level::new(), simd => opening.flux(simd, &chords, frequency, depth));
            geometric += plain.powi(2) / size.powi(3);
            diffracted += (plain - TAU * frequency.dot(unit) * flux).powi(2) / size.powi(3);
        }
    }
    if geometric > 0.0 { 1.0 - (diffracted / geometric).sqrt() } else { 0.0 }
}

/// A generous bound on the change, for hardware that is too fine to resolve: the light that a
/// straight edge of the grating would lose, if it ran all round the rim.
pub(super) fn bound(calibrator: &Calibrator, wavelength_nm: f64) -> f64 {
    let (grating, shape) = (&calibrator.grating, &calibrator.aperture.shape);
    let open = (PI * (grating.radii.1 / grating.spacing).powi(2)).min(1.0);
    let spread = wavelength_nm * 1e-6 * calibrator.depth_mm / grating.smallest_diameter();
    let share = spread / shape.least_radius_mm();
    open * (share * (std::f64::consts::E + 1.0 / share).ln()).min(1.0)
}
