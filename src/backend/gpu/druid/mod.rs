//! DRUID's round, on the kernels `primal`, `anchor`, `gather` and `dual`.

mod round;
mod runner;
pub(super) mod store;

pub(super) use runner::DruidRunner;
