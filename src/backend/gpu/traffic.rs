//! The bytes that each kernel reads and writes in a synchronous round.
//!
//! These are counts from the kernels' code, not measurements. They take it that a cache serves
//! what all agents share and what a workgroup reads twice within one pass, and that none serves a
//! neighbour's iterate.

use std::ops::Range;

use super::config::{KernelConfig, Source};
use super::pack::edges::Edges;
use super::uniforms::Chunk;
use crate::backend::{Job, LBFGS_PAIRS, Method};

/// The least that any implementation moves, by the same rules: the data and the edges are read
/// once, as is each neighbour's iterate, and what changes is read and written once.
pub(super) fn least(config: &KernelConfig, job: &Job<'_>) -> usize {
    let (d, agents, ends) = (config.dim, job.part.owned(), job.part.neighbours.len());
    let data = match config.source {
        Source::Gram => agents * (config.triangle() + d),
        _ => job.rows.len() * (d + 1),
    };
    let memory = match config.method {
        Method::Lbfgs => config.method.memory(d) + 4 * d,
        method => 2 * method.memory(d),
    };
    config.bytes(data + agents * (6 * d + memory) + 4 * d * job.anchors.count(agents) + ends * d) + 4 * ends
}

pub(super) fn primal(config: &KernelConfig, job: &Job<'_>, agents: Range<usize>, anchors: usize) -> usize {
    let (d, count, matrix) = (config.dim, agents.len(), config.triangle());
    let rows = job.rows.slots_of(agents.end - 1).end - job.rows.slots_of(agents.start).start;
    let source = match config.source {
        Source::Gram => config.bytes(count * (matrix + d)),
        Source::Fused => config.bytes(rows * (d + 1)) + 8 * count,
        // The factor is read from the Hessian's place, written there, and read for the solve.
        Source::Split => config.bytes(count * (d + if config.factors() { 3 * matrix } else { 0 })),
    };
    let memory = match config.method {
        Method::Bfgs => 4 * d + 1 + 3 * matrix,
        Method::Lbfgs => 6 * d + 3 + 4 * d * LBFGS_PAIRS,
        _ => 0,
    };
    let relaxed = if job.relaxation == 1.0 { 0 } else { d + 1 };
    source
        + config
            .bytes(count * (4 * d + 1 + memory + relaxed) + anchors * d * if config.coupled { 2 } else { 4 })
}

pub(super) fn gradient(config: &KernelConfig, rows: usize, chunks: usize) -> usize {
    let weights = if config.factors() { rows } else { 0 };
    config.bytes(rows * (config.dim + 1) + weights + 2 * chunks * config.dim) + chunks * size_of::<Chunk>()
}

pub(super) fn hessian(config: &KernelConfig, rows: usize, chunks: usize) -> usize {
    config.bytes(rows * (config.dim + 1) + chunks * config.triangle()) + chunks * size_of::<Chunk>()
}

/// Once the signs have settled.
pub(super) fn anchor(config: &KernelConfig, anchors: usize) -> usize {
    config.bytes(5 * config.dim * anchors)
}

/// For `gather`, then for `dual`.
pub(super) fn dual(
    config: &KernelConfig,
    job: &Job<'_>,
    agents: usize,
    edges: &Edges,
    resumes: bool,
) -> (usize, usize) {
    let (vector, touched) =
        (config.bytes(config.dim), if resumes { agents.min(edges.neighbours) } else { agents });
    let vectors = 4 + usize::from(resumes || job.relaxation != 1.0);
    let entries = edges.neighbours - edges.gathered + edges.chunks;
    let gather = edges.gathered * (vector + 4) + edges.chunks * (2 * vector + 12);
    (gather, 4 * agents + touched * vectors * vector + entries * (vector + 4))
}
