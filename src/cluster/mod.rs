//! The processes that share a simulation: one, or the ranks of an MPI job.
//!
//! The solver is written against [`Cluster`] alone, so a single process and a cluster run the same
//! loop. Every method here is collective: all ranks call it, in the same order.

#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod share;
mod transport;

pub use ranks::Cluster;
pub use share::Share;
pub(crate) use transport::Reduction;
