//! DRUID's round, fused by hand. `round.rs` has the round.

mod coupled;
mod prox;
mod round;
mod runner;
mod secant;
mod shard;
mod weakly_coupled;

pub(super) use runner::DruidRunner;
pub(super) use shard::group_len;
