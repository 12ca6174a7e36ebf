//! What small errors do to a placed grating, one at a time.

use serde::Serialize;

use super::region::Region;
use super::verification::Verifier;
use crate::config::{ApertureKind, Key};
use crate::instrument::Instrument;
use crate::progress::check_cancelled;
use crate::sorting::Sort;
use crate::study::unit::Unit;
use crate::{Result, parallel};

/// Small errors of the kind that any build has, and of the Sun: the Earth's orbit changes its size
/// by 1.7% either way, and its limb darkening differs by 0.2 between bands.
const MISALIGNMENTS: [(&str, Size); 10] = [
    ("aperture.diameter_mm", Size::By(0.1)),
    ("diffuser.distance_mm", Size::By(0.2)),
    ("grating.rotation_deg", Size::By(0.05)),
    ("grating.offset_x_mm", Size::By(0.1)),
    ("grating.offset_y_mm", Size::By(0.1)),
    ("sun.diameter_deg", Size::Share(0.017)),
    ("sun.limb_darkening", Size::By(0.2)),
    ("pass.elevation_bias_deg", Size::By(0.2)),
    ("pass.azimuth_bias_deg", Size::By(0.2)),
    (LONGER_PASS, Size::By(1.0)),
];

/// The one misalignment that is no key: the degrees added to a pass at each end.
pub(crate) const LONGER_PASS: &str = "longer_pass_deg";

#[derive(Clone, Copy)]
enum Size {
    By(f64),
    Share(f64),
}

/// What one small error does by itself.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Misalignment {
    /// The key that is in error, or `longer_pass_deg` for a pass that is longer at each end.
    pub key: &'static str,
    /// By how much, either way.
    pub error: f64,
    /// The worst jitter of the range, the worse way.
    pub jitter_peak_to_peak_percent: f64,
}

/// Those that could be found, from the worst down.
pub(super) fn worst_first(found: Vec<Option<Misalignment>>) -> Vec<Misalignment> {
    let mut all: Vec<Misalignment> = found.into_iter().flatten().collect();
    all.order_by(|a, b| b.jitter_peak_to_peak_percent.total_cmp(&a.jitter_peak_to_peak_percent));
    all
}

impl Verifier<'_> {
    /// From the worst down. One that the design cannot have either way is left out.
    pub fn misalignments(&self, design: &Instrument) -> Result<Vec<Misalignment>> {
        self.progress.stage("misalignments", 2 * MISALIGNMENTS.len() as u64 - 1);
        let range = Region::of(self.band);
        let effect = |&(name, size): &(&'static str, Size)| {
            if let (LONGER_PASS, Size::By(error)) = (name, size) {
                let worst = self
                    .worst_percent(design, &Unit::default(), Region { longer_deg: error, ..range })
                    .ok()?;
                return Some(Misalignment { key: name, error, jitter_peak_to_peak_percent: worst });
            }
            // Bands with their own limb darkening do not use the Sun's.
            if name == "sun.limb_darkening"
                && design.bands.as_ref().is_some_and(|bands| bands.limb_darkening.is_some())
            {
                return None;
            }
            // A stop's depth is what sets its lever, and the grating's distance changes nothing.
            let is_stop =
                name == "diffuser.distance_mm" && design.aperture.kind == ApertureKind::Stop;
            let key = Key::named(if is_stop { "aperture.depth_mm" } else { name }).ok()?;
            let value = design
                .number(key)
                .filter(|_| key.table() != "sun" || design.sun.diameter_deg > 0.0)?;
            let error = match size {
                Size::By(error) => error,
                Size::Share(share) => crate::formatting::round_to(share * value, 2),
            };
            let jitter = |sign: f64| {
                let changed = design.with_numbers([(key, value + sign * error)]).ok()?;
                self.worst_percent(&changed, &Unit::default(), range).ok()
            };
            let worse = [-1.0, 1.0].into_iter().filter_map(jitter).reduce(f64::max)?;
            Some(Misalignment { key: key.name, error, jitter_peak_to_peak_percent: worse })
        };
        let all = worst_first(parallel::map_items(&MISALIGNMENTS, effect));
        check_cancelled(self.progress).map(|()| all)
    }
}
