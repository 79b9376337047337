//! The solver: the loop, the stopping test and checkpoints. It sees a method only through `method/seam.rs`.

mod advice;
mod agents;
mod audit;
mod checkpoint;
mod choice;
mod context;
mod counted_sums;
pub(crate) mod descent;
#[cfg(test)]
mod device_loss;
mod drive;
mod engine;
mod entry;
mod memory;
mod monitor;
pub(crate) mod network_wide;
mod observer;
#[cfg(test)]
mod on_device;
mod penalty_choice;
mod recession;
mod report;
mod representation;
mod run;
mod run_state;
mod sample;
mod settings;
mod solution;
mod summation;
mod yardstick;

pub(crate) use agents::MOST_SCORED;
pub(crate) use audit::Audit;
pub use checkpoint::Checkpoint;
pub(crate) use context::Context;
#[cfg(feature = "python")]
pub(crate) use entry::thread_pool;
pub use entry::{Solver, solve};
pub use memory::JobSize;
pub(crate) use observer::Measurement;
pub use observer::{Control, Observer, Progress};
pub use settings::{Backend, Precision, Settings, Storage};
pub use solution::{Criterion, Seconds, Solution, Status};
pub(crate) use summation::Summation;
pub(crate) use yardstick::{Deviation, Yardstick};
