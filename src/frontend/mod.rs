//! What the command line and the Python package share: the options, the job that they describe, and its result.
//!
//! The options are clap's structs, which give each its name, type, default and help. The Python bindings feed their
//! keywords to the same parser.

mod coefficients;
pub mod compare;
pub mod drivers;
pub mod earlier_output;
pub mod job;
pub mod number;
pub mod options;
pub mod outputs;
mod parameters;
pub mod solve;
pub mod spelling;
pub mod standings;
pub mod summary;
mod table_args;
pub mod trace;
mod trace_table;
pub mod watcher;
