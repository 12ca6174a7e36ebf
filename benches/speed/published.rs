//! The baseline curve against the published method, as it stands and with its waste taken out.
//!
//! The method needs a routine for the overlap of two ellipses. It is timed with `eunoia`'s, which
//! the goal is set against, and with our own.

use std::f64::consts::{PI, SQRT_2};

use sunjitter::{Curve, Sample};

use crate::curves::curve;
use crate::peer::{Shape, ours, their_area, theirs};
use crate::{baseline, patch, race, show};

/// Two curves agree at a sample if they differ by less than this share.
const AGREEMENT: f64 = 1e-9;

/// Which spots are clipped against the footprint.
#[derive(Clone, Copy, PartialEq)]
enum Clipped {
    /// All, as Hughes and Chraibi do.
    Every,
    /// Those that the rim may cut. Whole ones are counted.
    NearRim,
}

/// The baseline's transmittance from the spots of these holes against the footprint, on the plate.
fn published<E>(
    holes: &[(f64, f64)],
    clipped: Clipped,
    elevation_deg: f64,
    ellipse: impl Fn(Shape) -> E,
    overlap: impl Fn(&E, Shape) -> f64,
) -> f64 {
    let (slope, (sin, cos)) = (elevation_deg.to_radians().tan(), 30_f64.to_radians().sin_cos());
    let (stretch, [a, b]) = (1.0 / (cos + sin * slope), [75.0, 75.0 * SQRT_2]);
    let footprint = ellipse([a, b, 0.0, 0.0, 0.0]);
    // Where the footprint is the unit circle, a spot is within this distance of its centre.
    let reach = f64::max(0.5 / a, 0.5 * stretch / b);
    let (per_a, per_b, mut whole, mut area) = (1.0 / a, 1.0 / b, 0_u32, 0.0);
    for &(x, y) in holes {
        let y = (y - 150.0 * slope) * stretch;
        let square = (x * per_a).powi(2) + (y * per_b).powi(2);
        if clipped == Clipped::NearRim && square < (1.0 - reach).powi(2) {
            whole += 1;
        } else if clipped == Clipped::Every || square <= (1.0 + reach).powi(2) {
            area += overlap(&footprint, [0.5, 0.5 * stretch, x, y, 0.0]);
        }
    }
    (area + f64::from(whole) * PI * 0.25 * stretch) / (PI * a * b)
}

/// How far a transmittance is from the curve's at each sample, from the least up.
fn gaps(curve: &Curve, transmittance: impl Fn(f64) -> f64) -> Vec<f64> {
    let gap =
        |sample: &Sample| (transmittance(sample.elevation_deg) / sample.transmittance - 1.0).abs();
    let mut gaps: Vec<f64> = curve.samples.iter().map(gap).collect();
    gaps.sort_by(f64::total_cmp);
    gaps
}

/// A race counts only if both sides find the same curve. With our overlaps, the published method
/// must give it at every sample. The peer misjudges some spots on the rim, so it is held to less
/// than one spot's share of the light.
fn check_agreement(holes: &[(f64, f64)], own: &[f64], of_peer: &[f64]) {
    let last = own.len() - 1;
    let (own, typical, worst) = (own[last], of_peer[last / 2], of_peer[last]);
    println!("  with our overlaps, the two curves differ by at most {own:.1e}");
    println!("  with eunoia's, by {typical:.1e} at the median and at most {worst:.1e}");
    assert!(own < AGREEMENT, "the two methods give different curves");
    assert!(worst < 1.0 / holes.len() as f64, "the peer gives another curve");
}

pub fn run() {
    let (config, holes) = (baseline(&[]), patch());
    let exact = curve(&config);
    for (clipped, which, goal) in [
        (Clipped::Every, format!("all {} holes", holes.len()), "≥ 1,000"),
        (Clipped::NearRim, "only holes near the rim".to_owned(), "≥ 100"),
    ] {
        let (mut of_peer, mut of_own) = (Vec::new(), Vec::new());
        let mut by_peer = || {
            of_peer =
                gaps(&exact, |elevation| published(&holes, clipped, elevation, theirs, their_area))
        };
        let mut by_own = || {
            of_own = gaps(&exact, |elevation| {
                published(&holes, clipped, elevation, ours, |footprint, spot| {
                    footprint.overlap_area(&ours(spot))
                })
            })
        };
        let [peer, own, engine] = race([&mut by_peer, &mut by_own, &mut || drop(curve(&config))]);
        println!("the published method, on {which}:");
        show("  with eunoia's pair routine / our curve", peer, engine, goal);
        show("  with our own pair routine / our curve", own, engine, "");
        check_agreement(&holes, &of_own, &of_peer);
    }
}
