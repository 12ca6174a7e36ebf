//! Diffraction that is left out, and the limits of the diffraction that is not.

use crate::calibrator::Calibrator;
use crate::instrument::Instrument;
use crate::warning::Setup;
use crate::{Warning, diffraction};

const MM_PER_NM: f64 = 1e-6;

/// Diffraction matters once it spreads a spot by this share of its diameter.
const SPREAD_SHARE: f64 = 0.25;

/// A disc's light is coherent over this many wavelengths, over its angular diameter (van Cittert and Zernike).
const COHERENCE_FACTOR: f64 = 1.22;

/// Holes add in intensity if the web between them is this many coherence widths.
const COHERENCE_WIDTHS: f64 = 3.0;

pub(super) fn about_diffraction(instrument: &Instrument, calibrator: &Calibrator) -> Vec<Warning> {
    let Some(table) = &instrument.bands else {
        return left_out(calibrator, instrument.sun.wavelength_nm).into_iter().collect();
    };
    let channels = &calibrator.channels;
    let used: Vec<f64> =
        channels.by_band().filter_map(|band| channels.list[band.start].wavelength_nm).collect();
    let Some(longest_nm) = used.iter().copied().reduce(f64::max) else { return Vec::new() };
    let empty = table.wavelength_nm.iter().flatten().filter(|listed| !used.contains(listed));
    let empty = empty.map(|&wavelength_nm| Setup::EmptyBand { wavelength_nm }.into());
    empty.chain(interference(calibrator, instrument.sun.diameter_deg, longest_nm)).collect()
}

fn left_out(calibrator: &Calibrator, wavelength_nm: f64) -> Option<Warning> {
    let diameter_mm = calibrator.grating.smallest_diameter();
    let spread_mm = wavelength_nm * MM_PER_NM * calibrator.depth_mm / diameter_mm;
    (spread_mm > SPREAD_SHARE * diameter_mm).then(|| {
        let [smoothed, lost] = diffraction::estimate(calibrator, wavelength_nm);
        Setup::Diffraction { wavelength_nm, diameter_mm, spread_mm, smoothed, lost }.into()
    })
}

fn interference(calibrator: &Calibrator, sun_deg: f64, wavelength_nm: f64) -> Option<Warning> {
    let coherence_mm = COHERENCE_FACTOR * wavelength_nm * MM_PER_NM / sun_deg.to_radians();
    let (web_mm, advised_mm) = (calibrator.grating.web, COHERENCE_WIDTHS * coherence_mm);
    (web_mm < advised_mm).then(|| {
        if sun_deg == 0.0 {
            Setup::CoherentSource {}.into()
        } else {
            Setup::Interference { wavelength_nm, web_mm, coherence_mm, advised_mm }.into()
        }
    })
}
