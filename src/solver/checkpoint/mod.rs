//! Checkpoints: the solver's state and every agent's, in one file. docs/checkpoints.md has the format.

mod container;
mod fingerprint;
mod reader;
mod row_checksum;
mod saver;
mod sections;

pub use reader::Checkpoint;
pub(super) use saver::Saver;
