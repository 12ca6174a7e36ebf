//! The footprint and the diffuser's edges, cast along the sunlight onto the grating or the diffuser.

use nalgebra::Vector3;

use super::{Aperture, ApertureKind, Diffuser, Rect, flat};

use crate::formatting::rounded;
use crate::geometry::{Ellipse, Line, Point};
use crate::{Error, Result};

/// A centre and two conjugate radii.
type SpaceEllipse = [Vector3<f64>; 3];

/// A direction's x and y over its z: the shift across the grating for each mm of depth.
#[inline]
pub(crate) fn slope_of(direction: &Vector3<f64>) -> Point {
    flat(direction) * (1.0 / direction.z)
}

/// Where the ray through `point` crosses the grating's face. It is linear, so it maps vectors too.
#[inline]
fn cast(point: &Vector3<f64>, slope: Point) -> Point {
    flat(point) - slope * point.z
}

#[derive(Debug, Clone)]
pub(crate) struct Projection {
    diffuser: Diffuser,
    is_stop: bool,
    /// What a ray must pass through: a view's footprint, or the stop itself.
    target: SpaceEllipse,
    /// The obscuration's size, as a share of the aperture's.
    pub obscured: f64,
    /// The diffuser's edges, in its own u and v.
    pub diffuser_edges: Vec<Line>,
    /// The area of a view's footprint within the diffuser, or of the stop.
    open_area: f64,
    /// What its light is multiplied by, for the slant of its line of sight: (w·n)/(a·n).
    pub gain: f64,
}

impl Projection {
    /// For the line of sight at these field angles, which a stop ignores.
    pub(super) fn new(diffuser: &Diffuser, aperture: &Aperture, angles_deg: [f64; 2]) -> Self {
        let is_stop = aperture.kind == ApertureKind::Stop;
        let frame = aperture.frame;
        // Along the axis the standoff changes nothing, so it is not let into the rounding.
        let (center, sight) = if is_stop || angles_deg == [0.0; 2] {
            (frame.center, frame.axis)
        } else {
            (aperture.pupil, aperture.line_of_sight(angles_deg))
        };
        let circle = [center, frame.u * aperture.radius, frame.v * aperture.radius];
        let target = if is_stop { circle } else { onto_diffuser(circle, diffuser, &sight) };
        let gain = if is_stop {
            1.0
        } else {
            sight.dot(&diffuser.frame.axis) / frame.axis.dot(&diffuser.frame.axis)
        };
        let obscured = aperture.obscuration_radius / aperture.radius;
        let diffuser_edges = edges_of(diffuser.extent).collect();
        let mut projection = Self {
            diffuser: *diffuser,
            is_stop,
            target,
            obscured,
            diffuser_edges,
            open_area: 0.0,
            gain,
        };
        let ellipse = if is_stop {
            Ellipse::disc(Point::default(), aperture.radius)
        } else {
            projection.in_diffuser(target)
        };
        projection.open_area = projection
            .area_within(&ellipse, if is_stop { &[] } else { &projection.diffuser_edges });
        projection
    }

    /// The area of a footprint within `edges`, less its obscuration.
    fn area_within(&self, footprint: &Ellipse, edges: &[Line]) -> f64 {
        let blocked = if self.obscured > 0.0 {
            footprint.scaled(self.obscured).common_area(&[], edges)
        } else {
            0.0
        };
        let area = footprint.common_area(&[], edges) - blocked;
        if area > 1e-12 * footprint.area() { area } else { 0.0 }
    }

    /// Checks that a view's footprint, or a stop, is clear of the grating.
    pub(super) fn check_clearance(&self, diffuser: &Diffuser, thickness: f64) -> Result<()> {
        let [center, u, v] = self.target;
        let frame = diffuser.frame;
        let intrusion = center.z + u.z.hypot(v.z) + thickness;
        let slack = 1e-12 * self.depth_mm();
        let by = |length: f64| format!("by {} mm", rounded(length, 3));
        if self.is_stop {
            let sunk = u.dot(&frame.axis).hypot(v.dot(&frame.axis))
                - (center - frame.center).dot(&frame.axis);
            let (problem, change) = match (intrusion > slack, sunk > slack) {
                (true, _) => {
                    (format!("the stop reaches through the grating {}", by(intrusion)), "increase")
                }
                (_, true) => {
                    (format!("the stop reaches through the diffuser {}", by(sunk)), "reduce")
                }
                _ => return Ok(()),
            };
            let cure = format!(
                "a stop lies between grating and diffuser: {change} its depth, or reduce its size or tilt"
            );
            return Err(Error::at("aperture.depth_mm", problem, cure));
        }
        // Only the part of the footprint that is on the diffuser matters.
        let rise = Point::new(frame.u.z, frame.v.z);
        let footprint = self.in_diffuser(self.target);
        let reaches = intrusion > slack
            && (rise.length() < 1e-12 || {
                let level = Line::facing(
                    rise * (-(thickness + frame.center.z) / rise.dot(rise)),
                    rise * -1.0,
                );
                footprint.common_area(&[], &[&self.diffuser_edges[..], &[level]].concat())
                    > 1e-14 * footprint.area()
            });
        if reaches {
            let problem = format!("the footprint reaches through the grating {}", by(intrusion));
            let cure =
                "increase the distance, reduce the aperture or the tilts, or bound the diffuser";
            return Err(Error::at("diffuser.distance_mm", problem, cure));
        }
        Ok(())
    }

    /// The most that a point of the rim differs from `other`'s, as cast on the grating at this slope.
    pub(super) fn distance_to(&self, other: &Self, slope: Point) -> f64 {
        let [center, u, v] =
            [0, 1, 2].map(|k| cast(&(self.target[k] - other.target[k]), slope).length());
        center + u.hypot(v)
    }

    /// The depth of the target's lowest point.
    pub(super) fn depth_mm(&self) -> f64 {
        let [center, u, v] = self.target;
        u.z.hypot(v.z) - center.z
    }

    /// The part of the grating that the footprint covers, for slopes within `slopes`.
    pub(super) fn swept(&self, slopes: Rect) -> Rect {
        let bounds = |slope: Point| {
            let [center, u, v] = self.target.map(|point| cast(&point, slope));
            let half = Point::new(u.x.hypot(v.x), u.y.hypot(v.y));
            [center - half, center + half]
        };
        Rect::around(slopes.corners().into_iter().flat_map(bounds))
    }

    /// The footprint's greatest width on the grating along a unit vector, for slopes within `slopes`.
    pub(super) fn width(&self, slopes: Rect, along: Point) -> f64 {
        let width = |slope: Point| {
            let [_, u, v] = self.target.map(|point| cast(&point, slope).dot(along));
            2.0 * u.hypot(v)
        };
        slopes.corners().map(width).into_iter().fold(0.0, f64::max)
    }

    /// The whole footprint on the grating.
    #[inline]
    pub fn footprint_on_grating(&self, slope: Point) -> Ellipse {
        let [center, u, v] = &self.target;
        Ellipse::image(cast(center, slope), cast(u, slope), cast(v, slope))
    }

    /// The diffuser's edges on the grating.
    #[inline]
    pub fn edges_on_grating(&self, slope: Point) -> impl Iterator<Item = Line> {
        let frame = &self.diffuser.frame;
        let (origin, u, v) =
            (cast(&frame.center, slope), cast(&frame.u, slope), cast(&frame.v, slope));
        self.diffuser_edges.iter().map(move |edge| {
            let along = edge.normal.left();
            Line::facing(
                origin + u * edge.point.x + v * edge.point.y,
                (u * along.x + v * along.y).left() * -1.0,
            )
        })
    }

    /// The cross-section of the beam that would be received with no grating.
    #[inline]
    pub fn open_beam_mm2(&self, direction: &Vector3<f64>) -> f64 {
        let cosine = direction.dot(&self.diffuser.frame.axis);
        if !self.is_stop {
            self.open_area * cosine
        } else if self.diffuser_edges.is_empty() {
            let [_, u, v] = &self.target;
            self.open_area * direction.dot(&u.cross(v)).abs() / u.norm_squared()
        } else {
            self.area_within(&self.footprint_on_diffuser(direction), &self.diffuser_edges) * cosine
        }
    }

    /// The whole footprint, in the diffuser's u and v.
    pub fn footprint_on_diffuser(&self, direction: &Vector3<f64>) -> Ellipse {
        self.in_diffuser(onto_diffuser(self.target, &self.diffuser, direction))
    }

    /// The spot that a circle in the plane z = −`depth` throws on the diffuser.
    pub fn spot_on_diffuser(
        &self,
        center: Point,
        depth: f64,
        radius: f64,
        direction: &Vector3<f64>,
    ) -> Ellipse {
        let circle = [
            Vector3::new(center.x, center.y, -depth),
            Vector3::x() * radius,
            Vector3::y() * radius,
        ];
        self.in_diffuser(onto_diffuser(circle, &self.diffuser, direction))
    }

    /// Where the ray to a point of the diffuser crosses the grating's face.
    pub fn diffuser_to_grating(&self, point: Point, direction: &Vector3<f64>) -> Point {
        let frame = &self.diffuser.frame;
        cast(&(frame.center + frame.u * point.x + frame.v * point.y), slope_of(direction))
    }

    fn in_diffuser(&self, [center, u, v]: SpaceEllipse) -> Ellipse {
        let frame = &self.diffuser.frame;
        let [center, u, v] =
            [center - frame.center, u, v].map(|p| Point::new(p.dot(&frame.u), p.dot(&frame.v)));
        Ellipse::image(center, u, v)
    }
}

fn onto_diffuser(
    [center, u, v]: SpaceEllipse,
    diffuser: &Diffuser,
    along: &Vector3<f64>,
) -> SpaceEllipse {
    let frame = &diffuser.frame;
    let slide =
        |vector: Vector3<f64>| vector - along * (vector.dot(&frame.axis) / along.dot(&frame.axis));
    [frame.center + slide(center - frame.center), slide(u), slide(v)]
}

/// The finite sides of a rectangle about the origin, each with the inside on its right.
pub(super) fn edges_of(rect: Rect) -> impl Iterator<Item = Line> {
    let sides = [(rect.high.x, Point::new(1.0, 0.0)), (rect.high.y, Point::new(0.0, 1.0))];
    let finite = sides.into_iter().filter(|(half, _)| half.is_finite());
    finite.flat_map(|(half, normal)| {
        [normal, normal * -1.0].map(|normal| Line { point: normal * half, normal })
    })
}
