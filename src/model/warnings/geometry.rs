//! Parts that are in each other's way, or that are probably not where they were meant to be.

use nalgebra::Vector3;

use crate::Warning;
use crate::calibrator::{Calibrator, Rect};
use crate::geometry::{Affine, Line, Point};
use crate::instrument::Instrument;
use crate::instrument::assembly::{Assembly, PARALLEL, bounded, outermost};
use crate::warning::Geometry;

/// The least share of the footprint whose loss is worth a warning.
const LEAST_SHARE: f64 = 1e-3;

pub(super) fn about_geometry(
    instrument: &Instrument,
    calibrator: &Calibrator,
    suns: &[Vector3<f64>],
) -> Vec<Warning> {
    let Calibrator { diffuser, aperture, channels, swept, .. } = calibrator;
    let assembly = instrument.assembly(diffuser, aperture, channels.clone());
    // Only a stop's footprint follows the Sun, and only a bounded diffuser can lose it.
    let suns = if !assembly.is_view && diffuser.is_bounded() { suns } else { &[] };
    let ends = outermost(suns.iter().map(|sun| [sun.x, sun.y]));
    let ends: Vec<_> = ends.into_iter().map(|index| suns[index]).collect();
    about_assembly(instrument, &assembly, &ends, *swept)
}

/// `suns` are the outermost directions, and `lit` is the part of the grating whose light is seen.
pub(crate) fn about_assembly(
    instrument: &Instrument,
    assembly: &Assembly,
    suns: &[Vector3<f64>],
    lit: Rect,
) -> Vec<Warning> {
    let size = assembly.diffuser_extent.size();
    let has_edges = size.x.is_finite() || size.y.is_finite();
    let footprints = if has_edges { assembly.footprints(suns) } else { Vec::new() };
    let causes = [
        from_behind(assembly),
        through_grating(assembly, lit),
        piercing(assembly, &footprints),
        overfilling(assembly, &footprints),
        vanes(instrument),
    ];
    causes.into_iter().flatten().map(Warning::from).collect()
}

/// With no standoff, an axis that leads away from the grating may as well be given from the
/// instrument to the diffuser, so it shows no mistake.
fn is_unsigned(assembly: &Assembly) -> bool {
    assembly.standoff_mm == 0.0 && assembly.aperture.axis.z < -PARALLEL
}

fn from_behind(assembly: &Assembly) -> Option<Geometry> {
    let cosine = assembly.aperture.axis.dot(&assembly.diffuser.axis);
    (assembly.is_view && cosine < -PARALLEL && !is_unsigned(assembly))
        .then(|| Geometry::FromBehind { angle_deg: cosine.max(-1.0).acos().to_degrees() })
}

/// An endless grating counts only where it is lit, since the real one may end there.
fn through_grating(assembly: &Assembly, lit: Rect) -> Option<Geometry> {
    let (sight, grating) = (assembly.line_of_sight(), bounded(assembly.grating, lit));
    if !assembly.is_view || sight.z < PARALLEL || is_unsigned(assembly) || grating.is_empty() {
        return None;
    }
    let footprint = assembly.footprint(&sight)?;
    let onto_diffuser =
        assembly.projected([Vector3::zeros(), Vector3::x(), Vector3::y()], &sight)?;
    let shadow = Rect::around(grating.corners().map(|corner| onto_diffuser.point(corner)));
    if shadow.within(assembly.bounds(&[footprint])).is_empty() {
        return None;
    }
    let mut borders = sides(grating);
    if assembly.standoff_mm > 0.0 {
        // What lies beyond the pupil's plane is not in the way.
        let (lean, reach) = (Point::new(sight.x, sight.y), sight.dot(&assembly.pupil()));
        if lean.length() >= PARALLEL {
            borders.push(Line::facing(lean * (reach / lean.dot(lean)), lean));
        } else if reach <= 0.0 {
            return None;
        }
    }
    let mut lines = sides(assembly.diffuser_extent);
    let seen = assembly.shape.area(&footprint, &[], &lines);
    lines.extend(borders.iter().map(|border| onto_diffuser.line(border)));
    let share = assembly.shape.area(&footprint, &[], &lines) / seen;
    (seen > 0.0 && share > LEAST_SHARE)
        .then_some(Geometry::ThroughGrating { share, has_standoff: assembly.standoff_mm > 0.0 })
}

/// An endless side of the diffuser counts only as far as it is seen.
fn piercing(assembly: &Assembly, footprints: &[Affine]) -> Option<Geometry> {
    let extent = bounded(assembly.diffuser_extent, assembly.bounds(footprints));
    if extent.is_empty() {
        return None;
    }
    // Heights are from the grating's back face.
    let corners = extent
        .corners()
        .map(|corner| assembly.on_diffuser(corner) + Vector3::z() * assembly.thickness_mm);
    let mut crossings = (0..4).filter_map(|k| {
        let (from, to) = (corners[k], corners[(k + 1) % 4]);
        let at = from + (to - from) * (from.z / (from.z - to.z));
        ((from.z > 0.0) != (to.z > 0.0)).then(|| Point::new(at.x, at.y))
    });
    let (from, to) = (crossings.next()?, crossings.next()?);
    let (enters, leaves) = assembly.grating.crossed_by(from, to - from);
    let height_mm = corners.iter().map(|corner| corner.z).fold(0.0, f64::max);
    (enters.max(0.0) < leaves.min(1.0) && height_mm > PARALLEL * extent.size().length())
        .then_some(Geometry::Pierces { height_mm })
}

fn overfilling(assembly: &Assembly, footprints: &[Affine]) -> Option<Geometry> {
    let (extent, seen) = (assembly.diffuser_extent, assembly.bounds(footprints));
    let short = [
        ("diffuser.width_mm", [extent.low.x, extent.high.x], [seen.low.x, seen.high.x]),
        ("diffuser.height_mm", [extent.low.y, extent.high.y], [seen.low.y, seen.high.y]),
    ];
    let needs: Vec<_> = short
        .into_iter()
        .map(|(key, own, seen)| (key, own[1] - own[0], (own[0] - seen[0]).max(seen[1] - own[1])))
        .filter(|(.., overhang)| *overhang > 0.0)
        .map(|(key, size, overhang)| (key, size + 2.0 * overhang))
        .collect();
    if needs.is_empty() {
        return None;
    }
    let edges = sides(extent);
    let lost = |footprint: &Affine| {
        1.0 - assembly.shape.area(footprint, &[], &edges) / assembly.shape.area(footprint, &[], &[])
    };
    let share = footprints.iter().map(lost).fold(0.0, f64::max);
    (share > LEAST_SHARE).then_some(Geometry::Overfills { share, needs })
}

fn vanes(instrument: &Instrument) -> Option<Geometry> {
    let table = &instrument.aperture;
    match (table.vanes, table.vane_width_mm > 0.0) {
        (None, true) => Some(Geometry::VanesUncounted {}),
        (None, false) if table.obscuration_diameter_mm > 0.0 => Some(Geometry::NoVanes {}),
        (Some(1..), false) => Some(Geometry::VanesWithoutWidth {}),
        _ => None,
    }
}

/// The half-planes whose common part is a rectangle.
fn sides(Rect { low, high }: Rect) -> Vec<Line> {
    let (x, y) = (Point::new(1.0, 0.0), Point::new(0.0, 1.0));
    let all = [(high.x, x), (-low.x, x * -1.0), (high.y, y), (-low.y, y * -1.0)];
    let finite = all.into_iter().filter(|(distance, _)| distance.is_finite());
    finite.map(|(distance, outward)| Line::facing(outward * distance, outward)).collect()
}
