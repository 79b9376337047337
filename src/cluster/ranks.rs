//! This process among the others, and their collective operations.

use std::fmt;
use std::sync::Arc;

use sysinfo::{CpuRefreshKind, RefreshKind, System};

use super::transport::{Reduction, Transport};
use crate::backend::Halo;
use crate::network::Peer;

/// The numbers that rank 0 holds at a time while it streams every agent's record.
const GATHER_FLOATS: usize = 1 << 20;

/// The processes that run one simulation. The default is this process alone.
#[derive(Clone, Default)]
pub struct Cluster {
    transport: Option<Arc<dyn Transport>>,
}

impl Cluster {
    /// Joins the MPI job that this process was launched in. Call it once, and call
    /// [`finish`](Self::finish) or [`fail`](Self::fail) before the process ends.
    #[cfg(feature = "mpi")]
    pub fn join() -> crate::Result<Self> {
        Ok(Self { transport: Some(Arc::new(super::mpi::Mpi::start()?)) })
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.transport.as_ref().map_or(0, |transport| transport.rank())
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.transport.as_ref().map_or(1, |transport| transport.ranks())
    }

    /// Leaves the job in good order, together with the other ranks.
    pub fn finish(&self) {
        if let Some(transport) = &self.transport {
            transport.finish();
        }
    }

    /// Leaves the job after an error on this rank, and calls `report` unless another rank speaks
    /// for it. It waits a few seconds at most: if some ranks are still at work then, it ends the
    /// whole job, this process included, with the exit status `status`.
    pub fn fail(&self, status: i32, mut report: impl FnMut()) {
        match &self.transport {
            Some(transport) => transport.fail(status, &mut report),
            None => report(),
        }
    }

    /// The threads that this process should use: one for each core that it may run on, but no more
    /// than its share of a host that has other ranks.
    pub fn threads(&self) -> usize {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        if self.ranks_on_host() == 1 {
            return allowed;
        }
        let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        (system.map_or(allowed, |system| system.cpus().len()) / self.ranks_on_host()).clamp(1, allowed)
    }

    pub(crate) fn rank_on_host(&self) -> usize {
        self.transport.as_ref().map_or(0, |transport| transport.rank_on_host())
    }

    pub(crate) fn ranks_on_host(&self) -> usize {
        self.transport.as_ref().map_or(1, |transport| transport.ranks_on_host())
    }

    pub(crate) fn reduce(&self, values: &mut [f64], how: Reduction) {
        if let Some(transport) = &self.transport {
            transport.reduce(values, how);
        }
    }

    pub(crate) fn sum(&self, value: f64) -> f64 {
        let mut values = [value];
        self.reduce(&mut values, Reduction::Sum);
        values[0]
    }

    pub(crate) fn max(&self, value: f64) -> f64 {
        let mut values = [value];
        self.reduce(&mut values, Reduction::Max);
        values[0]
    }

    pub(crate) fn any(&self, flag: bool) -> bool {
        self.max(f64::from(flag)) > 0.0
    }

    pub(crate) fn halo(&self, peers: &[Peer], longest_message: usize) -> Option<Box<dyn Halo>> {
        self.transport
            .as_ref()
            .filter(|transport| transport.ranks() > 1)
            .map(|transport| transport.halo(peers, longest_message))
    }

    /// Passes every agent's record to `visit` on rank 0, in the user's order, a batch at a time so
    /// that no rank holds them all. `ids` are this rank's agents; `record` appends the `width`
    /// numbers of the one at that position.
    pub(crate) fn visit_in_order<E>(
        &self,
        ids: &[u32],
        width: usize,
        record: impl Fn(usize, &mut Vec<f64>),
        mut visit: impl FnMut(usize, &[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut visited = Ok(());
        let mut order: Vec<u32> = (0..ids.len() as u32).collect();
        order.sort_unstable_by_key(|&local| ids[local as usize]);
        let mut pending = order.into_iter().map(|local| local as usize).peekable();
        let agents = self.sum(ids.len() as f64) as usize;
        let step = (GATHER_FLOATS / (width + 1)).max(1);
        for end in (0..agents).step_by(step).map(|start| start + step) {
            let mut batch = Vec::new();
            while let Some(local) = pending.next_if(|&local| (ids[local] as usize) < end) {
                batch.push(f64::from(ids[local]));
                record(local, &mut batch);
            }
            if let Some(transport) = &self.transport {
                batch = transport.gather(&batch);
            }
            let mut records: Vec<&[f64]> = batch.chunks_exact(width + 1).collect();
            records.sort_by_key(|record| record[0] as u32);
            // The other ranks know nothing of a failure here, so the batches go on.
            visited = visited
                .and_then(|()| records.iter().try_for_each(|record| visit(record[0] as usize, &record[1..])));
        }
        visited
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.ranks())
    }
}
