//! Runs a program. Each pass is one generated kernel, which takes the neighbour sums itself while all
//! messages lie in one page.

mod generate;
mod passes;
mod runner;
mod transfers;

#[cfg(test)]
pub(super) use generate::{cuts, pass_kernel};
pub(super) use passes::declare;
pub(super) use runner::ProgramRunner;
