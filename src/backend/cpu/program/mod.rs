//! Runs a program's segments. A group of agents goes through all of a segment while its vectors are in the
//! first-level cache, so a round takes one sweep through memory for each of its exchanges.

mod compression;
mod minibatch;
mod pass;
mod runner;
mod shard;

pub(super) use runner::ProgramRunner;
pub(super) use shard::group_len;
