use super::*;
use crate::Model;
use crate::testing::baseline;

fn curve_of(degree: usize, transmittance: impl Fn(f64) -> f64) -> Result<Curve> {
    // Uneven steps, far from zero, as a track from a spacecraft's clock may have.
    let sample = |step: i32| {
        let time = f64::from(step) / 10.0 + 0.02 * f64::from(step).sin();
        let (time_s, transmittance) = (1.7e9 + time, transmittance(time));
        Sample {
            time_s,
            elevation_deg: 0.0,
            azimuth_deg: 0.0,
            signal_mm2: 1.0,
            transmittance,
            jitter_percent: 0.0,
        }
    };
    Curve::of_samples((0..=1000).map(sample).collect(), degree)
}

fn warned(changes: &[(&str, &str)]) -> Vec<WarningKind> {
    Model::new(&baseline(changes))
        .unwrap()
        .curve()
        .unwrap()
        .warnings
        .iter()
        .map(Warning::kind)
        .collect()
}

#[test]
fn a_sine_on_a_cubic_gives_its_own_size_and_period() {
    let curve = curve_of(3, |t| {
        (1.0 + 1e-7 * t.powi(3)) * (1.0 + 0.01 * (std::f64::consts::TAU * t / 3.7).sin())
    })
    .unwrap();
    assert!((curve.jitter_rms_percent - 0.5_f64.sqrt()).abs() < 0.01);
    assert!((curve.ripple_period_s().unwrap() - 3.7).abs() < 1e-3);
    assert!((Spectrum::new(&curve).amplitudes.into_iter().fold(0.0, f64::max) - 1.0).abs() < 0.01);
}

#[test]
fn polynomials_and_constants_leave_no_jitter() {
    assert!(
        curve_of(20, |t| 2.0 + (t / 100.0).powi(20)).unwrap().jitter_peak_to_peak_percent < 1e-5
    );
    let flat = curve_of(0, |_| 0.1).unwrap();
    assert_eq!((flat.jitter_rms_percent, flat.ripple_period_s()), (0.0, None));
}

#[test]
fn a_trend_through_zero_is_an_error() {
    assert_eq!(
        curve_of(1, |t| (t - 80.0).max(0.0)).unwrap_err().key(),
        Some("analysis.detrend_degree")
    );
}

#[test]
fn each_warning_comes_only_when_it_is_due() {
    assert_eq!(warned(&[]), []);
    assert_eq!(warned(&[("pass.samples", "30")]), [WarningKind::Undersampled]);
    let fine = [
        ("grating.hole_diameter_mm", "0.05"),
        ("grating.pitch_mm", "0.5"),
        ("pass.samples", "2000"),
    ];
    assert_eq!(warned(&fine), [WarningKind::Diffraction]);
    let thick = [
        ("grating.thickness_mm", "1"),
        ("pass.elevation_start_deg", "5"),
        ("pass.elevation_end_deg", "12"),
    ];
    assert_eq!(warned(&thick), [WarningKind::Trend]);
    assert_eq!(warned(&[&thick[..], &[("analysis.detrend_degree", "2")]].concat()), []);
}

#[test]
fn a_disc_error_that_rivals_the_jitter_is_named_with_a_tolerance_that_cures_it() {
    let mut config = baseline(&[
        ("grating.hole_diameter_mm", "0.1"),
        ("grating.pitch_mm", "0.3"),
        ("grating.rotation_deg", "17"),
        ("sun.diameter_deg", "0.533"),
        ("pass.elevation_start_deg", "3"),
        ("pass.samples", "101"),
    ]);
    let doubt = |config: &crate::config::Config| {
        let warnings = Model::new(config).unwrap().curve().unwrap().warnings;
        warnings.into_iter().find(|w| w.kind() == WarningKind::DiscError).map(|w| w.to_string())
    };
    let text = doubt(&config).unwrap();
    let advised = text.split("sun.tolerance = ").nth(1).unwrap().trim_end_matches('.');
    config.set("sun.tolerance", advised).unwrap();
    assert_eq!(doubt(&config), None);
}

#[test]
fn a_trend_that_is_divided_out_keeps_its_size() {
    let curve = curve_of(1, |t| 1.0 - 0.002 * (t - 50.0)).unwrap();
    assert!((curve.trend_percent - 20.0).abs() < 0.01 && curve.jitter_rms_percent < 1e-4);
    assert_eq!(curve.scores().after_trend(), ", after a trend of 20%, of degree 1");
    assert_eq!(curve_of(0, |t| 1.0 + t).unwrap().scores().after_trend(), "");
}
