//! A shard's sparse rows on the device, and the kernels of `shaders/sparse` that work with them.
//!
//! They leave their results in the agents' slots. The rest of a round runs on the usual kernels, which then take a
//! long vector in slices.

mod maps;
mod product;
mod shard;

pub(super) use maps::Vectors;
pub(super) use shard::{SparseShard, declare};
