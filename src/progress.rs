//! Watching long work, and stopping it.

use std::sync::{Mutex, PoisonError};

use crate::{Error, Result};

/// Whoever watches long work. `()` watches nothing, so `&()` serves where no one does.
///
/// The methods are called from any of rayon's threads, as often as every few microseconds.
pub trait Progress: Sync {
    /// A stage of `total` even steps begins. A total of 0 means that it is not known.
    fn stage(&self, _name: &'static str, _total: u64) {}

    /// So many more steps of the stage are done.
    fn advance(&self, _steps: u64) {}

    /// Once this is true, the work ends soon with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    fn is_cancelled(&self) -> bool {
        false
    }

    /// Once this is true, [`place`](crate::study::place()) ends its search, and judges the best so far.
    fn has_had_enough(&self) -> bool {
        false
    }
}

impl Progress for () {}

/// An error if the work was cancelled. Loops only skip their work, so this must follow them.
pub(crate) fn check_cancelled(progress: &dyn Progress) -> Result<()> {
    if progress.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
}

/// For work within one step of a stage: it can be cancelled, but its own steps are not counted.
pub(crate) struct Uncounted<'a>(pub &'a dyn Progress);

impl Progress for Uncounted<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

/// For work that has a set number of a stage's steps, but counts in its own. Its first stage is
/// scaled to those steps, and whatever is left of them is reported when it is dropped.
pub(crate) struct Portion<'a> {
    whole: &'a dyn Progress,
    steps: u64,
    count: Mutex<Count>,
}

#[derive(Default)]
struct Count {
    total: u64,
    done: u64,
    reported: u64,
}

impl<'a> Portion<'a> {
    pub fn new(whole: &'a dyn Progress, steps: u64) -> Self {
        Self { whole, steps, count: Mutex::default() }
    }
}

impl Progress for Portion<'_> {
    fn stage(&self, _name: &'static str, total: u64) {
        let mut count = self.count.lock().unwrap_or_else(PoisonError::into_inner);
        count.total = if count.total == 0 { total } else { count.total };
    }

    fn advance(&self, steps: u64) {
        let mut count = self.count.lock().unwrap_or_else(PoisonError::into_inner);
        count.done = count.total.min(count.done + steps);
        let due = (self.steps as f64 * count.done as f64 / count.total.max(1) as f64) as u64;
        self.whole.advance(due - std::mem::replace(&mut count.reported, due));
    }

    fn is_cancelled(&self) -> bool {
        self.whole.is_cancelled()
    }
}

impl Drop for Portion<'_> {
    fn drop(&mut self) {
        let count = self.count.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.whole.advance(self.steps - count.reported);
    }
}
