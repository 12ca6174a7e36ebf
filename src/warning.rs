//! Results that are computed as asked, but may mislead.

use std::fmt;

/// What a [`Warning`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The samples are too sparse to catch the ripple's peaks.
    Undersampled,
    /// Diffraction, which the model leaves out, is not small.
    Diffraction,
    /// A smooth trend makes up most of the jitter, or the polynomial that is divided out follows the ripple.
    Trend,
    /// The orbital elements are far from their epoch.
    StaleElements,
    /// The mean over the solar disc missed its tolerance, or its error rivals the jitter.
    DiscError,
    /// The Monte Carlo errors are larger than the jitter.
    WeakCheck,
    /// Anything else, such as a limit of a study's answer.
    Other,
    /// Part of the footprint is beyond the grating's holes.
    Footprint,
    /// The Sun stays far from the grating's axis, as if the angles were of another frame.
    OffAxis,
    /// A track's time steps are uneven, which biases the mean and the rms.
    UnevenSteps,
}

#[cfg(feature = "cli")]
impl WarningKind {
    const NAMES: [(Self, &str); 10] = [
        (Self::Undersampled, "undersampled"),
        (Self::Diffraction, "diffraction"),
        (Self::Trend, "trend"),
        (Self::StaleElements, "old elements"),
        (Self::DiscError, "solar disc"),
        (Self::WeakCheck, "weak check"),
        (Self::Footprint, "footprint"),
        (Self::Other, "other"),
        (Self::OffAxis, "off axis"),
        (Self::UnevenSteps, "uneven steps"),
    ];
}

/// A doubt about a result. It prints as the doubt, then advice.
#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    kind: WarningKind,
    text: String,
}

impl Warning {
    pub(crate) fn new(
        kind: WarningKind,
        doubt: impl fmt::Display,
        advice: impl fmt::Display,
    ) -> Self {
        Self { kind, text: format!("{doubt}. {advice}.") }
    }

    /// Gives the settings that it names the names that a front has for them.
    #[cfg(feature = "cli")]
    pub(crate) fn reworded(&self, reword: impl Fn(&str) -> String) -> Self {
        Self { kind: self.kind, text: reword(&self.text) }
    }

    /// Warnings as one cell of a table: each with its kind first, and with bars between them.
    #[cfg(feature = "cli")]
    pub(crate) fn to_cell(warnings: &[Self]) -> String {
        let labelled = |warning: &Self| {
            let name = WarningKind::NAMES.iter().find(|(kind, _)| *kind == warning.kind);
            format!(
                "{}: {}",
                name.map_or("other", |(_, name)| name),
                warning.text.replace('|', "/")
            )
        };
        warnings.iter().map(labelled).collect::<Vec<_>>().join(" | ")
    }

    #[cfg(feature = "cli")]
    pub(crate) fn from_cell(cell: &str) -> Vec<Self> {
        let parse = |(name, text): (&str, &str)| {
            let kind = WarningKind::NAMES.iter().find(|(_, known)| *known == name);
            Self { kind: kind.map_or(WarningKind::Other, |(kind, _)| *kind), text: text.to_owned() }
        };
        cell.split(" | ").filter_map(|part| part.split_once(": ")).map(parse).collect()
    }

    /// The same warning, with words before it that say what it is of.
    pub(crate) fn of(&self, subject: impl fmt::Display) -> Self {
        Self { kind: self.kind, text: format!("{subject}: {}", self.text) }
    }

    /// Whether the two say the same, but for their numbers.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let is_number = |word: &str| {
            word.trim_start_matches(['(', '-', '±']).starts_with(|c: char| c.is_ascii_digit())
        };
        let [own, others] =
            [self, other].map(|warning| warning.text.split(' ').filter(|word| !is_number(word)));
        self.kind == other.kind && own.eq(others)
    }

    /// What the warning is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
