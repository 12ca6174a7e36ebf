//! Passes and drawings that can be modelled, but are probably not what was meant.

use crate::Warning;
use crate::analysis::range;
use crate::calibrator::{Grating, Holes};
use crate::instrument::Instrument;
use crate::pass::{Track, TrackKind};
use crate::warning::Setup;

/// Rounded time stamps alone leave the longest step under this many times the shortest.
const STEP_RATIO: f64 = 1.5;

/// The share of the samples' weight that may be at the wrong times. A short last step moves less.
const MISPLACED_SHARE: f64 = 0.02;

/// A drawing's rounding changes a flare by less than this share of a radius.
const SAME_FLARE: f64 = 1e-4;

pub(super) fn about_track(track: &Track) -> impl Iterator<Item = Warning> {
    [off_axis(track), uneven_steps(track)].into_iter().flatten()
}

/// Warns if a drawing's back face is not the one that the config's thickness and taper give.
pub(super) fn about_taper(instrument: &Instrument, grating: &Grating) -> Option<Warning> {
    let Holes::Listed(set) = &grating.holes else { return None };
    let drawn = set.drawn_flare?;
    if (drawn - grating.flare).abs() <= SAME_FLARE * grating.radii.0 {
        return None;
    }
    let file = instrument.grating.file.as_ref()?.display().to_string();
    let taper_deg =
        (grating.thickness > 0.0).then(|| (drawn / grating.thickness).atan().to_degrees());
    let (drawn_mm, modelled_mm) = (2.0 * drawn, 2.0 * grating.flare);
    Some(Setup::TaperDiffers { file, drawn_mm, modelled_mm, taper_deg }.into())
}

fn off_axis(track: &Track) -> Option<Warning> {
    let (least_deg, cure) = track.far_off_axis()?;
    Some(Setup::OffAxis { least_deg, cure }.into())
}

/// The mean, the trend and the rms give each sample the same weight, whatever time it stands for.
fn uneven_steps(track: &Track) -> Option<Warning> {
    if track.origin != TrackKind::Listed {
        return None;
    }
    let steps = || track.positions.windows(2).map(|pair| pair[1].time_s - pair[0].time_s);
    let (shortest_s, longest_s) = range(steps());
    let (duration, even_share) = (steps().sum::<f64>(), 1.0 / steps().len() as f64);
    let misplaced: f64 = steps().map(|step| (step / duration - even_share).max(0.0)).sum();
    (longest_s > STEP_RATIO * shortest_s && misplaced > MISPLACED_SHARE)
        .then(|| Setup::UnevenSteps { shortest_s, longest_s }.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::WarningKind;
    use crate::pass::Position;

    fn kinds(times: impl IntoIterator<Item = f64>, elevation_deg: f64) -> Vec<WarningKind> {
        let positions = times.into_iter().map(|t| Position::new(t, elevation_deg, 3.0)).collect();
        let track = Track::listed(positions);
        about_track(&track).map(|warning| warning.kind()).collect()
    }

    #[test]
    fn only_steps_that_bias_the_rms_are_uneven() {
        let even = || (0..=120).map(f64::from);
        assert_eq!(kinds(even(), 0.0), []);
        assert_eq!(kinds(even().chain([120.01]), 0.0), []);
        assert_eq!(kinds(even().map(|t| (t / 0.3).round() / 10.0), 0.0), []);
        let with_gap = even().filter(|t| !(50.0..60.0).contains(t));
        assert_eq!(kinds(with_gap, 0.0), [WarningKind::UnevenSteps]);
        let two_rates = even().map(|t| t + (t - 60.0).max(0.0));
        assert_eq!(kinds(two_rates, 0.0), [WarningKind::UnevenSteps]);
    }

    #[test]
    fn a_sun_near_either_pole_is_off_axis() {
        assert_eq!(kinds([0.0, 1.0], 60.0), []);
        assert_eq!(kinds([0.0, 1.0], 85.0), [WarningKind::OffAxis]);
        assert_eq!(kinds([0.0, 1.0], -78.0), [WarningKind::OffAxis]);
    }
}
