//! Watching long work, and stopping it.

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
}

impl Progress for () {}

/// An error if the work was cancelled. Loops only skip their work, so this must follow them.
pub(crate) fn go_on(progress: &dyn Progress) -> Result<()> {
    if progress.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
}

/// For work within one step of a stage: it can be cancelled, but its own steps are not counted.
pub(crate) struct Uncounted<'a>(pub &'a dyn Progress);

impl Progress for Uncounted<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
