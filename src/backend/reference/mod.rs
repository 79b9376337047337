//! The reference backend: plain f64 on nalgebra, agent by agent, to be read beside the papers.
//! It shares no kernel code with the backends that it checks.

mod compression;
mod druid;
mod local;
mod messages;
mod objective;
mod program;
mod sparse;
mod spread;

#[cfg(test)]
pub(crate) use self::{compression::compress, objective::local_bounds};
use super::{Backend, Job, Loader, Runner, Shape};
use crate::Result;
use crate::linalg::triangle;
use crate::method::Workload;
use crate::method::druid::DruidRound;
use crate::method::local::LocalRound;
use crate::method::program::ProgramRound;

pub(crate) fn backend() -> Backend {
    Backend::new(Reference)
}

struct Reference;

impl Loader for Reference {
    fn load_druid(&self, job: &Job<'_>, druid: &DruidRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(druid::DruidRunner::new(job, druid)))
    }

    fn load_local(&self, job: &Job<'_>, local: &LocalRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(local::LocalRunner::new(job, local)))
    }

    fn load_program(&self, job: &Job<'_>, program: &ProgramRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(program::ProgramRunner::new(job, program)))
    }
}

/// The bytes that a loaded job takes, roughly.
pub(crate) fn memory(shape: &Shape) -> f64 {
    /// The numbers' worth of an agent's pointers and lengths.
    const BOOKKEEPING: usize = 64;
    let d = shape.dim;
    // Sparse rows have a vector of offsets for each agent, and a solve with them has one of shifts.
    let (rows, factor) = match shape.sparse {
        Some(sparse) => (2.0 * (sparse.entries + shape.rows) + shape.agents * d as f64, d),
        None => (shape.rows * (d + 1) as f64, triangle(d)),
    };
    let state = match shape.workload {
        Workload::Druid(update) => 8 * d + 2 * update.memory(d),
        // A message is also in the inboxes, and each round makes a new one.
        Workload::Local { .. } => 7 * d + 7 * d * d,
        Workload::Program(size) => (2 * size.stored_vectors + 4) * d + 2 * factor * size.solves.min(1),
    };
    8.0 * (rows + shape.agents * (state + BOOKKEEPING) as f64 + 2.0 * shape.edges)
}
