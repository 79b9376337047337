//! The cpu backend: threads from the current rayon pool, and agents across the lanes of the widest
//! vectors that the processor has. `layout.rs` has the layout and `round.rs` the round.
//!
//! Every sum has a fixed order, so the results are the same bits for any number of threads.

#[macro_use]
mod simd;
#[macro_use]
mod arch;
#[macro_use]
mod slab;

mod arena;
pub(crate) mod baseline;
mod batch;
mod bounds;
mod coupled;
mod dense;
mod few_rows;
mod gather;
mod hessian;
mod iterates;
mod layout;
mod loss;
mod network;
mod objective;
mod pieces;
pub(crate) mod probe;
mod prox;
mod reader;
mod roster;
mod rough_hessian;
mod round;
pub(crate) mod row_sums;
mod secant;
mod shard;
mod spans;
mod sums;
mod tasks;
#[cfg(test)]
mod tests;
mod transpose;
mod weakly_coupled;

use self::arch::{Arch, WithVector};
pub(crate) use self::bounds::local_bounds;
use self::simd::Vector;
use super::{Backend, Float, Method, Shape};
use crate::linalg::triangle;

pub(crate) fn backend(float: Float) -> Box<dyn Backend> {
    Arch::widest().dispatch(float, NewBackend)
}

struct NewBackend;

impl WithVector for NewBackend {
    type Output = Box<dyn Backend>;

    fn run<V: Vector>(self, zero: V) -> Self::Output {
        Box::new(network::Cpu::new(zero))
    }
}

/// The name of the vector instructions in use.
pub(crate) fn instruction_set() -> &'static str {
    Arch::widest().name()
}

/// The bytes that a loaded job takes, if its rows are shared out evenly. The data set and the graph
/// are the caller's, and not counted.
pub(crate) fn memory(shape: &Shape, float: Float) -> f64 {
    let lanes = Arch::widest().lanes(float) as f64;
    let (d, sums) = (shape.dim as f64, (shape.dim + triangle(shape.dim)) as f64);
    let depth = (shape.rows / shape.agents).ceil();
    let (rows, few_factor) = (depth * (d + 1.0), depth * (depth + 3.0) / 2.0);
    let padded = |agents: f64| (agents / lanes).ceil() * lanes;
    let few = 3.0 * depth <= d;
    // What all agents keep of their rows, and what a thread needs to sum a group's.
    let (kept, summed) = match (shape.method == Method::Newton, shape.quadratic) {
        (true, true) if few => (padded(shape.agents) * (rows + few_factor), d + few_factor),
        (true, true) => (padded(shape.agents) * sums, sums),
        (false, true) if rows > sums => (padded(shape.agents) * sums, sums),
        (true, false) => (shape.agents * rows, if few { d + few_factor } else { sums }),
        (false, _) => (shape.agents * rows, d),
    };
    let state = shard::constants(shape.method) as f64 + 4.0 * d + shape.method.memory(shape.dim) as f64;
    let scratch = rayon::current_num_threads() as f64 * lanes * (2.0 * summed + 30.0 * d);
    (kept + padded(shape.agents) * state + padded(shape.anchors) * 2.0 * d + scratch) * float.bytes() as f64
        + 24.0 * shape.agents / lanes
        + baseline::extra_memory(shape)
}
