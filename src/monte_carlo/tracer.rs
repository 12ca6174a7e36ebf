//! One ray's way between the Sun, a hole, the plate and the aperture.

use std::f64::consts::PI;

use fearless_simd::{Simd, f64x8};
use nalgebra::Vector3;

use super::random::{Random, polar};
use crate::calibrator::ApertureKind;
use crate::calibrator::{Calibrator, Rect};
use crate::geometry::Point;
use crate::lanes::Lanes;

/// A point or direction in each lane.
pub(super) type Space<V> = [V; 3];

#[inline(always)]
fn dot<V: Lanes>([x, y, z]: Space<V>, other: &Vector3<f64>) -> V {
    x.mul_add(x.splat(other.x), y.mul_add(x.splat(other.y), z * other.z))
}

#[inline(always)]
fn advance<V: Lanes>(point: Space<V>, along: Space<V>, distance: V) -> Space<V> {
    [
        along[0].mul_add(distance, point[0]),
        along[1].mul_add(distance, point[1]),
        along[2].mul_add(distance, point[2]),
    ]
}

#[inline(always)]
fn spread<V: Lanes>(like: V, vector: &Vector3<f64>) -> Space<V> {
    [like.splat(vector.x), like.splat(vector.y), like.splat(vector.z)]
}

/// A direction toward the Sun, with the divisions that every ray along it needs.
#[derive(Clone, Copy)]
pub(super) struct Ray<V> {
    pub toward: Space<V>,
    per_z: V,
    per_plate: V,
    per_aperture: V,
}

pub(super) struct Tracer<'a> {
    pub calibrator: &'a Calibrator,
    /// The Sun's centre, and two unit vectors across it.
    pub sun: [Vector3<f64>; 3],
    pub is_stop: bool,
    pub has_disc: bool,
}

impl<'a> Tracer<'a> {
    pub fn new(calibrator: &'a Calibrator, sun: &Vector3<f64>) -> Self {
        let across = sun.cross(&Vector3::x()).normalize();
        let is_stop = calibrator.aperture.kind == ApertureKind::Stop;
        Self {
            calibrator,
            sun: [*sun, across, sun.cross(&across)],
            is_stop,
            has_disc: calibrator.sun.radius > 0.0,
        }
    }

    /// The targets of the corners of a square round the aperture.
    fn corners(&self) -> [Space<f64>; 4] {
        let radius = self.calibrator.aperture.radius;
        Rect::about_origin(radius, radius).corners().map(|corner| self.target([corner.x, corner.y]))
    }

    /// The depth of the deepest target, and a blur: a ray from the limb goes where a central ray
    /// from at most that far aside would.
    pub fn depth_and_blur(&self) -> (f64, f64) {
        let depth = self.corners().iter().map(|corner| corner[2].abs()).fold(0.0, f64::max);
        (depth, depth * self.calibrator.sun.slope_spread(self.sun[0].z))
    }

    /// A part of the grating that holds the centre of every hole whose light can be received.
    pub fn reach(&self) -> Rect {
        let ray = self.central(0.0);
        let sources = self.corners().map(|corner| self.to_grating(corner, &ray));
        Rect::around(sources.map(|[x, y]| Point::new(x, y)))
            .grown(self.depth_and_blur().1 + self.calibrator.grating.radii.1)
    }

    #[inline(always)]
    fn ray<V: Lanes>(&self, toward: Space<V>) -> Ray<V> {
        let one = toward[0].splat(1.0);
        let per_aperture = if self.is_stop {
            one / dot(toward, &self.calibrator.aperture.frame.axis)
        } else {
            one
        };
        Ray {
            toward,
            per_z: one / toward[2],
            per_plate: one / dot(toward, &self.calibrator.diffuser.frame.axis),
            per_aperture,
        }
    }

    /// The ray from the Sun's centre.
    #[inline(always)]
    pub fn central<V: Lanes>(&self, like: V) -> Ray<V> {
        self.ray(spread(like, &self.sun[0]))
    }

    /// A ray from the limb-darkened disc, given three uniform numbers.
    ///
    /// The density of μ = √(1 − ρ²) mixes 2μ and 3μ², which are those of the largest of two and of
    /// three uniform numbers.
    #[inline(always)]
    pub fn disc_ray<V: Lanes>(&self, [first, turn, third]: [V; 3]) -> Ray<V> {
        let sun = self.calibrator.sun;
        let third = third * ((3.0 - sun.limb_darkening) / (2.0 * sun.limb_darkening).max(1e-300));
        let square = (-first.max((third * third).only(third.lt(1.0))) + 1.0) * sun.radius.powi(2);
        let ([x, y], along) = (polar(square, turn), (-square + 1.0).sqrt());
        let center = advance([x.splat(0.0); 3], spread(x, &self.sun[0]), along);
        self.ray(advance(advance(center, spread(x, &self.sun[1]), x), spread(x, &self.sun[2]), y))
    }

    /// A ray from a random place on the Sun.
    #[inline(always)]
    pub fn random_ray<S: Simd>(
        &self,
        simd: S,
        random: &mut Random<S>,
        central: Ray<f64x8<S>>,
    ) -> Ray<f64x8<S>> {
        if !self.has_disc {
            return central;
        }
        let [first, turn] = random.pair();
        let third = if self.calibrator.sun.limb_darkening > 0.0 {
            random.pair()[0]
        } else {
            simd.splat_f64x8(1.0)
        };
        self.disc_ray([first, turn, third])
    }

    /// Whether a ray that enters a hole at (x, y) from its centre leaves by the back face.
    #[inline(always)]
    pub fn clears_back<V: Lanes>(&self, [x, y]: [V; 2], radius: V, ray: &Ray<V>) -> V::Flags {
        let grating = &self.calibrator.grating;
        let [x, y, _] = advance([x, y, x], ray.toward, ray.per_z * -grating.thickness);
        x.mul_add(x, y * y).lt((radius + grating.flare) * (radius + grating.flare))
    }

    /// Where the ray through `point` meets the plate's plane.
    #[inline(always)]
    pub fn to_plate<V: Lanes>(&self, point: Space<V>, ray: &Ray<V>) -> Space<V> {
        let plate = &self.calibrator.diffuser.frame;
        advance(
            point,
            ray.toward,
            (-dot(point, &plate.axis) + plate.center.dot(&plate.axis)) * ray.per_plate,
        )
    }

    /// Where the ray through `point` meets the grating's face.
    #[inline(always)]
    pub fn to_grating<V: Lanes>(&self, point: Space<V>, ray: &Ray<V>) -> [V; 2] {
        let [x, y, _] = advance(point, ray.toward, -point[2] * ray.per_z);
        [x, y]
    }

    /// A point of the plate's plane, in its u and v.
    #[inline(always)]
    pub fn in_plate<V: Lanes>(&self, point: Space<V>) -> [V; 2] {
        let plate = &self.calibrator.diffuser.frame;
        [
            dot(point, &plate.u) - plate.center.dot(&plate.u),
            dot(point, &plate.v) - plate.center.dot(&plate.v),
        ]
    }

    #[inline(always)]
    pub fn is_on_plate<V: Lanes>(&self, point: Space<V>) -> V::Flags {
        let ([u, v], half) = (self.in_plate(point), self.calibrator.diffuser.extent.high);
        u.abs().lt(half.x) & v.abs().lt(half.y)
    }

    /// Where the light that lands at `landing` passes the aperture, from the aperture's centre.
    #[inline(always)]
    pub fn in_aperture<V: Lanes>(&self, landing: Space<V>, ray: &Ray<V>) -> [V; 2] {
        let frame = &self.calibrator.aperture.frame;
        let mut point =
            [landing[0] - frame.center.x, landing[1] - frame.center.y, landing[2] - frame.center.z];
        if self.is_stop {
            point = advance(point, ray.toward, -dot(point, &frame.axis) * ray.per_aperture);
        }
        [dot(point, &frame.u), dot(point, &frame.v)]
    }

    /// Whether the instrument receives the ray that enters a hole at `offset` from its `center`.
    #[inline(always)]
    pub fn is_received<V: Lanes>(
        &self,
        center: [V; 2],
        radius: V,
        offset: [V; 2],
        ray: &Ray<V>,
    ) -> V::Flags {
        let Calibrator { aperture, grating, diffuser, .. } = self.calibrator;
        let landing =
            self.to_plate([center[0] + offset[0], center[1] + offset[1], radius.splat(0.0)], ray);
        let [x, y] = self.in_aperture(landing, ray);
        let square = x.mul_add(x, y * y);
        let mut received =
            square.lt(aperture.radius.powi(2)) & !square.lt(aperture.obscuration_radius.powi(2));
        if grating.thickness > 0.0 {
            received = received & self.clears_back(offset, radius, ray);
        }
        if diffuser.is_bounded() {
            received = received & self.is_on_plate(landing);
        }
        received
    }

    /// The point in the sunbeam that the aperture's point (x, y) stands for: itself for a stop, and
    /// what it looks at for a view.
    #[inline(always)]
    pub fn target<V: Lanes>(&self, [x, y]: [V; 2]) -> Space<V> {
        let (frame, plate) = (&self.calibrator.aperture.frame, &self.calibrator.diffuser.frame);
        let point = advance(
            advance(spread(x, &frame.center), spread(x, &frame.u), x),
            spread(x, &frame.v),
            y,
        );
        if self.is_stop {
            return point;
        }
        let height = dot(point, &plate.axis) - plate.center.dot(&plate.axis);
        advance(point, spread(x, &frame.axis), height * (-1.0 / frame.axis.dot(&plate.axis)))
    }

    /// A point spread evenly over the open aperture, given two uniform numbers.
    #[inline(always)]
    pub fn aperture_point<V: Lanes>(&self, [share, turn]: [V; 2]) -> [V; 2] {
        let [outer, inner] = [
            self.calibrator.aperture.radius.powi(2),
            self.calibrator.aperture.obscuration_radius.powi(2),
        ];
        polar(share * (outer - inner) + inner, turn)
    }

    /// The cross-section of the sunbeam along `ray` for each unit of the aperture's area.
    #[inline(always)]
    pub fn beam_share<V: Lanes>(&self, ray: &Ray<V>) -> V {
        let (axis, normal) =
            (&self.calibrator.aperture.frame.axis, &self.calibrator.diffuser.frame.axis);
        if self.is_stop {
            dot(ray.toward, axis).abs()
        } else {
            dot(ray.toward, normal) * (1.0 / axis.dot(normal).abs())
        }
    }

    /// The mean cross-section of the beam with no grating and an endless plate.
    pub fn open_beam_mm2(&self) -> f64 {
        let Calibrator { aperture, sun, .. } = self.calibrator;
        // The disc's mean direction is the centre's, shortened. This is Simpson's rule in μ.
        let (mut length, mut total) = (0.0, 0.0);
        for step in 0..=128 {
            let mu = f64::from(step) / 128.0;
            let weight = if step % 128 == 0 { 1.0 } else { f64::from(2 + 2 * (step % 2)) }
                * mu
                * (1.0 - sun.limb_darkening * (1.0 - mu));
            length += weight * (1.0 - sun.radius.powi(2) * (1.0 - mu * mu)).sqrt();
            total += weight;
        }
        PI * (aperture.radius.powi(2) - aperture.obscuration_radius.powi(2))
            * self.beam_share(&self.central(0.0))
            * length
            / total
    }
}
