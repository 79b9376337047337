//! The bytes that each kernel reads and writes in a synchronous round.
//!
//! These are counts from the kernels' code, not measurements. They take it that a cache serves
//! what all agents share and what a workgroup reads twice within one pass, and that none serves a
//! neighbour's iterate.

use std::ops::Range;

use super::pack::edges::Edges;
use super::plan::{Plan, Source};
use super::uniforms::Chunk;
use crate::backend::{Job, LBFGS_PAIRS, Method};

/// The least that any implementation moves, by the same rules: the data and the edges are read
/// once, as is each neighbour's iterate, and what changes is read and written once.
pub(super) fn least(plan: &Plan, job: &Job<'_>) -> usize {
    let (d, agents, ends) = (plan.dim, job.part.owned(), job.part.neighbours.len());
    let data = match plan.source {
        Source::Gram => agents * (plan.triangle() + d),
        _ => job.rows.len() * (d + 1),
    };
    let memory = match plan.method {
        Method::Lbfgs => plan.method.memory(d) + 4 * d,
        method => 2 * method.memory(d),
    };
    plan.bytes(data + agents * (6 * d + memory) + 4 * d * job.anchors.count(agents) + ends * d) + 4 * ends
}

pub(super) fn primal(plan: &Plan, job: &Job<'_>, agents: Range<usize>, anchors: usize) -> usize {
    let (d, count, matrix) = (plan.dim, agents.len(), plan.triangle());
    let rows = job.rows.slots_of(agents.end - 1).end - job.rows.slots_of(agents.start).start;
    let source = match plan.source {
        Source::Gram => plan.bytes(count * (matrix + d)),
        Source::Fused => plan.bytes(rows * (d + 1)) + 8 * count,
        // The factor is read from the Hessian's place, written there, and read for the solve.
        Source::Split => plan.bytes(count * (d + if plan.factors() { 3 * matrix } else { 0 })),
    };
    let memory = match plan.method {
        Method::Bfgs => 4 * d + 1 + 3 * matrix,
        Method::Lbfgs => 6 * d + 3 + 4 * d * LBFGS_PAIRS,
        _ => 0,
    };
    let relaxed = if job.relaxation == 1.0 { 0 } else { d + 1 };
    source
        + plan.bytes(count * (4 * d + 1 + memory + relaxed) + anchors * d * if plan.coupled { 2 } else { 4 })
}

pub(super) fn gradient(plan: &Plan, rows: usize, chunks: usize) -> usize {
    let weights = if plan.factors() { rows } else { 0 };
    plan.bytes(rows * (plan.dim + 1) + weights + 2 * chunks * plan.dim) + chunks * size_of::<Chunk>()
}

pub(super) fn hessian(plan: &Plan, rows: usize, chunks: usize) -> usize {
    plan.bytes(rows * (plan.dim + 1) + chunks * plan.triangle()) + chunks * size_of::<Chunk>()
}

/// Once the signs have settled.
pub(super) fn anchor(plan: &Plan, anchors: usize) -> usize {
    plan.bytes(5 * plan.dim * anchors)
}

/// For `gather`, then for `dual`.
pub(super) fn dual(
    plan: &Plan,
    job: &Job<'_>,
    agents: usize,
    edges: &Edges,
    resumes: bool,
) -> (usize, usize) {
    let (vector, touched) =
        (plan.bytes(plan.dim), if resumes { agents.min(edges.neighbours) } else { agents });
    let vectors = 4 + usize::from(resumes || job.relaxation != 1.0);
    let entries = edges.neighbours - edges.gathered + edges.chunks;
    let gather = edges.gathered * (vector + 4) + edges.chunks * (2 * vector + 12);
    (gather, 4 * agents + touched * vectors * vector + entries * (vector + 4))
}
