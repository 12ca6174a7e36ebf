//! The warnings about a placed grating.

use super::verification::LONGER_PASS;
use super::{BEYOND_DEG, Misalignment, PassJitter, Placed};
use crate::formatting::{counted, percent, rounded};
use crate::model::warnings::about_check;
use crate::{Warning, WarningKind};

/// The mean transmittance stays to within this share.
const MEAN_SHARE: f64 = 1e-3;

/// A misalignment that multiplies the jitter by this much is worth a warning, and so is a reduction by less.
const NOTABLE_FACTOR: f64 = 2.0;

/// The gain error and the striping are found to about this share, from the passes and samples that are judged.
const GROWTH_SHARE: f64 = 0.02;

pub(super) fn about(placed: &Placed) -> Vec<Warning> {
    let texts =
        [about_search(placed), about_guard(placed), about_levels(placed), about_errors(placed)];
    let all = texts
        .concat()
        .into_iter()
        .map(|(text, advice)| Warning::new(WarningKind::Other, text, advice));
    all.chain(about_check(&placed.check, placed.after.worst.scores)).collect()
}

type Texts = Vec<(String, &'static str)>;

fn jitter(pass: PassJitter) -> f64 {
    pass.scores.jitter_peak_to_peak_percent
}

fn about_search(placed: &Placed) -> Texts {
    let [before, after] = [&placed.before, &placed.after].map(|it| it.objective_percent());
    let advice = "Allow more steps, longer moves or a thinner web, or narrow the range. Moves cannot cancel a trend, or the ripple of a few holes";
    let mut texts = Vec::new();
    if placed.is_cut_short {
        let text = format!(
            "The search was stopped after {} steps, and this is its best so far",
            counted(placed.steps)
        );
        texts.push((text, "Let it finish for a quieter grating"));
    }
    if !placed.is_improved {
        texts.push((
            "The search found nothing quieter than the starting holes, so no hole was moved"
                .to_owned(),
            advice,
        ));
    } else if NOTABLE_FACTOR * after > before && !placed.is_cut_short {
        texts.push((
            format!(
                "Moving the holes helps little: from {} to {}",
                percent(before),
                percent(after)
            ),
            advice,
        ));
    }
    let [before, after] = [placed.before.worst, placed.after.worst].map(jitter);
    if after > before {
        let text = format!(
            "The grating is quieter at the tolerances' limits, but louder as drawn: {} against {}",
            percent(after),
            percent(before)
        );
        texts.push((text, "Verifier it by the limits, which a built unit may reach"));
    }
    texts
}

/// About the passes beyond the range.
fn about_guard(Placed { before, after, range_deg, .. }: &Placed) -> Texts {
    let ceiling = before.worst_beyond.map_or(0.0, jitter).max(jitter(before.worst));
    let mut texts = Vec::new();
    if let Some(beyond) = after.worst_beyond.filter(|beyond| jitter(*beyond) > ceiling) {
        let text = format!(
            "Beyond its range, at {}°, the jitter is {}, more than the pattern's worst",
            rounded(beyond.azimuth_deg, 3),
            percent(jitter(beyond))
        );
        texts.push((text, "Widen the range to hold any drift of the orbit"));
    }
    let judged = [after.passes[0], after.passes[after.passes.len() - 1]];
    if judged.iter().zip(range_deg).any(|(pass, end)| pass.azimuth_deg == *end) {
        let text = format!(
            "The passes within {BEYOND_DEG}° beyond the range cannot all be flown, so the jitter there is not held down"
        );
        texts.push((text, "Keep the orbit within the range"));
    }
    texts
}

/// About the figures that the search does not minimise.
fn about_levels(Placed { before, after, best, .. }: &Placed) -> Texts {
    let mut texts = Vec::new();
    let change = after.mean_transmittance / before.mean_transmittance - 1.0;
    if change.abs() > MEAN_SHARE {
        let text = format!("The mean transmittance has changed by {}", percent(100.0 * change));
        texts.push((text, "Allow for that in the attenuation"));
    }
    for (name, before, after) in [
        ("gain error", before.gain_error_percent, after.gain_error_percent),
        ("striping", before.striping_percent, after.striping_percent),
    ] {
        if after > (1.0 + GROWTH_SHARE) * before + 100.0 * best.sun.tolerance {
            let text =
                format!("The {name} has grown from {} to {}", percent(before), percent(after));
            texts.push((text, "Weigh that against the lower jitter before cutting metal"));
        }
    }
    texts
}

/// About the misalignments that double the jitter, and that the search did not allow for.
fn about_errors(placed: &Placed) -> Texts {
    let (after, variations) = (jitter(placed.after.worst), &placed.best.plans.variations);
    let is_allowed = |it: &Misalignment| {
        placed.after.worst_over_tolerances_percent.is_some()
            && variations.iter().any(|v| v.subject.name() == it.key && v.spread.limit() >= it.error)
    };
    let loud = placed
        .misalignments
        .iter()
        .filter(|it| it.jitter_peak_to_peak_percent > NOTABLE_FACTOR * after);
    let (longer, keyed): (Vec<_>, Vec<_>) =
        loud.filter(|it| !is_allowed(it)).partition(|it| it.key == LONGER_PASS);
    let (after, mut texts) = (percent(after), Vec::new());
    if !keyed.is_empty() {
        let effect = |it: &&Misalignment| {
            format!(
                "{} with {} out by {}",
                percent(it.jitter_peak_to_peak_percent),
                it.key,
                it.error
            )
        };
        let effects = keyed.iter().map(effect).collect::<Vec<_>>().join(", ");
        texts.push((
            format!("Errors that the search did not allow for take the jitter from {after} to {effects}"),
            "Before cutting metal, set place.over_tolerances, with those errors in a [tolerance] table",
        ));
    }
    for it in longer {
        let louder = percent(it.jitter_peak_to_peak_percent);
        texts.push((
            format!(
                "A pass that is {}° longer at each end takes the jitter from {after} to {louder}",
                it.error
            ),
            "Place the holes for the longest pass that will be flown",
        ));
    }
    texts
}
