//! Ctrl-C, SIGTERM and SIGHUP, which all ask a run to stop.

use std::ffi::c_int;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use super::status::INTERRUPTED;
use crate::{Error, Result};

pub struct Signals {
    /// Set while there is nothing to save, so that a signal may end the process at once.
    is_expendable: Arc<AtomicBool>,
    has_arrived: Arc<AtomicBool>,
}

impl Signals {
    /// Call it once. Until [`defer`](Self::defer), a signal ends the process.
    pub fn catch() -> Result<Self> {
        let signals = Self { is_expendable: Arc::new(AtomicBool::new(true)), has_arrived: Arc::default() };
        signals.register().map_err(|error| Error::Invalid(format!("signals cannot be caught: {error}")))?;
        Ok(signals)
    }

    /// A signal's actions run in the order in which they are registered.
    fn register(&self) -> io::Result<()> {
        // Only Ctrl-C gives up the wait when it is repeated. Shells and batch systems often send the others twice.
        flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), self.has_arrived.clone())?;
        // A script's background job starts with SIGINT ignored, yet the script may use it to stop the run.
        for signal in [SIGINT].into_iter().chain(terminations()) {
            flag::register_conditional_shutdown(signal, INTERRUPTED.into(), self.is_expendable.clone())?;
            flag::register(signal, self.has_arrived.clone())?;
        }
        Ok(())
    }

    /// From here on, a signal lets the run stop in good order.
    pub fn defer(&self) {
        self.is_expendable.store(false, Ordering::SeqCst);
    }

    pub fn has_arrived(&self) -> bool {
        self.has_arrived.load(Ordering::SeqCst)
    }
}

/// SIGTERM and SIGHUP, unless the process was started with one ignored, as by `nohup`.
#[cfg(unix)]
fn terminations() -> impl Iterator<Item = c_int> {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only writes the present one to it.
    #[expect(unsafe_code, reason = "signal-hook cannot tell whether a signal is ignored")]
    let is_ignored = |signal| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    };
    [libc::SIGTERM, libc::SIGHUP].into_iter().filter(move |&signal| !is_ignored(signal))
}

#[cfg(not(unix))]
fn terminations() -> impl Iterator<Item = c_int> {
    std::iter::empty()
}
