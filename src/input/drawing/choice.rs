//! Which of a drawing's circles are holes, and warnings of all that is left out.

use std::collections::{BTreeMap, BTreeSet};

use super::describe;
use super::flatten::{Circle, Flat};
use super::near::remove_copies;
use super::outline::{Form, ROUNDING_MM, ROUNDNESS};
use super::sheet::Sheet;
use crate::Warning;
use crate::calibrator::Rect;
use crate::formatting::{counted, quoted};
use crate::sorting::Sort;
use crate::warning::Input;
use crate::{Error, Result};

/// The layers of our own drawings.
const FRONT: &str = "HOLES";
const BACK: &str = "HOLES_BACK";
const NOT_CUT: [&str; 3] = ["OUTLINE", "DATUM", "NOTES"];
/// Circles are sorted by their centres and radii, in multiples of this.
const SAME_MM: f64 = 1e-8;
/// The least and the most that rounding may set a circle's copy apart, as shares of the radius.
const COPY_GAPS: (f64, f64) = (0.005, 0.02);
/// An outline has a hole's size up to this many times the largest hole's.
const LIKE_SIZE: f64 = 10.0;
/// The most circles that are left out for having holes within them.
const MOST_RIMS: usize = 16;
/// A smaller roundness error is only that of the file's digits.
const NO_ERROR: f64 = 1e-6;
/// The most layers or kinds that a message lists.
const LISTED: usize = 12;

/// The holes, and how much larger their radii are on the back face, if the drawing shows it.
pub(super) fn choose(
    sheet: &Sheet,
    flat: Flat,
    layers: Option<&str>,
    name: &str,
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<Circle>, Option<f64>)> {
    let Flat { mut circles, mut not_round, mut others } = flat;
    let mut warn = |cause: Input| warnings.push(cause.into());
    let file = || name.to_owned();
    let offered = layers_of(sheet, &circles);
    let (front, back) = (sheet.layers.find(FRONT), sheet.layers.find(BACK));
    let [(fronts, front_radii), (backs, back_radii)] = [front, back].map(|layer| {
        let on = circles.iter().filter(|circle| Some(circle.layer as usize) == layer);
        on.fold((0, 0.0), |(count, sum), circle| (count + 1, sum + circle.hole.radius))
    });
    let mut left_out = BTreeMap::new();
    let mut leave = |circles: &mut Vec<Circle>, kind, is_out: &dyn Fn(&Circle) -> bool| {
        *left_out.entry(kind).or_default() += circles.extract_if(.., |c| is_out(c)).count();
    };
    if let Some(layers) = layers {
        let chosen = named(sheet, layers, &offered)?;
        circles.retain(|circle| chosen.contains(&(circle.layer as usize)));
        not_round.retain(|outline| chosen.contains(&(outline.layer as usize)));
        others.retain(|(layer, _), _| chosen.contains(layer));
    } else if fronts > 0 {
        let is_back = |circle: &Circle| Some(circle.layer as usize) == back;
        if backs == fronts {
            circles.retain(|circle| !is_back(circle));
        }
        leave(&mut circles, "on HOLES_BACK", &is_back);
        let not_cut = NOT_CUT.map(|layer| sheet.layers.find(layer));
        not_round.retain(|outline| !not_cut.contains(&Some(outline.layer as usize)));
        others.retain(|(layer, _), _| !not_cut.contains(&Some(*layer)));
    }
    for outlines in [&mut circles, &mut not_round] {
        leave(outlines, "on a layer that is off or frozen", &|outline| outline.is_hidden);
    }
    let repeats = remove_repeats(&mut circles);
    remove_repeats(&mut not_round);
    for _ in 0..MOST_RIMS {
        let Some(rim) = rim(&circles, &not_round) else { break };
        leave(&mut circles, "circle round other holes", &|circle| circle.hole == rim.hole);
    }
    let may_be_hole = may_be_hole(&circles);
    let kind =
        if circles.is_empty() { "closed but not round" } else { "outline larger than a hole" };
    leave(&mut not_round, kind, &|outline| !may_be_hole(outline));
    for ((_, kind), count) in others {
        *left_out.entry(kind).or_default() += count;
    }
    left_out.retain(|_, count| *count > 0);
    let kinds = listed(left_out.iter().map(|(kind, count)| format!("{} {kind}", counted(count))));
    if circles.is_empty() {
        let place = layers
            .map_or("in model space".to_owned(), |layers| format!("on layer {}", quoted(layers)));
        let found = if kinds.is_empty() { kinds } else { format!(", only {kinds}") };
        let cure = if offered.is_empty() {
            "draw each hole as a closed, round outline in the xy plane of model space".to_owned()
        } else {
            format!("set grating.file_layer to the layer of the holes; circles are on {offered}")
        };
        return Err(Error::new(format!("the drawing has no holes {place}{found}"), cure));
    }
    if let Some(first) = not_round.first() {
        warn(Input::NotRound {
            file: file(),
            count: not_round.len(),
            first: describe(sheet, first),
        });
    }
    let taken =
        circles.iter().filter(|circle| circle.form != Form::Circle || circle.error > NO_ERROR);
    if let Some(worst) = taken.clone().map(|circle| circle.error).reduce(f64::max) {
        let worst_share = if worst > NO_ERROR { worst } else { 0.0 };
        warn(Input::NearlyRound { file: file(), count: taken.count(), worst_share });
    }
    let mut rings = circles.iter().filter(|circle| circle.form == Form::Ring);
    if let Some(first) = rings.next() {
        warn(Input::Rings {
            file: file(),
            count: 1 + rings.count(),
            first: describe(sheet, first),
        });
    }
    if !left_out.is_empty() {
        warn(Input::OtherEntities { file: file(), count: left_out.values().sum(), kinds });
    }
    if repeats > 0 {
        warn(Input::RepeatedCircles { file: file(), count: repeats });
    }
    if layers.is_none() && circles.iter().any(|circle| circle.layer != circles[0].layer) {
        warn(Input::SeveralLayers { file: file(), layers: layers_of(sheet, &circles) });
    }
    let is_front = circles.iter().all(|circle| Some(circle.layer as usize) == front);
    let flare =
        (is_front && backs == fronts).then(|| (back_radii - front_radii) / f64::from(fronts));
    Ok((circles, flare))
}

/// The layers in a list. A layer's name cannot hold a comma.
fn named(sheet: &Sheet, layers: &str, offered: &str) -> Result<BTreeSet<usize>> {
    let find = |layer: &str| {
        sheet.layers.find(layer.trim()).ok_or_else(|| {
            let offered = if offered.is_empty() { "no layer" } else { offered };
            Error::new(
                format!("the drawing has no layer {}", quoted(layer.trim())),
                format!("correct grating.file_layer; circles are on {offered}"),
            )
        })
    };
    layers.split(',').map(find).collect()
}

/// The layers of some circles, with the number on each.
pub(super) fn layers_of(sheet: &Sheet, circles: &[Circle]) -> String {
    let mut counts = vec![0_usize; sheet.layers.entries.len()];
    circles.iter().for_each(|circle| counts[circle.layer as usize] += 1);
    let mut used: Vec<_> = counts.into_iter().enumerate().filter(|(_, count)| *count > 0).collect();
    used.order_by_key(|(_, count)| std::cmp::Reverse(*count));
    let entry =
        |(layer, count)| format!("{} ({})", quoted(sheet.layers.name(layer)), counted(count));
    listed(used.into_iter().map(entry))
}

fn listed(mut entries: impl Iterator<Item = String>) -> String {
    let list = entries.by_ref().take(LISTED).collect::<Vec<_>>().join(", ");
    match entries.count() {
        0 => list,
        more => format!("{list} and {} more", counted(more)),
    }
}

/// Keeps one of each set of circles that coincide to the drawing's rounding, such as a solid's two
/// faces give, and counts the rest. A hatch is not counted, since it belongs with its outline.
fn remove_repeats(circles: &mut Vec<Circle>) -> usize {
    circles.sort_by_cached_key(|&Circle { hole, form, .. }| {
        (form, [hole.center.x, hole.center.y, hole.radius].map(|mm| (mm / SAME_MM).round() as i64))
    });
    let reach = |&Circle { hole, error, .. }: &Circle| {
        let rounding = ROUNDING_MM.max(COPY_GAPS.0 * hole.radius).min(COPY_GAPS.1 * hole.radius);
        rounding + error.min(ROUNDNESS) * hole.radius
    };
    let is_same = |a: &Circle, b: &Circle| {
        let apart = (a.hole.center - b.hole.center).length();
        apart + (a.hole.radius - b.hole.radius).abs() <= reach(a).max(reach(b))
    };
    let copies = remove_copies(circles, |circle| (circle.hole.center, reach(circle)), is_same);
    copies.iter().filter(|copy| copy.form != Form::Fill).count()
}

/// The largest circle, if it is the edge of a round sheet or of a zone of holes. No circle crosses
/// it, and it surrounds all the others or at least three outlines, not all about its own centre.
fn rim(circles: &[Circle], not_round: &[Circle]) -> Option<Circle> {
    let largest = *circles.iter().max_by(|a, b| a.hole.radius.total_cmp(&b.hole.radius))?;
    let apart = |circle: &Circle| {
        let offset = circle.hole.center - largest.hole.center;
        offset.dot(offset).sqrt()
    };
    let is_within = |circle: &Circle| apart(circle) + circle.hole.radius < largest.hole.radius;
    let is_beyond = |circle: &Circle| apart(circle) - circle.hole.radius > largest.hole.radius;
    let mut rest = circles.iter().filter(|circle| circle.hole != largest.hole);
    let mut within = circles.iter().chain(not_round).filter(|circle| is_within(circle));
    let is_rim = (within.clone().nth(2).is_some()
        || circles.len() > 1 && rest.clone().all(is_within))
        && within.any(|circle| apart(circle) > circle.hole.radius)
        && rest.all(|circle| is_within(circle) || is_beyond(circle));
    is_rim.then_some(largest)
}

/// Tells whether an outline has the size of these holes, and is not the edge of their sheet.
fn may_be_hole(circles: &[Circle]) -> impl Fn(&Circle) -> bool + use<> {
    let radii = circles.iter().map(|circle| circle.hole.radius);
    let most = radii.clone().fold(0.0, f64::max);
    let open_radius = radii.map(|radius| radius * radius).sum::<f64>().sqrt();
    let corners = Rect::around(circles.iter().map(|circle| circle.hole.center));
    move |&Circle { hole, error, .. }| {
        let is_sheet = hole.radius > open_radius
            && (corners.center() - hole.center).length() < hole.radius * (1.0 + error);
        !is_sheet && hole.radius <= LIKE_SIZE * most
    }
}
