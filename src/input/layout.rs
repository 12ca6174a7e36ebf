//! What a table must hold, and how a heading is recognised.

use super::scale::Scale;
use super::units::{Unit, names_stamps};

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Content {
    /// Numbers that are converted to this unit. The file must say which unit they are in.
    Measured(Unit),
    /// The same, but numbers with no unit are in this one.
    Usually(Unit),
    /// Lengths in any one unit, which all of these columns state or none does.
    Relative,
    /// Numbers of any scale, in the units that their cells or their heading give.
    Reading,
    Text,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Column {
    /// The heading that we write ourselves, with its unit.
    pub name: &'static str,
    /// Its headings without a unit, in lower case and with nothing between their words.
    pub stems: &'static [&'static str],
    /// Those that count only if it has none of the others.
    pub fallbacks: &'static [&'static str],
    /// Whether a heading may add a word such as `Number` or `ID`, which also makes it a fallback.
    pub is_identifier: bool,
    pub content: Content,
    pub is_optional: bool,
    /// What ends the cure, if no heading fits or several do.
    pub advice: &'static str,
}

impl Column {
    pub const fn new(name: &'static str, stems: &'static [&'static str], content: Content) -> Self {
        Self {
            name,
            stems,
            fallbacks: &[],
            is_identifier: false,
            content,
            is_optional: false,
            advice: "",
        }
    }

    pub const fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }
}

/// Whether the user's headings include a form's optional columns. A last one for wavelengths may be left off.
pub(super) fn lists_all(given: &[String], form: &[Column]) -> bool {
    let has_wavelength = form.last().is_some_and(|last| last.name == super::grids::WAVELENGTH.name);
    given.len() == form.len() || has_wavelength && given.len() + 1 == form.len()
}

/// Words that make a thing's name the heading of its identifiers.
const IDENTIFIERS: [&str; 10] =
    ["", "number", "num", "no", "nr", "id", "index", "idx", "name", "label"];

/// An optional column that has a setting of its own.
pub(crate) struct Choice<'a> {
    /// Its index in the form.
    pub column: usize,
    pub setting: &'static str,
    /// The heading or the number that the user gave. An empty one means that there is no such column.
    pub heading: Option<&'a str>,
}

/// One kind of table.
pub(crate) struct TableLayout<'a> {
    /// The sets of columns that will do, from the best down.
    pub forms: &'static [&'static [Column]],
    /// Whether a table with nothing like a header has the first form's columns, in order.
    pub by_position: bool,
    /// Whether a number may be missing.
    pub has_gaps: bool,
    /// Whether the rows must be in order of time.
    pub is_ordered: bool,
    pub most_rows: usize,
    /// What the user sets to give [`Format::columns`] and [`Format::units`].
    pub columns_setting: &'static str,
    pub unit_setting: &'static str,
    pub choices: &'a [Choice<'a>],
}

/// What the user says of a table that does not explain itself.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Format {
    /// The headings of a form's columns, or their numbers from 1. Empty to go by the usual headings.
    pub columns: Vec<String>,
    /// Each is the unit of the columns of its quantity that state none.
    pub units: Vec<String>,
}

/// A cell of a header.
#[derive(Debug, Clone, Default)]
pub(super) struct Heading {
    pub text: String,
    /// The words outside brackets, in lower case.
    pub words: Vec<String>,
    bracketed: Option<String>,
}

/// How well a heading fits a column, from the worst up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    UnknownUnit,
    Fallback,
    NoUnit,
    KnownUnit,
    OwnName,
}

pub(super) fn words_of(text: &str) -> Vec<String> {
    let text = text.to_lowercase().replace(['°', 'º'], " deg ").replace(['⌀', '∅'], " ø ");
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(|word| word.replace(['φ', 'ϕ'], "phi")).collect()
}

pub(super) fn is_unit(text: &str) -> bool {
    Unit::parse(text).is_some() || names_stamps(text)
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let brackets = text
            .rfind(['(', '[', '{'])
            .and_then(|open| Some((open, open + text[open..].find([')', ']', '}'])?)));
        let (outside, bracketed) = match brackets {
            Some((open, close)) => (
                format!("{} {}", &text[..open], &text[close + 1..]),
                Some(text[open + 1..close].trim()),
            ),
            None => (text.to_owned(), text.ends_with(['"', '″']).then_some("in")),
        };
        let bracketed = bracketed.filter(|unit| !unit.is_empty()).map(str::to_owned);
        Self { text: text.to_owned(), words: words_of(&outside), bracketed }
    }

    /// The words before a last one that is a unit, as in `x_mm` and `X in mm`, and that unit.
    fn split_unit(&self) -> Option<(&[String], &String)> {
        let (last, name) = self.words.split_last().filter(|(last, _)| is_unit(last))?;
        Some((name.strip_suffix(&["in".to_owned()]).unwrap_or(name), last))
    }

    /// The same for a unit of readings, as in `signal_dBm`.
    fn split_scale(&self) -> Option<(&[String], &String)> {
        let (last, name) = self
            .words
            .split_last()
            .filter(|(last, name)| !name.is_empty() && Scale::is_unit(last))?;
        Some((name.strip_suffix(&["in".to_owned()]).unwrap_or(name), last))
    }

    /// The unit that it states for readings.
    pub fn scale(&self) -> Option<String> {
        let known = self.bracketed.clone().filter(|unit| Scale::is_unit(unit));
        // Decibels must not be missed, wherever they stand.
        let is_decibels = |word: &&String| word.starts_with("db") && Scale::parse(word).is_ok();
        let all = words_of(&self.text);
        let word = all.iter().find(is_decibels).or(self.split_scale().map(|(_, word)| word));
        let percent = self.text.ends_with('%').then(|| "%".to_owned());
        known.or(word.cloned()).or(percent).or_else(|| self.unit())
    }

    /// The unit that it states, which may not be a known one.
    pub fn unit(&self) -> Option<String> {
        match (self.split_unit(), &self.bracketed) {
            (Some((_, word)), Some(other)) if Unit::parse(word) != Unit::parse(other) => {
                Some(format!("{word} ({other})"))
            }
            (word, other) => other.as_ref().or(word.map(|(_, word)| word)).cloned(),
        }
    }

    pub fn fit(&self, column: &Column) -> Option<Fit> {
        if words_of(&self.text).join("_") == column.name {
            return Some(Fit::OwnName);
        }
        let is_reading = column.content == Content::Reading;
        let bare = self.split_unit().or_else(|| self.split_scale().filter(|_| is_reading));
        let names = [Some(self.words.concat()), bare.map(|(name, _)| name.concat())];
        let is_among =
            |stems: &[&str]| names.iter().flatten().any(|name| stems.contains(&name.as_str()));
        let identifies = |stem: &&str| {
            let name = self.words.concat();
            let rest = name.strip_prefix(stem).or(name.strip_suffix(stem));
            column.is_identifier && rest.is_some_and(|rest| IDENTIFIERS.contains(&rest))
        };
        if !is_among(column.stems) {
            let fits = is_among(column.fallbacks)
                || column.stems.iter().chain(column.fallbacks).any(identifies);
            return fits.then_some(Fit::Fallback);
        }
        Some(match self.unit() {
            None => Fit::NoUnit,
            Some(unit) if is_unit(&unit) || is_reading => Fit::KnownUnit,
            Some(_) => Fit::UnknownUnit,
        })
    }

    /// How well it fits a name that the user gave, with or without its unit.
    pub fn fit_name(&self, name: &str) -> Option<Fit> {
        let given = words_of(name);
        let is_bare = self.words == given
            || self.split_unit().or(self.split_scale()).is_some_and(|(rest, _)| rest == given);
        if self.text == name.trim() {
            Some(Fit::OwnName)
        } else if given.is_empty() {
            None
        } else if words_of(&self.text) == given {
            Some(Fit::KnownUnit)
        } else {
            is_bare.then_some(Fit::NoUnit)
        }
    }

    pub fn has_word(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }
}
