//! Files that are read once, however many designs use them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::read_file;
use crate::Result;
use crate::limits::TABLE_BYTES;

/// What was made of each file, or why nothing could be.
pub(crate) struct Cache<T>(Mutex<HashMap<PathBuf, Result<Arc<T>>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    /// `parse` gets the text and the file's name. It runs under a lock, so it must not use rayon.
    pub fn get(
        &self,
        path: &Path,
        parse: impl FnOnce(String, &str) -> Result<T>,
    ) -> Result<Arc<T>> {
        let load =
            || parse(read_file(path, TABLE_BYTES)?.text, &path.display().to_string()).map(Arc::new);
        let mut loaded = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        loaded.entry(path.to_owned()).or_insert_with(load).clone()
    }
}
