//! Costly results that several calibrators can share, as the designs of a sweep do.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Beyond either limit, the oldest results are dropped.
const MOST_BYTES: usize = 64 << 20;
const MOST_RESULTS: usize = 16;

struct Entry {
    key: String,
    bytes: usize,
    value: Arc<dyn Any + Send + Sync>,
}

/// A copy is empty, since it is made in order to be changed.
#[derive(Default)]
pub(crate) struct Memo(Mutex<VecDeque<Entry>>);

impl Memo {
    fn entries(&self) -> MutexGuard<'_, VecDeque<Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `key` must hold all that the result depends on. It is made outside of the lock, since that may use other threads.
    pub fn get_or_make<T: Any + Send + Sync>(
        &self,
        key: String,
        bytes: usize,
        make: impl FnOnce() -> Option<T>,
    ) -> Option<Arc<T>> {
        let known = self.entries().iter().find(|it| it.key == key).map(|it| it.value.clone());
        if let Some(value) = known.and_then(|it| it.downcast().ok()) {
            return Some(value);
        }
        let value = Arc::new(make()?);
        let mut entries = self.entries();
        entries.retain(|it| it.key != key);
        entries.push_back(Entry { key, bytes, value: value.clone() });
        while entries.len() > MOST_RESULTS
            || entries.iter().map(|it| it.bytes).sum::<usize>() > MOST_BYTES
        {
            entries.pop_front();
        }
        Some(value)
    }
}

impl Clone for Memo {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for Memo {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Memo")
    }
}
