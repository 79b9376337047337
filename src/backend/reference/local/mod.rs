//! The round under the local penalty. `round.rs` is the one to read first; each of its steps has the name of its
//! shader.

mod agent;
mod dual;
mod revise;
mod round;
mod runner;
mod search;
mod step;

pub(super) use round::LocalRunner;
