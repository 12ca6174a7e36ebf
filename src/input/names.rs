//! The names of passes and detectors.

use std::collections::HashMap;

use crate::formatting::printable;

/// A name without what cannot be seen: every kind and run of space is one space.
pub(crate) fn tidy(name: &str) -> String {
    let visible = name.replace(['\u{200b}', '\u{2060}', '\u{feff}', '\u{ad}'], "");
    visible.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A whole number without the `.0` that a data frame gives it.
pub(super) fn whole(text: &str) -> &str {
    match text.split_once(['.', ',']) {
        Some((whole, zeros))
            if whole.parse::<i64>().is_ok() && zeros.bytes().all(|digit| digit == b'0') =>
        {
            whole
        }
        _ => text,
    }
}

/// The distinct names in a column.
#[derive(Debug, Clone, Default)]
pub(crate) struct Names {
    pub all: Vec<String>,
    places: HashMap<String, u32>,
}

impl Names {
    /// A name's place, until they are sorted.
    pub fn place(&mut self, name: Option<&str>) -> u32 {
        let Some(name) = name else { return 0 };
        self.places.get(name).copied().unwrap_or_else(|| {
            self.places.insert(name.to_owned(), self.all.len() as u32);
            self.all.push(printable(&tidy(name)));
            self.all.len() as u32 - 1
        })
    }

    /// Sorts them, with 2 before 10, and merges the spellings of one name. Returns the new place for each old one.
    pub(super) fn sort(&mut self) -> Vec<u32> {
        let mut old: Vec<(usize, String)> = self.all.drain(..).enumerate().collect();
        old.sort_by_cached_key(|(_, name)| {
            (natural(whole(name)), whole(name).to_owned(), name.clone())
        });
        let mut places = vec![0; old.len().max(1)];
        for (place, name) in old {
            if self.all.last().is_none_or(|last| whole(last) != whole(&name)) {
                self.all.push(name);
            }
            places[place] = self.all.len() as u32 - 1;
        }
        self.places.clear();
        places
    }
}

/// A key for natural sort order: each run of digits counts as its number.
fn natural(name: &str) -> Vec<(Option<u64>, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (String::from_utf8_lossy(run).parse().ok(), run.to_vec())).collect()
}
