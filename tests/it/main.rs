//! End-to-end tests, in one binary so that they link once.

mod adapters;
mod baselines;
mod bench;
mod claims;
#[cfg(feature = "mpi")]
mod cluster;
mod command_line;
mod common;
mod defaults;
mod directed;
mod double_double;
mod fair_rivals;
mod hard_data;
mod held_out;
mod inexact;
mod input;
mod local_penalty;
mod long_runs;
mod mock_driver;
mod model;
mod models;
mod oracle;
mod outputs;
mod programs;
mod published;
mod released;
mod sparse;
mod stopping;
mod studies;
