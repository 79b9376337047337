//! The cpu backend: threads from the current rayon pool, and agents across the lanes of the widest
//! vectors that the processor has. `layout.rs` says how they lie there. A sparse job runs the same rounds on a vector
//! of one lane, with the objectives of `sparse`.
//!
//! Every sum has a fixed order, so the results are the same bits for any number of threads.

#[macro_use]
mod simd;
#[macro_use]
mod arch;
#[macro_use]
mod slab;

mod arena;
mod bounds;
mod dense;
mod druid;
mod few_rows;
mod gather;
mod hessian;
mod iterates;
mod layout;
mod local;
mod loss;
mod objective;
mod pieces;
pub(crate) mod probe;
mod program;
mod prox;
mod reader;
mod roster;
mod rough_hessian;
pub(crate) mod row_sums;
mod spans;
mod sparse;
mod sums;
mod tasks;
#[cfg(test)]
mod tests;
mod transpose;

use self::arch::{Arch, WithVector};
pub(crate) use self::bounds::local_bounds;
use self::layout::lays_out_for_newton;
use self::simd::{Single, Vector};
pub(crate) use self::sparse::{SparseSums, largest_factor};
use super::{Backend, Job, Loader, Runner, Shape};
use crate::Result;
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::Workload;
use crate::method::druid::DruidRound;
use crate::method::local::LocalRound;
use crate::method::program::ProgramRound;

pub(crate) fn backend(float: Float) -> Backend {
    Arch::widest().dispatch(float, NewBackend)
}

struct NewBackend;

impl WithVector for NewBackend {
    type Output = Backend;

    fn run<V: Vector>(self, zero: V) -> Backend {
        Backend::new(Cpu { zero })
    }
}

/// The backend for one type of vector.
struct Cpu<V> {
    zero: V,
}

impl<V: Vector> Cpu<V> {
    const FLOAT: Float = if size_of::<V::Real>() == size_of::<f32>() { Float::F32 } else { Float::F64 };
}

impl<V: Vector> Loader for Cpu<V> {
    fn load_druid(&self, job: &Job<'_>, druid: &DruidRound) -> Result<Box<dyn Runner>> {
        Ok(if job.is_sparse {
            sparse_druid(Self::FLOAT, job, druid)
        } else {
            Box::new(druid::DruidRunner::new(self.zero, job, druid))
        })
    }

    fn load_local(&self, job: &Job<'_>, local: &LocalRound) -> Result<Box<dyn Runner>> {
        Ok(Box::new(local::LocalRunner::new(self.zero, job, local)))
    }

    fn load_program(&self, job: &Job<'_>, program: &ProgramRound) -> Result<Box<dyn Runner>> {
        Ok(if job.is_sparse {
            sparse_program(Self::FLOAT, job, program)
        } else {
            Box::new(program::ProgramRunner::new(self.zero, job, program))
        })
    }
}

// These two are not generic, so each sparse runner is compiled once and not for each instruction set.
fn sparse_druid(float: Float, job: &Job<'_>, druid: &DruidRound) -> Box<dyn Runner> {
    match float {
        Float::F32 => Box::new(druid::DruidRunner::new(Single(0f32), job, druid)),
        Float::F64 => Box::new(druid::DruidRunner::new(Single(0f64), job, druid)),
    }
}

fn sparse_program(float: Float, job: &Job<'_>, program: &ProgramRound) -> Box<dyn Runner> {
    match float {
        Float::F32 => Box::new(program::ProgramRunner::new(Single(0f32), job, program)),
        Float::F64 => Box::new(program::ProgramRunner::new(Single(0f64), job, program)),
    }
}

/// The name of the vector instructions in use.
pub(crate) fn instruction_set() -> &'static str {
    Arch::widest().name()
}

/// The bytes that a loaded job takes, if its rows are shared out evenly. The data set and the graph
/// are the caller's, and not counted.
pub(crate) fn memory(shape: &Shape, float: Float) -> f64 {
    let lanes = if shape.sparse.is_some() { 1.0 } else { Arch::widest().lanes(float) as f64 };
    let (d, sums) = (shape.dim as f64, (shape.dim + triangle(shape.dim)) as f64);
    let depth = (shape.rows / shape.agents).ceil();
    let (rows, few_factor) = (depth * (d + 1.0), depth * (depth + 3.0) / 2.0);
    let padded = |agents: f64| (agents / lanes).ceil() * lanes;
    let few = 3.0 * depth <= d;
    // What all agents keep of their rows, and what a thread needs to sum a group's.
    let (kept, summed) = match (lays_out_for_newton(shape.workload, shape.quadratic), shape.quadratic) {
        _ if shape.sparse.is_some() => (0.0, d),
        (true, true) if few => (padded(shape.agents) * (rows + few_factor), d + few_factor),
        (true, true) => (padded(shape.agents) * sums, sums),
        (false, true) if rows > sums && shape.workload.batch().is_none() => {
            (padded(shape.agents) * sums, sums)
        }
        (true, false) => (shape.agents * rows, if few { d + few_factor } else { sums }),
        (false, _) => (shape.agents * rows, d),
    };
    // What an agent keeps in lanes and in its two messages, and the weights of the edges.
    let (state, weights) = match shape.workload {
        Workload::Druid(update) => {
            let in_lanes = padded(shape.agents) * druid::group_len(update, shape.dim) as f64;
            (in_lanes + 2.0 * d * (shape.agents + padded(shape.anchors)), 0.0)
        }
        Workload::Local { .. } => {
            let factors = padded(shape.agents) * local::kept_factor_len(shape.dim, shape.quadratic) as f64;
            (factors + shape.agents * (shape.workload.record_len(shape.dim) + 1) as f64, 0.0)
        }
        Workload::Program(size) => {
            let in_lanes =
                padded(shape.agents) * program::group_len(size, shape.dim, shape.sparse.is_some()) as f64;
            (in_lanes + shape.agents * (2.0 * d * size.messages.widest as f64 + 2.0), 2.0 * shape.edges)
        }
    };
    let matrices = if shape.workload.is_local() { 6.0 * sums } else { 2.0 * summed };
    let scratch = rayon::current_num_threads() as f64 * lanes * (matrices + 30.0 * d);
    let sparse_rows = shape.sparse.map_or(0.0, |sparse| sparse::memory(shape, sparse));
    (kept + state + weights + scratch) * float.bytes() as f64 + sparse_rows + 24.0 * shape.agents / lanes
}
