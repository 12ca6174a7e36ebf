//! What the exact engine says of a grating, on passes that the search did not use.

use serde::Serialize;

use super::BEYOND_DEG;
use super::training::evenly;
use crate::analysis::Trend;
use crate::config::{self, ApertureKind, Key};
use crate::instrument::Instrument;
use crate::model::Evaluation;
use crate::progress::{Uncounted, check_cancelled};
use crate::sorting::Sort;
use crate::study::Scores;
use crate::study::passes::Band;
use crate::study::unit::Unit;
use crate::{Progress, Result, Warning, parallel};

/// Passes for each finest ripple scale: within the range as drawn, and in every other case.
const FINE_STEPS: f64 = 5.0;
const STEPS: f64 = 2.5;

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

/// The jitter of one pass.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PassJitter {
    /// The pass's shift in azimuth. For a year, it is the angle at mid-pass that the seasons move most.
    pub azimuth_deg: f64,
    /// The figures of its continuous curve, for the worst detector.
    #[serde(flatten)]
    pub scores: Scores,
}

/// How quiet a grating is.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The loudest pass of the range.
    pub worst: PassJitter,
    /// The loudest within 3° beyond its ends, if the Sun can shine from there.
    pub worst_beyond: Option<PassJitter>,
    /// The worst peak-to-peak jitter of the range at the limits of the tolerances, if it was placed over them.
    pub worst_over_tolerances_percent: Option<f64>,
    /// The mean over the range.
    pub mean_transmittance: f64,
    /// The largest departure of any detector's mean on a pass from its trend over the range, as in
    /// [`Day::gain_error_percent`](crate::study::Day::gain_error_percent) but without its sign.
    pub gain_error_percent: f64,
    /// The largest range of the detectors' transmittances at one time, over their mean.
    pub striping_percent: f64,
    /// The least metal between two holes, on either face.
    pub thinnest_web_mm: f64,
    /// Every pass that was judged, in order of azimuth.
    #[serde(skip)]
    pub passes: Vec<PassJitter>,
}

impl Standing {
    /// What the search minimises: the worst jitter of the range, at the tolerances' limits if they count.
    pub(crate) fn objective_percent(&self) -> f64 {
        self.worst_over_tolerances_percent.unwrap_or(self.worst.scores.jitter_peak_to_peak_percent)
    }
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

pub(super) struct Verifier<'a> {
    pub band: &'a Band,
    /// That of the trend which the gain error is taken against.
    pub gain_degree: usize,
    pub progress: &'a dyn Progress,
}

fn loudest(passes: &[PassJitter]) -> Option<PassJitter> {
    let jitter = |pass: &PassJitter| pass.scores.jitter_peak_to_peak_percent;
    passes.iter().copied().max_by(|a, b| jitter(a).total_cmp(&jitter(b)))
}

impl Verifier<'_> {
    /// Each pass is `longer_deg` longer at each end than the design's own.
    fn passes(
        &self,
        design: &Instrument,
        unit: &Unit,
        [from, to]: [f64; 2],
        per_scale: f64,
        longer_deg: f64,
    ) -> Result<(Vec<PassJitter>, Evaluation)> {
        let places = evenly(from, to, self.band.scale_deg / per_scale);
        let tracks = |built: &Instrument| {
            let mut tracks = self.band.tracks(&places, built)?;
            for track in tracks.iter_mut().filter(|_| longer_deg > 0.0) {
                *track = track.extended(longer_deg).unwrap_or_else(|| track.clone());
            }
            Ok(tracks)
        };
        let found = unit.evaluator(design, &tracks)?.converged(&Uncounted(self.progress))?;
        let pairs = places.into_iter().zip(&found.passes);
        Ok((
            pairs
                .map(|(azimuth_deg, pass)| PassJitter { azimuth_deg, scores: pass.scores })
                .collect(),
            found,
        ))
    }

    fn worst_percent(&self, design: &Instrument, unit: &Unit, longer_deg: f64) -> Result<f64> {
        let found = self.passes(design, unit, self.band.ends(), STEPS, longer_deg);
        self.progress.advance(1);
        Ok(found?.1.scores().jitter_peak_to_peak_percent)
    }

    /// A year's trend is in β, over its days. A range's is in azimuth, over its passes.
    fn gain_error_percent(&self, passes: &[PassJitter], found: &Evaluation) -> f64 {
        let means: Vec<&[f64]> = found.passes.iter().map(|pass| &pass.means[..]).collect();
        let places: Vec<f64> = passes.iter().map(|pass| pass.azimuth_deg).collect();
        let mut days = self.band.days.clone();
        if days.is_empty() {
            days.extend(places.iter().map(|&place| [place; 2]));
        }
        days.order_by(|a, b| a[0].total_cmp(&b[0]));
        let angles: Vec<f64> = days.iter().map(|[angle, _]| *angle).collect();
        let degree =
            self.gain_degree.min(angles.chunk_by(|a, b| b - a < 1e-9).count().saturating_sub(2));
        let of_detector = |detector: usize| {
            let mean_at = |&[_, place]: &[f64; 2]| {
                let next = places.partition_point(|known| *known < place).min(places.len() - 1);
                let last = next.saturating_sub(1);
                let share =
                    (places[next] - place) / (places[next] - places[last]).max(f64::MIN_POSITIVE);
                means[next][detector] + share * (means[last][detector] - means[next][detector])
            };
            let own: Vec<f64> = days.iter().map(mean_at).collect();
            let pairs = own.iter().zip(Trend::fit(&angles, &own, degree).fitted);
            pairs.map(|(mean, trend)| 100.0 * (mean / trend - 1.0).abs()).fold(0.0, f64::max)
        };
        (0..means[0].len()).map(of_detector).fold(0.0, f64::max)
    }

    /// `units` are those at the limits of the tolerances, if any count.
    pub fn standing(
        &self,
        design: &Instrument,
        units: &[Unit],
    ) -> Result<(Standing, Vec<Warning>)> {
        self.progress.stage("judging", units.len() as u64);
        let ([low, high], drawn) = (self.band.ends(), Unit::default());
        let (within, found) = self.passes(design, &drawn, [low, high], FINE_STEPS, 0.0)?;
        let near = self.band.scale_deg.min(BEYOND_DEG) / FINE_STEPS;
        let rough = design
            .clone()
            .with_tolerance(design.sun.tolerance.max(config::Sun::default().tolerance));
        let [below, above] = [[low - BEYOND_DEG, low - near], [high + near, high + BEYOND_DEG]]
            .map(|ends| {
                self.passes(&rough, &drawn, ends, STEPS, 0.0)
                    .map_or(Vec::new(), |(passes, _)| passes)
            });
        let at_limits: Vec<Result<f64>> =
            parallel::map_items(units, |unit| self.worst_percent(design, unit, 0.0));
        let at_limits = at_limits.into_iter().collect::<Result<Vec<_>>>()?;
        check_cancelled(self.progress)?;
        let worst = loudest(&within).unwrap_or(within[0]);
        let standing = Standing {
            worst,
            worst_beyond: loudest(&[&below[..], &above].concat()),
            worst_over_tolerances_percent: at_limits
                .into_iter()
                .reduce(f64::max)
                .map(|most| most.max(worst.scores.jitter_peak_to_peak_percent)),
            mean_transmittance: found.scores().mean_transmittance,
            gain_error_percent: self.gain_error_percent(&within, &found),
            striping_percent: found.striping_percent(),
            thinnest_web_mm: self.band.outline(design)?.calibrator.grating.web,
            passes: [below, within, above].concat(),
        };
        Ok((standing, found.warnings))
    }

    /// From the worst down. One that the design cannot have either way is left out.
    pub fn misalignments(&self, design: &Instrument) -> Result<Vec<Misalignment>> {
        self.progress.stage("misalignments", 2 * MISALIGNMENTS.len() as u64 - 1);
        let effect = |&(name, size): &(&'static str, Size)| {
            if let (LONGER_PASS, Size::By(error)) = (name, size) {
                let worst = self.worst_percent(design, &Unit::default(), error).ok()?;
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
                self.worst_percent(&changed, &Unit::default(), 0.0).ok()
            };
            let worse = [-1.0, 1.0].into_iter().filter_map(jitter).reduce(f64::max)?;
            Some(Misalignment { key: key.name, error, jitter_peak_to_peak_percent: worse })
        };
        let mut all: Vec<Misalignment> =
            parallel::map_items(&MISALIGNMENTS, effect).into_iter().flatten().collect();
        all.order_by(|a, b| {
            b.jitter_peak_to_peak_percent.total_cmp(&a.jitter_peak_to_peak_percent)
        });
        check_cancelled(self.progress).map(|()| all)
    }
}
