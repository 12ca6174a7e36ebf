//! Work without the GIL, which Ctrl-C stops; and errors as exceptions.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sunjitter::{Error, ErrorKind, Progress};

/// Python looks for a signal this often.
const POLL: Duration = Duration::from_millis(50);

/// How work is done: on so many threads, or all cores for 0; and what is told its stage, its steps so far and their total.
#[derive(Default, FromPyObject)]
pub struct Manner(pub usize, pub Option<Py<PyAny>>);

#[derive(Default)]
struct Watch {
    is_stopped: AtomicBool,
    /// Its name and its total.
    stage: Mutex<(&'static str, u64)>,
    done: AtomicU64,
}

impl Progress for Watch {
    fn stage(&self, name: &'static str, total: u64) {
        let mut stage = self.stage.lock().unwrap_or_else(PoisonError::into_inner);
        *stage = (name, total);
        self.done.store(0, Ordering::Relaxed);
    }

    fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Ordering::Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}

impl Watch {
    /// Handles signals, and tells the watcher. An exception from either stops the work.
    fn poll(&self, py: Python<'_>, watcher: Option<&Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let (name, total) = *self.stage.lock().unwrap_or_else(PoisonError::into_inner);
        let state = (
            if name.is_empty() { "reading" } else { name },
            self.done.load(Ordering::Relaxed).min(total),
            total,
        );
        watcher.map_or(Ok(()), |watcher| watcher.call1(py, state).map(drop))
    }
}

/// The package's exception for an error.
pub fn raised(error: Error) -> PyErr {
    Python::attach(|py| {
        let class = if error.kind() == ErrorKind::Io { "FileError" } else { "InputError" };
        let details = (error.to_string(), error.problem(), error.cure(), error.key(), error.line());
        let made =
            py.import("sunjitter._errors").and_then(|module| module.getattr(class)?.call1(details));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// Does `work` while the calling thread handles signals.
///
/// Each call has threads of its own, since a forked process would wait for ever on its parent's.
pub fn released<T: Send>(
    py: Python<'_>,
    Manner(threads, watcher): Manner,
    work: impl FnOnce(&dyn Progress) -> sunjitter::Result<T> + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool
        .map_err(|error| PyRuntimeError::new_err(format!("cannot start the threads: {error}")))?;
    let watch = &Watch::default();
    let outcome = py.detach(|| {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work(watch))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(outcome) => return Ok(outcome),
                    // Only a panic does this, and the scope passes it on.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the work failed"));
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| watch.poll(py, watcher.as_ref()))
                            .inspect_err(|_| watch.is_stopped.store(true, Ordering::Relaxed))?;
                    }
                }
            }
        })
    });
    outcome?.map_err(raised)
}
