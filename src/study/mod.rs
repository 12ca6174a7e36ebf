//! Questions that take many curves: maps, sweeps, optimisation, tolerances and sampler costs.
//!
//! Threads take whole designs, and results are gathered in a fixed order, so their number changes nothing.

pub(crate) mod compare;
pub(crate) mod map;
pub(crate) mod optimize;
mod outcome;
pub(crate) mod sweep;
pub(crate) mod tolerance;
mod unit;
pub(crate) mod workshop;

pub(crate) use crate::analysis::Scores;
pub(crate) use outcome::{Outcome, Status, Tally};

/// Whoever watches long work.
pub(crate) trait Progress: Sync {
    /// Starts a stage of `total` steps.
    fn stage(&self, name: &'static str, total: u64);
    fn advance(&self, steps: u64);
}
