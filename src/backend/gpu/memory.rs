//! The memory that a job takes on the device.

use super::config::{TERMS, WORKING_BYTES, keeps_gram};
use super::limits::BINDING;
use crate::backend::{Shape, SparseShape};
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::Workload;

/// The bytes of the buffers in `sparse/shard.rs`, with numbers of `real` bytes.
fn sparse_rows(shape: &Shape, sparse: SparseShape, real: f64) -> f64 {
    /// Each row has so many numbers, and a piece. At worst, each entry is a piece of its column too.
    const OF_A_ROW: f64 = 6.0;
    const PIECE_BYTES: f64 = 12.0;
    let vectors = if shape.workload.uses_hessians() { 7.0 } else { 4.0 };
    sparse.entries * (2.0 * (4.0 + real) + PIECE_BYTES)
        + shape.rows * (OF_A_ROW * real + PIECE_BYTES)
        + shape.agents * vectors * shape.dim as f64 * real
}

/// An estimate of the bytes that a job takes on the device.
pub(crate) fn memory(shape: &Shape, float: Float) -> f64 {
    let (d, matrix) = (shape.dim as f64, triangle(shape.dim) as f64);
    let (real, binding) = (float.bytes() as f64, BINDING as f64);
    let is_reduced = shape.sparse.is_none()
        && shape.quadratic
        && keeps_gram(shape.workload, shape.dim, shape.rows / shape.agents);
    let rows = shape.rows * (d + 1.0) * real + 8.0 * shape.agents;
    let data = match (shape.refreshed, is_reduced) {
        _ if let Some(sparse) = shape.sparse => sparse_rows(shape, sparse, real),
        (true, _) => 2.0 * rows,
        // They come a binding at a time, and go again.
        (false, true) => rows.min(binding),
        (false, false) => rows,
    };
    let matrices = if is_reduced { shape.agents * (matrix + d) } else { 0.0 };
    /// An agent's constants, and its part of a check's sums.
    const SCALARS: f64 = 8.0;
    let (state, edge_bytes) = match shape.workload {
        Workload::Druid(update) => (
            shape.agents * (3.0 * d + SCALARS + update.memory(shape.dim) as f64) + 2.0 * d * shape.anchors,
            8.0,
        ),
        Workload::Local { .. } => {
            // The sums over rows and of the search, and the steps. Shards share that working memory.
            let working = (shape.agents * (2.0 * matrix + 4.0 * d)).min(2.0 * binding / real);
            (shape.agents * (shape.workload.record_len(shape.dim) as f64 + 2.0 * SCALARS) + working, 8.0)
        }
        Workload::Program(size) => {
            // With the vectors that only long rows or several pages need.
            let vectors = size.stored_vectors + 2 * size.messages.widest + size.most_sums + 2;
            let factor = if size.solves > 0 && shape.sparse.is_none() { matrix } else { 0.0 };
            // Each end of an edge has up to three words.
            (shape.agents * (vectors as f64 * d + SCALARS + size.agent_coefficients as f64 + factor), 24.0)
        }
    };
    // All shards share the working memory, of which each kind is at most one binding.
    let has_squares = shape.sparse.is_none_or(|sparse| sparse.is_whitened);
    let squares = if has_squares { shape.agents * (d + 1.0) * (d + 1.0) * real } else { 0.0 };
    let hessians_and_tableaux = if shape.dim > 32 { squares.min(binding) } else { 0.0 };
    let upkeep = (shape.rows * TERMS as f64 * real).min(binding) + 2.0 * squares.min(WORKING_BYTES as f64);
    data + (matrices + state) * real
        + hessians_and_tableaux
        + upkeep
        + 20.0 * shape.agents
        + edge_bytes * shape.edges
}
