//! A pool of threads for an object that outlives a call, and so may be inherited by a forked process.

use std::sync::{Arc, Mutex, PoisonError};
use std::{mem, process};

use pyo3::Python;
use rayon::ThreadPool;

use crate::Result;
use crate::solver::thread_pool;

/// Starts its threads anew in each process that uses it, since a fork copies none of them.
pub struct ForkSafePool {
    threads: usize,
    started: Mutex<Option<Started>>,
}

struct Started {
    process: u32,
    pool: Arc<ThreadPool>,
}

impl ForkSafePool {
    pub fn new(threads: usize) -> Self {
        Self { threads, started: Mutex::new(None) }
    }

    /// This process's pool. Holding the GIL keeps Python from forking while the lock is taken.
    pub fn get(&self, _: Python<'_>) -> Result<Arc<ThreadPool>> {
        let mut started = self.started.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(own) = started.as_ref().filter(|it| it.process == process::id()) {
            return Ok(own.pool.clone());
        }
        let pool = Arc::new(thread_pool(self.threads)?);
        *started = Some(Started { process: process::id(), pool: pool.clone() });
        Ok(pool)
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        if self.process != process::id() {
            // Ending the pool takes its threads' locks, which may have been held at the fork. So it never ends.
            mem::forget(self.pool.clone());
        }
    }
}
