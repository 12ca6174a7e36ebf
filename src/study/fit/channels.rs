//! Which of the config's channels made each measurement.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use crate::calibrator::{Channel, Channels};
use crate::formatting::{exact, quoted};
use crate::input::{Measured, tidy};
use crate::instrument::are_one_band;
use crate::{Error, Result};

/// The channel of each reading, in their order.
pub(super) fn of_readings(measured: &Measured, channels: &Channels) -> Result<Vec<usize>> {
    if let Some(fault) = measured.wavelength_fault.as_ref().filter(|_| channels.have_bands()) {
        return Err(fault.clone());
    }
    let (mut known, mut found) = (HashMap::new(), Vec::with_capacity(measured.readings.len()));
    for (index, reading) in measured.readings.iter().enumerate() {
        let wavelength_nm =
            measured.wavelengths_nm.get(index).copied().filter(|_| channels.have_bands());
        found.push(match known.entry((reading.detector, wavelength_nm.map(f64::to_bits))) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                let name = measured.detectors.all.get(reading.detector as usize);
                let (channel, line) =
                    (find(&channels.list, name, wavelength_nm), reading.line as usize);
                let located = |(error, is_of_row): Fault| {
                    error.within(&measured.name, is_of_row.then_some(line))
                };
                *entry.insert(channel.map_err(located)?)
            }
        });
    }
    Ok(found)
}

/// An error, and whether one row is to blame.
type Fault = (Error, bool);

fn find(
    all: &[Channel],
    name: Option<&String>,
    wavelength_nm: Option<f64>,
) -> Result<usize, Fault> {
    let is_in_band = |&channel: &usize| {
        all[channel].wavelength_nm.zip(wavelength_nm).is_none_or(|(a, b)| are_one_band(a, b))
    };
    let mut left: Vec<usize> = (0..all.len()).filter(is_in_band).collect();
    let (Some(&first), Some(&last)) = (left.first(), left.last()) else {
        let problem =
            format!("the config has no band at {} nm", exact(wavelength_nm.unwrap_or_default()));
        return Err((
            Error::new(problem, "add it to bands.wavelength_nm, or remove its rows"),
            true,
        ));
    };
    if left.iter().any(|&channel| all[channel].name != all[first].name) {
        let Some(name) = name else {
            let names: std::collections::HashSet<_> =
                left.iter().map(|&channel| &all[channel].name).collect();
            let problem =
                format!("the config has {} detectors, but the measurements name none", names.len());
            let cure = "add a detector column, or keep only that detector in the config";
            return Err((Error::new(problem, cure), false));
        };
        let (names, number) =
            (|| left.iter().map(|&channel| &all[channel].name), name.parse::<f64>().ok());
        let by_number = || names().find(|own| number.is_some() && own.parse().ok() == number);
        let Some(own) = names().find(|own| tidy(own) == *name).or_else(by_number) else {
            let band = wavelength_nm.map(|it| format!(" at {} nm", exact(it))).unwrap_or_default();
            let cure = format!(
                "use the config's names, from {} to {}",
                quoted(&all[first].name),
                quoted(&all[last].name)
            );
            return Err((
                Error::new(format!("the config has no detector {}{band}", quoted(name)), cure),
                true,
            ));
        };
        left.retain(|&channel| all[channel].name == *own);
    }
    match left[..] {
        [only] => Ok(only),
        _ => {
            let problem =
                format!("the config has {} bands, but the measurements name none", left.len());
            let cure = "add a wavelength_nm column, or keep only their band in the config";
            Err((Error::new(problem, cure), false))
        }
    }
}
