//! The round of `reference/local`, in two passes over the agents.
//!
//! The first, in `primal.rs`, has an agent in each lane and writes only that agent's own record. The second, in
//! `dual.rs`, reads the neighbours' messages where they lie, with one agent's coordinates in the lanes.

mod active_set;
mod dual;
mod primal;
mod products;
mod revise;
mod runner;
mod search;
mod shard;

pub(super) use runner::LocalRunner;
pub(super) use shard::kept_factor_len;
