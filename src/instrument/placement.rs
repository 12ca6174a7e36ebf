//! A hole file's holes that are turned or shifted twice.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use crate::Warning;
use crate::config::{Config, Pattern};
use crate::input::drawing::{PLACEMENT_MARK, is_drawing};
use crate::warning::Setup;

/// A value that was copied from a summary has been rounded, but by less than this share.
const SAME_VALUE: f64 = 1e-4;

/// Warns of a turn or shift that was meant for a lattice, or that the file is known to hold already.
pub(super) fn about_placement(config: &Config) -> Option<Warning> {
    let file =
        config.grating.file.as_ref().filter(|_| config.grating.pattern == Some(Pattern::File))?;
    let mut moves = config.grating.placement().to_vec();
    moves.retain(|(_, value)| *value != 0.0);
    if moves.is_empty() {
        return None;
    }
    let applied = applied_to(&config.path(file)).unwrap_or_default();
    let is_applied = |&(key, value): &(&str, f64)| {
        applied.iter().any(|(name, was)| name == key && (value / was - 1.0).abs() < SAME_VALUE)
    };
    moves.retain(|entry| is_applied(entry) || config.is_left_over(entry.0, entry.1));
    if moves.is_empty() {
        return None;
    }
    let (file, is_twice) = (file.display().to_string(), moves.iter().any(is_applied));
    let cause = if is_twice {
        Setup::MovedTwice { file, moves }
    } else {
        Setup::MoveLeftOver { file, moves }
    };
    Some(cause.into())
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
