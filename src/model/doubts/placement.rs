//! A hole file and a config that disagree: holes that are placed twice, or tapered differently.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use crate::calibrator::{Grating, Holes};
use crate::config::{Config, Pattern};
use crate::input::drawing::{PLACEMENT_MARK, is_drawing};
use crate::words::{exact, rounded};
use crate::{Warning, WarningKind};

/// A value that was copied from a summary has been rounded, but by less than this share.
const SAME_VALUE: f64 = 1e-4;

/// Warns of a turn or shift that was meant for a lattice, or that the file is known to hold already.
pub(super) fn about_placement(config: &Config) -> Option<Warning> {
    let file =
        config.grating.file.as_ref().filter(|_| config.grating.pattern == Some(Pattern::File))?;
    let mut doubted = config.placement().to_vec();
    doubted.retain(|(_, value)| *value != 0.0);
    if doubted.is_empty() {
        return None;
    }
    let applied = applied_to(&config.path(file)).unwrap_or_default();
    let is_applied = |&(key, value): &(&str, f64)| {
        applied.iter().any(|(name, was)| name == key && (value / was - 1.0).abs() < SAME_VALUE)
    };
    doubted.retain(|entry| is_applied(entry) || config.is_left_over(entry.0, entry.1));
    if doubted.is_empty() {
        return None;
    }
    let values: Vec<_> =
        doubted.iter().map(|(key, value)| format!("{key} = {}", exact(*value))).collect();
    let keys: Vec<_> = doubted.iter().map(|(key, _)| *key).collect();
    let (values, keys, file) = (values.join(" and "), keys.join(" and "), file.display());
    let (doubt, advice) = if doubted.iter().any(is_applied) {
        (
            format!(
                "The holes in {file} were written already in place, and are moved a second time by {values}"
            ),
            format!("Set {keys} to 0"),
        )
    } else {
        (
            format!(
                "The holes in {file} are moved by {values}, left over from the pattern that they replace"
            ),
            format!(
                "If they are already in place, set {keys} to 0; if not, give the same again with --set"
            ),
        )
    };
    Some(Warning::new(WarningKind::Other, doubt, advice))
}

/// Warns if a drawing's back face is not the one that the config's thickness and taper give.
pub(super) fn about_taper(config: &Config, grating: &Grating) -> Option<Warning> {
    let Holes::Listed(set) = &grating.holes else { return None };
    let drawn = set.drawn_flare?;
    if (drawn - grating.flare).abs() <= SAME_VALUE * grating.radii.0 {
        return None;
    }
    let doubt = format!(
        "On the back face, each diameter changes by {} mm in {}, but by {} mm in the config, which is what is modelled",
        rounded(2.0 * drawn, 4),
        config.grating.file.as_ref()?.display(),
        rounded(2.0 * grating.flare, 4)
    );
    let advice = if grating.thickness > 0.0 {
        let angle = rounded((drawn / grating.thickness).atan().to_degrees(), 6);
        format!("For this thickness, set grating.taper_deg = {angle}")
    } else {
        "Set grating.thickness_mm and grating.taper_deg".to_owned()
    };
    Some(Warning::new(WarningKind::Other, doubt, advice))
}

/// What placed the holes of a drawing or table that we wrote. The table has no room to say, since
/// every CSV reader must take it, so the drawing beside it does.
fn applied_to(file: &Path) -> Option<Vec<(String, f64)>> {
    let drawing = if is_drawing(file) { file.to_owned() } else { file.with_extension("dxf") };
    let drawing = Some(drawing).filter(|path| path.is_file())?;
    let comment = BufReader::new(File::open(drawing).ok()?.take(512)).lines().nth(1)?.ok()?;
    let entry = |word: &str| {
        let (key, value) = word.split_once('=')?;
        Some((key.to_owned(), value.parse().ok()?))
    };
    comment.strip_prefix(PLACEMENT_MARK)?.split_whitespace().map(entry).collect()
}
