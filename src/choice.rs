//! Enums whose variants are written as words.

pub(crate) trait Choice: Copy + 'static {
    const ALL: &[Self];
    /// In the order of [`Self::ALL`].
    const NAMES: &[&str];
    fn word(self) -> &'static str;
}

/// Declares such an enum.
macro_rules! choice {
    ($(#[$doc:meta])* $vis:vis enum $name:ident { $($(#[$note:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $vis enum $name { $($(#[$note])* $variant,)* }

        impl $name {
            /// The word for this in a config.
            $vis fn name(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }
        }

        impl $crate::choice::Choice for $name {
            const ALL: &[Self] = &[$(Self::$variant),*];
            const NAMES: &[&str] = &[$($word),*];
            fn word(self) -> &'static str {
                self.name()
            }
        }
    };
}
pub(crate) use choice;
