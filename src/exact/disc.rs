//! The mean over the solar disc: rings of directions, as many as the geometry needs.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::{Light, gauss, lights};
use crate::Progress;
use crate::calibrator::{Calibrator, Sun, slope_of};
use crate::geometry::Point;
use crate::progress::Uncounted;

/// The samples, spread over the pass, on which a rule is first tried against a finer one.
const PROBES: usize = 12;

/// The roughest samples, on which it is tried again once it has been used.
const ROUGH_PROBES: usize = 8;

/// A rule has at most this many rings, which is some 400,000 directions.
const MOST_RINGS: usize = 400;

const GOLDEN: f64 = 0.618_033_988_749_894_9;

/// The light all through a pass.
pub(crate) struct Lit {
    pub lights: Vec<Light>,
    /// The directions in the mean over the disc.
    pub directions: usize,
    /// The estimated largest relative error of a transmittance.
    pub error: f64,
    rule: DiscRule,
}

impl Lit {
    /// The light at other positions near the pass, by the same rule.
    pub fn also_at(&self, calibrator: &Calibrator, positions: &[Vector3<f64>]) -> Vec<Light> {
        lights(calibrator, &self.rule, positions, &())
    }
}

/// The light at each position, by the coarsest rule, of those tried, that meets `tolerance`.
///
/// The first try follows from how far the disc smears the rim over the holes. Each try is compared
/// with a rule of twice the rings, and the next follows from the error's usual fall with their cube.
pub(crate) fn light_pass(
    calibrator: &Calibrator,
    positions: &[Vector3<f64>],
    tolerance: f64,
    progress: &dyn Progress,
) -> Lit {
    if calibrator.sun.radius == 0.0 {
        return Lit {
            lights: lights(calibrator, &DiscRule::point(), positions, progress),
            directions: 1,
            error: 0.0,
            rule: DiscRule::point(),
        };
    }
    let mut probes = first_probes(calibrator, positions);
    let spread = probes.len();
    let mut rings = first_try(calibrator, &probes, tolerance);
    loop {
        let [rule, finer] =
            [rings, 2 * rings].map(|rings| DiscRule::with_rings(calibrator.sun, rings));
        let at = |rule: &DiscRule, probes: &[Vector3<f64>]| {
            lights(calibrator, rule, probes, &Uncounted(progress))
        };
        let tried = at(&rule, &probes);
        let errors = relative_errors(&tried, &at(&finer, &probes), floor(&tried[..spread]));
        // Among a thousand samples, the worst error is about three times the rms.
        let rms = (errors[..spread].iter().map(|error| error * error).sum::<f64>() / spread as f64)
            .sqrt();
        let mut error = worst(&errors).max(if spread < positions.len() { 3.5 * rms } else { 0.0 });
        if error <= tolerance || rings == MOST_RINGS {
            let all = lights(calibrator, &rule, positions, progress);
            let (rough, values): (Vec<Vector3<f64>>, Vec<Light>) =
                roughest(&all).into_iter().map(|k| (positions[k], all[k])).unzip();
            error = error.max(worst(&relative_errors(&values, &at(&finer, &rough), floor(&all))));
            if error <= tolerance || rings == MOST_RINGS {
                return Lit { lights: all, directions: rule.len(), error, rule };
            }
            probes.extend(rough);
        }
        let growth = (1.3 * error / tolerance).cbrt().min(4.0);
        rings = ((rings as f64 * growth).round() as usize).clamp(rings + 1, MOST_RINGS);
    }
}

fn first_probes(calibrator: &Calibrator, positions: &[Vector3<f64>]) -> Vec<Vector3<f64>> {
    if positions.len() <= PROBES {
        return positions.to_vec();
    }
    // Uneven steps cannot fall in with the ripple.
    let place = |k: usize| {
        ((k as f64 + (k as f64 * GOLDEN).fract()) * positions.len() as f64) as usize / PROBES
    };
    let mut probes: Vec<Vector3<f64>> = (0..PROBES).map(|k| positions[place(k)]).collect();
    // Thick holes have a kink where one face starts to shade the other.
    let grating = &calibrator.grating;
    let from_kink =
        |p: &&Vector3<f64>| (slope_of(p).length() * grating.thickness - grating.flare.abs()).abs();
    if grating.thickness > 0.0 {
        probes.extend(positions.iter().min_by(|a, b| from_kink(a).total_cmp(&from_kink(b))));
    }
    probes
}

fn first_try(calibrator: &Calibrator, probes: &[Vector3<f64>], tolerance: f64) -> usize {
    let blur = probes.iter().map(|probe| calibrator.blur_mm(probe)).fold(0.0, f64::max);
    let blur_in_details = blur / calibrator.grating.radii.0.min(calibrator.aperture.radius);
    let rings = (1.5 + 1.3 * blur_in_details) * (1e-5 / tolerance).cbrt();
    // Over many holes the ripple is small, and a few rings may do however wide the blur is.
    let holes = calibrator
        .grating
        .hole_count_in(calibrator.swept)
        .min((2.0 * calibrator.aperture.radius / calibrator.grating.spacing).powi(2));
    (rings.min(4.0_f64.max(48.0 / holes.max(1.0).cbrt())).round() as usize).max(2)
}

fn transmittance(light: &Light) -> f64 {
    if light.open_mm2 > 0.0 { light.transmittance() } else { 0.0 }
}

/// Where less than a tenth of the mean light arrives, errors are taken against that tenth.
fn floor(lights: &[Light]) -> f64 {
    0.1 * lights.iter().map(transmittance).sum::<f64>() / lights.len() as f64 + f64::MIN_POSITIVE
}

fn relative_errors(rough: &[Light], fine: &[Light], floor: f64) -> Vec<f64> {
    let pairs = rough.iter().map(transmittance).zip(fine.iter().map(transmittance));
    pairs.map(|(rough, fine)| (rough - fine).abs() / fine.max(floor)).collect()
}

/// The largest error, with room for the finer rule's own, and for samples that were not tried.
fn worst(errors: &[f64]) -> f64 {
    1.4 * errors.iter().copied().fold(0.0, f64::max)
}

fn roughest(lights: &[Light]) -> Vec<usize> {
    let floor = floor(lights);
    let roughness = |&k: &usize| {
        lights[k].roughness_mm2.abs()
            / (lights[k].signal_mm2.max(floor * lights[k].open_mm2) + f64::MIN_POSITIVE)
    };
    let mut order: Vec<usize> = (0..lights.len()).collect();
    if order.len() > ROUGH_PROBES {
        order.select_nth_unstable_by(ROUGH_PROBES, |a, b| roughness(b).total_cmp(&roughness(a)));
        order.truncate(ROUGH_PROBES);
    }
    order
}

/// Directions about the Sun's centre, with weights that sum to 1.
pub(super) struct DiscRule {
    /// Components across, up and along the centre's direction; the weight; and +1 or −1 in turn.
    points: Vec<[f64; 5]>,
}

impl DiscRule {
    pub fn point() -> Self {
        Self { points: vec![[0.0, 0.0, 1.0, 1.0, 0.0]] }
    }

    /// Gaussian rings, each with an even number of directions, in proportion to its length.
    pub fn with_rings(sun: Sun, rings: usize) -> Self {
        let mut points = Vec::new();
        for (ring, (square, weight)) in
            gauss::rings(rings, sun.limb_darkening).into_iter().enumerate()
        {
            let count = 2.0 * (2.0 * rings as f64 * square.sqrt() + 1.0).round();
            let radius = sun.radius * square.sqrt();
            for step in 0..count as usize {
                let q = Point::at_angle(TAU * (step as f64 + (ring + 1) as f64 * GOLDEN) / count)
                    * radius;
                points.push([
                    q.x,
                    q.y,
                    (1.0 - radius * radius).sqrt(),
                    weight / count,
                    if step % 2 == 0 { 1.0 } else { -1.0 },
                ]);
            }
        }
        Self { points }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Each direction, its weight and its sign, for a disc about `center`, which is in front of the grating.
    #[inline(always)]
    pub fn directions(
        &self,
        center: &Vector3<f64>,
    ) -> impl Iterator<Item = (Vector3<f64>, f64, f64)> {
        let across = Vector3::new(center.z, 0.0, -center.x)
            * (1.0 / (center.z * center.z + center.x * center.x).sqrt());
        let up = center.cross(&across);
        self.points
            .iter()
            .map(move |&[x, y, z, weight, sign]| (across * x + up * y + center * z, weight, sign))
    }
}
