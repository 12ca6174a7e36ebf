//! Progress from inside the tracer's loops.

use crate::Progress;

/// A lane's rays between two reports: about a millisecond's work.
const STRIDE: u64 = 1 << 14;

/// Reports one group's share of the rays that were asked for. A sampler may trace more or fewer
/// than those, so its own count is scaled, and the reports add up to exactly the share.
pub(super) struct Meter<'a> {
    progress: &'a dyn Progress,
    /// Once it is set, the loops end early and their sums mean nothing.
    pub is_cancelled: bool,
    share: u64,
    reported: u64,
    /// In rays of one lane.
    planned: u64,
    traced: u64,
    next: u64,
}

impl<'a> Meter<'a> {
    pub fn new(progress: &'a dyn Progress, share: u64) -> Self {
        Self {
            progress,
            is_cancelled: progress.is_cancelled(),
            share,
            reported: 0,
            planned: 1,
            traced: 0,
            next: STRIDE,
        }
    }

    /// Says how many rays each lane will trace.
    pub fn plan(&mut self, rays: u64) {
        self.planned = rays.max(1);
    }

    #[inline(always)]
    pub fn count(&mut self, rays: u64) {
        self.traced += rays;
        if self.traced >= self.next {
            self.report();
        }
    }

    #[cold]
    fn report(&mut self) {
        self.is_cancelled = self.progress.is_cancelled();
        let due = (self.traced as f64 / self.planned as f64 * self.share as f64) as u64;
        self.progress.advance(due.min(self.share) - self.reported);
        (self.reported, self.next) = (due.min(self.share), self.traced + STRIDE);
    }

    pub fn finish(self) {
        self.progress.advance(self.share - self.reported);
    }
}
