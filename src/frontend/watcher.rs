//! How a front end follows a job, from the first byte read to the last round.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::Observer;

/// Hears what is going on while a job is loaded.
pub trait Stages {
    fn begin(&self, stage: &str);

    /// The reader keeps the number of bytes that it has read in the result.
    fn begin_reading(&self, path: &Path) -> Arc<AtomicU64>;
}

/// Observes every run of a command, and the loading before it.
pub trait Watcher: Observer {
    /// For one loading of a job, after which it is dropped.
    fn stages(&self) -> Box<dyn Stages>;

    /// A run with this name is about to start.
    fn announce(&mut self, run: &str);
}
