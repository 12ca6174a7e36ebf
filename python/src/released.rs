//! Work without the GIL, which Ctrl-C stops; and errors as exceptions.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sunjitter::{Error, ErrorKind, Progress};

/// Python looks for a signal this often.
const POLL: Duration = Duration::from_millis(50);

#[derive(Default)]
struct Stop(AtomicBool);

impl Progress for Stop {
    fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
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

/// Does `work` on so many threads, or on all cores for 0, while the calling thread handles signals.
///
/// Each call has threads of its own, since a forked process would wait for ever on its parent's.
pub fn released<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&dyn Progress) -> sunjitter::Result<T> + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool
        .map_err(|error| PyRuntimeError::new_err(format!("cannot start the threads: {error}")))?;
    let stop = &Stop::default();
    let outcome = py.detach(|| {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work(stop))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(outcome) => return Ok(outcome),
                    // Only a panic does this, and the scope passes it on.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the work failed"));
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals())
                            .inspect_err(|_| stop.0.store(true, Ordering::Relaxed))?;
                    }
                }
            }
        })
    });
    outcome?.map_err(raised)
}
