//! Who talks to whom, and when.

mod graph;
mod part;
pub(crate) mod schedule;

pub use graph::Graph;
pub(crate) use part::Part;
pub(crate) use schedule::Schedule;
