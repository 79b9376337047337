//! DRUID's round, on the kernels `primal`, `anchor`, `gather` and `dual`. Where it can, `primal` does the work of `anchor`
//! and `dual` too.

mod round;
mod runner;
mod state;

pub(super) use round::declare;
pub(super) use runner::DruidRunner;
