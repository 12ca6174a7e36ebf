//! The diffuser and the aperture, as planes in space.

use nalgebra::Vector3;

use super::{GRAZING, Rect};
use crate::config::{ApertureKind, Config, required};
use crate::words::exact;
use crate::{Error, Result};

/// A point, an axis, and the images of +x and +y under the shortest rotation from +z to that axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame {
    pub center: Vector3<f64>,
    pub axis: Vector3<f64>,
    pub u: Vector3<f64>,
    pub v: Vector3<f64>,
}

impl Frame {
    fn new(center: Vector3<f64>, tilt_deg: f64, toward_deg: f64) -> Self {
        let ((lean, upright), (sin, cos)) =
            (tilt_deg.to_radians().sin_cos(), toward_deg.to_radians().sin_cos());
        let (downhill, hinge) =
            (Vector3::new(upright * cos, upright * sin, -lean), Vector3::new(-sin, cos, 0.0));
        let axis = Vector3::new(lean * cos, lean * sin, upright);
        Self { center, axis, u: downhill * cos - hinge * sin, v: downhill * sin + hinge * cos }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Diffuser {
    pub frame: Frame,
    /// The plate in u and v. Its sides may be infinite.
    pub extent: Rect,
}

impl Diffuser {
    pub(super) fn new(config: &Config) -> Result<Self> {
        let table = &config.diffuser;
        let center =
            Vector3::new(0.0, 0.0, -*required(&table.distance_mm, "diffuser.distance_mm")?);
        let half = |size: Option<f64>| size.map_or(f64::INFINITY, |size| size / 2.0);
        Ok(Self {
            frame: Frame::new(center, table.tilt_deg, table.tilt_toward_deg),
            extent: Rect::about_origin(half(table.width_mm), half(table.height_mm)),
        })
    }

    pub fn is_bounded(&self) -> bool {
        self.extent.high.x.is_finite() || self.extent.high.y.is_finite()
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Aperture {
    pub kind: ApertureKind,
    pub frame: Frame,
    pub radius: f64,
    pub obscuration_radius: f64,
}

impl Aperture {
    pub(super) fn new(config: &Config, diffuser: &Diffuser) -> Result<Self> {
        let table = &config.aperture;
        let diameter = *required(&table.diameter_mm, "aperture.diameter_mm")?;
        if table.obscuration_diameter_mm > diameter * (1.0 - 1e-6) {
            let cure = format!("make it smaller than diameter_mm, {}", exact(diameter));
            return Err(Error::at(
                "aperture.obscuration_diameter_mm",
                "it blocks the whole aperture",
                cure,
            ));
        }
        let depth = match table.kind {
            ApertureKind::View => table.depth_mm.unwrap_or(-diffuser.frame.center.z),
            ApertureKind::Stop => *required(&table.depth_mm, "aperture.depth_mm")?,
        };
        let frame = Frame::new(
            Vector3::new(table.x_mm, table.y_mm, -depth),
            table.tilt_deg,
            table.tilt_toward_deg,
        );
        if table.kind == ApertureKind::View && frame.axis.dot(&diffuser.frame.axis).abs() < GRAZING
        {
            let problem = "the view is along the plate, so its footprint has no end";
            return Err(Error::at(
                "aperture.tilt_deg",
                problem,
                "tilt the aperture's axis toward the plate's normal",
            ));
        }
        Ok(Self {
            kind: table.kind,
            frame,
            radius: diameter / 2.0,
            obscuration_radius: table.obscuration_diameter_mm / 2.0,
        })
    }
}
