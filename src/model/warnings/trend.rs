//! A trend that is taken for jitter, and ripple that is taken for a trend.
//!
//! A polynomial cannot tell the two apart. The holes' shading of themselves is known, so the
//! transmittance over that shading is the ripple alone, and each degree is judged against it.

use std::cell::LazyCell;

use nalgebra::Vector3;

use crate::analysis::{FLAT_PERCENT, Jitter, Scores, Trend, range};
use crate::calibrator::{Calibrator, Holes, slope_of};
use crate::warning::Accuracy;
use crate::{Warning, WarningKind};

/// A polynomial follows the ripple if it leaves under this share of its peak to peak.
const LEAST_RIPPLE_LEFT: f64 = 0.8;

/// A degree is enough once the shading that it leaves has under this share of the ripple's variance.
const MOST_SHADING_LEFT: f64 = 0.25;

/// The shading is known to this share of its range, since it ignores the exposure and the spread of the holes' sizes.
const SHADING_ERROR: f64 = 0.01;

/// No higher degree is advised, nor one with fewer than this many samples for each coefficient.
const HIGHEST_DEGREE: usize = 10;
const SAMPLES_PER_COEFFICIENT: usize = 4;

/// Warns if shading makes up most of a pass's `jitter`, or if its trend follows the ripple. The pass has
/// its samples at `x` and under `suns`. An `earlier` warning of the pattern's edge explains both.
pub(crate) fn about_trend(
    calibrator: &Calibrator,
    suns: &[Vector3<f64>],
    x: &[f64],
    jitter: &Jitter,
    earlier: &[Warning],
) -> Option<Warning> {
    let Scores { detrend_degree: degree, jitter_peak_to_peak_percent: shown, .. } = jitter.scores;
    if degree == 0 && calibrator.grating.thickness == 0.0
        || earlier.iter().any(|warning| warning.kind() == WarningKind::Footprint)
    {
        return None;
    }
    let shading = calibrator.shading(suns);
    let transmittances =
        jitter.percent.iter().zip(&jitter.trend).map(|(percent, trend)| trend * (100.0 + percent));
    let ripple =
        in_percent(transmittances.zip(&shading).map(|(light, clear)| light / clear).collect())?;
    let (shading, alone) = (in_percent(shading)?, size(&ripple));
    let highest = HIGHEST_DEGREE.min((x.len() / SAMPLES_PER_COEFFICIENT).saturating_sub(1));
    let ripple_left =
        LazyCell::new(|| Trend::residuals_by_degree(x, &ripple, highest.max(degree), size));
    let noise = SHADING_ERROR * size(&shading) + FLAT_PERCENT;
    let follows = |degree: usize| {
        may_follow(calibrator, suns, degree)
            && ripple_left[degree] < LEAST_RIPPLE_LEFT * alone - noise
    };
    if degree > 0 && shown < LEAST_RIPPLE_LEFT * alone && follows(degree) {
        let advised = if size(&shading) > FLAT_PERCENT {
            (1..degree).take_while(|d| !follows(*d)).count()
        } else {
            0
        };
        let (jitter_percent, ripple_percent) = (shown, alone);
        return Some(
            Accuracy::TrendFollowsRipple { degree, jitter_percent, ripple_percent, advised }.into(),
        );
    }
    let left_by = |highest: usize| Trend::residuals_by_degree(x, &shading, highest, variance);
    let (left, own) = (left_by(degree)[degree], variance(&ripple));
    if left <= own || shown < FLAT_PERCENT {
        return None;
    }
    let (mut advised, mut least) = (None, left);
    let higher = left_by(highest).into_iter().enumerate().skip(degree + 1);
    for (degree, left) in higher.take_while(|(degree, _)| !follows(*degree)) {
        // A degree must earn its place: on a symmetric pass the odd ones do nothing.
        if left < least / 2.0 {
            (advised, least) = (Some(degree), left);
        }
        if least < MOST_SHADING_LEFT * own {
            break;
        }
    }
    Some(Accuracy::Shading { share: left / (left + own), ripple_percent: alone, advised }.into())
}

/// Listed holes may have a true trend in their density. A polynomial can follow their ripple only
/// if the footprint passes few rows: at most two for each degree.
fn may_follow(calibrator: &Calibrator, suns: &[Vector3<f64>], degree: usize) -> bool {
    let travel =
        (slope_of(&suns[suns.len() - 1]) - slope_of(&suns[0])).length() * calibrator.depth_mm;
    matches!(calibrator.grating.holes, Holes::Lattice(_))
        || travel <= 2.0 * degree as f64 * calibrator.grating.spacing
}

/// Departures from the mean. `None` if some value has no meaning, as where the holes are shut.
fn in_percent(values: Vec<f64>) -> Option<Vec<f64>> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    mean.is_normal().then(|| values.into_iter().map(|value| 100.0 * (value / mean - 1.0)).collect())
}

fn size(values: &[f64]) -> f64 {
    let (low, high) = range(values.iter().copied());
    high - low
}

/// Of values whose mean is zero.
fn variance(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use crate::testing::baseline;
    use crate::{Model, WarningKind};

    /// A monitor that sees few holes, whose ripple is slow. Gives its jitter and its warning of a trend.
    fn monitor(changes: &[(&str, &str)]) -> (f64, String) {
        let design = [
            ("grating.pitch_mm", "1.2"),
            ("grating.hole_diameter_mm", "0.2"),
            ("diffuser.distance_mm", "45"),
            ("diffuser.tilt_deg", "0"),
            ("aperture.tilt_deg", "0"),
            ("aperture.diameter_mm", "6"),
            ("pass.elevation_start_deg", "3"),
            ("pass.elevation_end_deg", "4"),
            ("pass.samples", "201"),
        ];
        let curve =
            Model::new(&baseline(&[&design[..], changes].concat())).unwrap().curve().unwrap();
        let warning = curve.warnings.iter().find(|warning| warning.kind() == WarningKind::Trend);
        (curve.jitter_peak_to_peak_percent, warning.map(ToString::to_string).unwrap_or_default())
    }

    #[test]
    fn thin_holes_have_no_trend_and_a_degree_that_hides_their_ripple_is_named() {
        let (ripple, warning) = monitor(&[]);
        assert_eq!(warning, "");
        let (hidden, warning) = monitor(&[("analysis.detrend_degree", "9")]);
        assert!(hidden < ripple / 2.0 && warning.contains("follows the ripple"), "{warning}");
        assert!(warning.ends_with("detrend_degree = 0."), "{warning}");
    }

    #[test]
    fn following_the_advice_never_erases_the_ripple() {
        let mut advice_given = 0;
        for (start, end, thickness) in
            [("3", "4", "1"), ("-6", "6", "0.5"), ("5", "15", "0.3"), ("2", "9", "0.8")]
        {
            let pass = [
                ("pass.elevation_start_deg", start),
                ("pass.elevation_end_deg", end),
                ("grating.thickness_mm", thickness),
            ];
            let (mut jitter, mut warning) = monitor(&pass);
            while let Some((text, degree)) = warning.clone().split_once("detrend_degree = ") {
                let alone: f64 = text
                    .split("alone is ")
                    .nth(1)
                    .unwrap()
                    .split('%')
                    .next()
                    .unwrap()
                    .parse()
                    .unwrap();
                let degree = [("analysis.detrend_degree", degree.trim_end_matches('.'))];
                (jitter, warning) = monitor(&[&pass[..], &degree].concat());
                assert!(
                    jitter > 0.75 * alone && !warning.contains("follows"),
                    "{pass:?}: {jitter} {warning}"
                );
                advice_given += 1;
            }
            assert!(jitter > 1.0, "{pass:?}");
        }
        assert!(advice_given >= 2);
    }
}
