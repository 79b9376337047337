//! The backends. Each has a runner for DRUID's round, one for that of the local penalty and one for programs.
//!
//! A backend sees only working coordinates. `reference` defines each kind of round, and the others must
//! match it to rounding error.

pub(crate) mod cpu;
pub(crate) mod excerpt;
pub(crate) mod fixture;
pub(crate) mod gpu;
mod job;
mod loader;
pub(crate) mod reference;
mod row_sums;
mod runner;
#[cfg(test)]
mod tests;

pub(crate) use job::{Job, Shape, SparseShape};
pub(crate) use loader::{Backend, Loader};
pub(crate) use row_sums::{LossSums, RowSums};
pub(crate) use runner::{Halo, Runner, Spread, Sums, Transition};
