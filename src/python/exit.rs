//! Keeps the process from exiting under an abandoned job, whose GPU driver may not survive its own exit handlers.

use std::any::Any;
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

const TICK: Duration = Duration::from_millis(20);

struct Job {
    /// A forked process inherits the list, but not the threads.
    process: u32,
    /// Something that the job holds until it ends.
    held: Weak<dyn Any + Send + Sync>,
}

/// The abandoned jobs that are still running.
fn running() -> MutexGuard<'static, Vec<Job>> {
    static JOBS: Mutex<Vec<Job>> = Mutex::new(Vec::new());
    let mut jobs = JOBS.lock().unwrap_or_else(PoisonError::into_inner);
    jobs.retain(|job| job.process == process::id() && job.held.strong_count() > 0);
    jobs
}

/// Makes the interpreter's exit wait until this has been dropped.
pub fn wait_for(held: Weak<dyn Any + Send + Sync>) {
    running().push(Job { process: process::id(), held });
}

/// For `atexit`. Ctrl-C gives up the wait.
#[pyfunction]
pub fn wait_for_abandoned_jobs(py: Python<'_>) -> PyResult<()> {
    // After an uncaught Ctrl-C, Python ends by that signal, and no exit handler of a driver runs.
    let uncaught = py.import("sys")?.getattr_opt("last_value")?;
    if uncaught.is_some_and(|exception| exception.is_instance_of::<PyKeyboardInterrupt>()) {
        return Ok(());
    }
    while !running().is_empty() && py.check_signals().is_ok() {
        py.detach(|| std::thread::sleep(TICK));
    }
    Ok(())
}
