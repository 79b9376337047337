//! The process's pool of threads.

use crate::frontend::options::BackendArgs;
use crate::{Cluster, Error, Result};

/// Call it once.
pub fn start(args: &BackendArgs, cluster: &Cluster) -> Result<()> {
    let threads = args.threads(cluster)?;
    let started = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    started.map_err(|error| Error::Invalid(format!("{threads} threads could not be started: {error}")))
}
