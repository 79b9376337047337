//! DRUID's round, on the kernels `primal`, `anchor`, `gather` and `dual`.

mod round;
mod runner;
mod state;

pub(super) use round::declare;
pub(super) use runner::DruidRunner;
