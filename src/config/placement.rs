//! The keys that turn and shift a pattern, and which of them a hole file inherited from a lattice.

use std::sync::Arc;

use super::{Config, Grating, Pattern};

impl Grating {
    /// The keys that turn and shift the pattern, and their values.
    pub(crate) fn placement(&self) -> [(&'static str, f64); 3] {
        [
            ("grating.rotation_deg", self.rotation_deg),
            ("grating.offset_x_mm", self.offset_x_mm),
            ("grating.offset_y_mm", self.offset_y_mm),
        ]
    }
}

impl Config {
    /// Whether a key still has the value that it had for the pattern which a file replaced.
    pub(crate) fn is_left_over(&self, key: &'static str, value: f64) -> bool {
        self.origin.left_over.contains(&(key, value))
    }

    /// Keeps track of what is left over, after a change from the pattern `before`.
    pub(super) fn note_left_over(&mut self, before: Option<Pattern>, given: impl Fn(&str) -> bool) {
        let is_file = |pattern| pattern == Some(Pattern::File);
        let mut left_over = if is_file(self.grating.pattern) && !is_file(before) && before.is_some()
        {
            self.grating.placement().to_vec()
        } else {
            self.origin.left_over.clone()
        };
        left_over.retain(|(key, value)| *value != 0.0 && !given(key));
        if left_over != self.origin.left_over {
            Arc::make_mut(&mut self.origin).left_over = left_over;
        }
    }
}
