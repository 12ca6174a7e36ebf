//! Which of a drawing's circles are holes, and warnings of all that is left out.

use std::collections::{BTreeMap, BTreeSet};

use super::flatten::{Circle, Flat};
use super::sheet::Sheet;
use crate::words::{counted, quoted};
use crate::{Error, Result};
use crate::{Warning, WarningKind};

/// The layers of our own drawings.
const FRONT: &str = "HOLES";
const BACK: &str = "HOLES_BACK";
const NOT_CUT: [&str; 3] = ["OUTLINE", "DATUM", "NOTES"];
/// Circles whose centres and radii round to the same multiples of this are one circle.
const SAME_MM: f64 = 1e-8;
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
    let Flat { mut circles, mut others } = flat;
    let mut warn = |doubt: String, advice: &str| {
        warnings.push(Warning::new(WarningKind::Other, doubt, advice));
    };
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
        others.retain(|(layer, _), _| chosen.contains(layer));
    } else {
        if fronts > 0 {
            let is_back = |circle: &Circle| Some(circle.layer as usize) == back;
            if backs == fronts {
                circles.retain(|circle| !is_back(circle));
            }
            leave(&mut circles, "on HOLES_BACK", &is_back);
            let not_cut = NOT_CUT.map(|layer| sheet.layers.find(layer));
            others.retain(|(layer, _), _| !not_cut.contains(&Some(*layer)));
        }
        leave(&mut circles, "on a layer that is off or frozen", &|circle| circle.is_hidden);
    }
    let repeats = remove_repeats(&mut circles);
    if let Some(rim) = rim(&circles) {
        leave(&mut circles, "circle round all the others", &|circle| circle.hole == rim.hole);
    }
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
            "draw each hole as a circle in the xy plane of model space, and export arcs as arcs"
                .to_owned()
        } else {
            format!("set grating.file_layer to the layer of the holes; circles are on {offered}")
        };
        return Err(Error::new(format!("the drawing has no holes {place}{found}"), cure));
    }
    if !left_out.is_empty() {
        let total: usize = left_out.values().sum();
        let entities = if total == 1 { "entity that is" } else { "entities that are" };
        warn(
            format!("{name} has {} {entities} not read as holes: {kinds}", counted(total)),
            "Draw any hole among them as a circle; to ignore the rest, keep the holes on a layer of \
             their own and name it in grating.file_layer",
        );
    }
    if repeats > 0 {
        warn(
            format!(
                "In {name}, circles that lie exactly on another are left out: {}",
                counted(repeats)
            ),
            "Remove them, or a cutter may go round twice",
        );
    }
    if layers.is_none() && circles.iter().any(|circle| circle.layer != circles[0].layer) {
        warn(
            format!("The holes in {name} come from several layers: {}", layers_of(sheet, &circles)),
            "Name those that let light through in grating.file_layer, with commas between them",
        );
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
    used.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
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

/// Keeps one of each set of equal circles, such as a solid's two faces give, and counts the rest.
fn remove_repeats(circles: &mut Vec<Circle>) -> usize {
    let key = |Circle { hole, .. }: &Circle| {
        [hole.center.x, hole.center.y, hole.radius].map(|mm| (mm / SAME_MM).round() as i64)
    };
    let before = circles.len();
    circles.sort_by_cached_key(key);
    circles.dedup_by_key(|circle| key(circle));
    before - circles.len()
}

/// The edge of a round plate: a circle with all the others within it, not all about its own centre.
fn rim(circles: &[Circle]) -> Option<Circle> {
    let largest = *circles.iter().max_by(|a, b| a.hole.radius.total_cmp(&b.hole.radius))?;
    let apart = |circle: &Circle| (circle.hole.center - largest.hole.center).length();
    let mut rest = circles.iter().filter(|circle| circle.hole != largest.hole);
    let is_rim =
        rest.clone().all(|circle| apart(circle) + circle.hole.radius < largest.hole.radius)
            && rest.any(|circle| apart(circle) > circle.hole.radius);
    is_rim.then_some(largest)
}
