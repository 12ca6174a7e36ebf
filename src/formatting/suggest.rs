//! The name that a mistyped one was meant to be.
//!
//! Names are compared word by word and without their units, so that sharing `_deg` or a few
//! letters does not make two of them alike.

/// The units that may end a name, by what they measure.
const UNITS: [&[&str]; 4] = [
    &["nm", "um", "micron", "microns", "mm", "cm", "m", "km", "in", "inch", "inches"],
    &["deg", "degs", "degrees", "rad", "mrad", "radians", "arcmin", "arcsec"],
    &["ms", "s", "sec", "seconds", "min", "minutes", "h", "hr", "hours", "days"],
    &["percent", "pct"],
];

/// In a word of up to this many letters, almost any other letter makes another word.
const SHORT_WORD: usize = 5;

/// A word of this many letters may have two typing errors, if it starts right.
const LONG_WORD: usize = 8;

/// The choice that `typed` misspells, shortens, or gives with another unit or none.
/// There is none if two are equally likely.
pub(crate) fn closest<'a>(
    typed: &str,
    choices: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(80).collect();
    let mut near: Vec<(usize, &str)> = choices
        .into_iter()
        .filter_map(|choice| Some((distance(&typed, choice)?, choice)))
        .collect();
    near.sort_unstable();
    near.dedup();
    let &(least, best) = near.first()?;
    near.get(1).is_none_or(|next| next.0 > least).then_some(best)
}

/// How far apart two names are, if they may mean the same.
fn distance(typed: &str, choice: &str) -> Option<usize> {
    let (mut given, mut known) = (words(typed), words(choice));
    if given.concat() == known.concat() {
        return Some(0);
    }
    let quantity = |unit: &str| UNITS.iter().position(|units| units.contains(&unit));
    let unit = take_last_if(&mut known, |last| quantity(last).is_some());
    let given_unit = take_last_if(&mut given, |last| {
        quantity(last).is_some() || unit.is_some_and(|unit| is_typo(last, unit))
    });
    if given.concat() == known.concat() {
        return Some(1);
    }
    if given_unit.and_then(quantity).is_some_and(|given| Some(given) != unit.and_then(quantity)) {
        return None;
    }
    if 2 * given.len() >= known.len() && given.len() <= known.len() {
        let cost = |word: &&str| match known.contains(word) {
            true => Some(0),
            false => {
                known.iter().any(|known| is_typo(word, known) || is_form(word, known)).then_some(1)
            }
        };
        if let Some(cost) = given.iter().map(cost).sum::<Option<usize>>() {
            return Some(2 + cost + 2 * (known.len() - given.len()));
        }
    }
    // The error may be in an underscore, or beside one that is missing.
    let (given, known) = (words(typed), words(choice));
    let errors = strsim::osa_distance(&given.concat(), &known.concat());
    (given.len() < known.len() && errors == 1 && typed.len() > SHORT_WORD).then_some(3)
}

fn words(name: &str) -> Vec<&str> {
    name.split(['_', '-', ' ']).filter(|word| !word.is_empty()).collect()
}

/// A name's only word stays.
fn take_last_if<'a>(words: &mut Vec<&'a str>, test: impl Fn(&str) -> bool) -> Option<&'a str> {
    if words.len() > 1 && test(words[words.len() - 1]) { words.pop() } else { None }
}

fn is_typo(typed: &str, word: &str) -> bool {
    let changed: Vec<_> = typed.chars().zip(word.chars()).filter(|(a, b)| a != b).collect();
    match changed[..] {
        _ if word.len() < 2 => false,
        [(a, b)] if typed.len() == word.len() && word.len() <= SHORT_WORD => are_confused(a, b),
        _ => {
            let is_lenient = word.len() >= LONG_WORD && typed.chars().next() == word.chars().next();
            strsim::osa_distance(typed, word) <= if is_lenient { 2 } else { 1 }
        }
    }
}

/// Whether both letters are vowels, or they are side by side on a keyboard.
fn are_confused(a: char, b: char) -> bool {
    let keys = "qwertyuiop asdfghjkl zxcvbnm";
    [a, b].iter().all(|letter| "aeiou".contains(*letter))
        || keys.find(a).zip(keys.find(b)).is_some_and(|(a, b)| a.abs_diff(b) == 1)
}

/// Whether `typed` is the start of `word`, as in `hex`, or has another ending, as in `rotate`.
fn is_form(typed: &str, word: &str) -> bool {
    let shared = typed.bytes().zip(word.bytes()).take_while(|(a, b)| a == b).count();
    shared >= 3 && shared == typed.len() || shared >= 4 && 3 * shared >= 2 * typed.len()
}
