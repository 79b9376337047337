//! A run in progress: a loaded backend and the solver's own state.
//!
//! `check.rs` acts on what `judge.rs` makes of a sample, with the remedies of `remedies.rs`.

mod audit;
mod check;
mod ending;
mod judge;
mod loaded;
mod remedies;

pub(super) use ending::{Ending, Verdict};
pub(super) use loaded::{Run, Snapshot};
