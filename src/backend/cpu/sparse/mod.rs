//! Sums and solves on sparse rows. They are in f64, whatever the precision of the agents' state.

mod agent;
mod memory;
mod row_sums;
mod shard;
mod subspace;

pub(crate) use agent::largest_factor;
pub(super) use memory::memory;
pub(crate) use row_sums::SparseSums;
pub(super) use shard::{SparseJob, SparseObjectives};
