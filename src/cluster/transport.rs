//! The seam between the cluster and a message-passing library.

use crate::backend::Halo;
use crate::network::Peer;

/// What a message-passing library has to provide.
pub(crate) trait Transport: Send + Sync {
    fn rank(&self) -> usize;
    fn ranks(&self) -> usize;
    fn rank_on_host(&self) -> usize;
    fn ranks_on_host(&self) -> usize;
    /// Combines the ranks' values elementwise and gives all of them the very same bits.
    fn reduce(&self, values: &mut [f64], how: Reduction);
    /// On rank 0, every rank's values end to end; elsewhere nothing.
    fn gather(&self, values: &[f64]) -> Vec<f64>;
    fn halo(&self, peers: &[Peer], longest_message: usize) -> Box<dyn Halo>;
    /// See [`Cluster::fail`](crate::Cluster::fail). Unlike the others, it may be called by one rank alone.
    fn fail(&self, status: i32, report: &mut dyn FnMut());
    fn finish(&self);
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Reduction {
    Sum,
    Max,
}
