//! The memory that agents take for sparse rows.

use super::agent::largest_factor;
use crate::backend::{Shape, SparseShape};
use crate::method::Workload;

/// An entry's column and value, and at worst a column of the agent's subspace with its offset.
const ENTRY_BYTES: f64 = 24.0;
/// A row's start, target and curvature.
const ROW_BYTES: f64 = 24.0;
/// An agent's pointers and lengths, with the least that an allocator gives for each.
const AGENT_BYTES: f64 = 400.0;

pub(in crate::backend::cpu) fn memory(shape: &Shape, sparse: SparseShape) -> f64 {
    let (d, rows_each) = (shape.dim as f64, shape.rows / shape.agents);
    let order = match sparse.is_whitened {
        _ if !shape.workload.uses_hessians() => 0.0,
        true => d,
        false => d.min(sparse.entries / shape.agents).min(largest_factor(rows_each)),
    };
    let are_kept = shape.quadratic || matches!(shape.workload, Workload::Program(_));
    let factors = if are_kept { shape.agents } else { shape.agents.min(rayon::current_num_threads() as f64) };
    ENTRY_BYTES * sparse.entries
        + ROW_BYTES * shape.rows
        + AGENT_BYTES * shape.agents
        + 8.0 * factors * order * order
}
