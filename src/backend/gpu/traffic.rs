//! The bytes that each kernel reads and writes in a synchronous round.
//!
//! These are counts from the kernels' code, not measurements. They take it that a cache serves
//! what all agents share and what a workgroup reads twice within one pass, and that none serves a
//! neighbour's iterate.

use std::ops::Range;

use super::config::{KernelConfig, Source};
use super::pack::edges::Edges;
use super::uniforms::Chunk;
use crate::backend::Job;
use crate::method::Round;
use crate::method::druid::{DruidRound, LBFGS_PAIRS, Update};

/// The least that any implementation moves, by the same rules: the data and the edges are read
/// once, as is each neighbour's iterate, and what changes is read and written once.
pub(super) fn least(config: &KernelConfig, job: &Job<'_>) -> usize {
    let (d, agents, ends) = (config.dim, job.part.owned(), job.part.neighbours.len());
    let data = match config.source {
        Source::Gram => agents * (config.triangle() + d),
        // With each entry's column.
        Source::Sparse => 2 * job.rows.stored_in(0..job.rows.len()),
        _ => rows_read(config, job, 0..agents) * (d + 1),
    };
    let (passes_over_data, state) = match job.round {
        Round::Druid(druid) => {
            let memory = druid.update.memory(d)
                + if druid.update == Update::Lbfgs { 4 * d } else { druid.update.memory(d) };
            (1, agents * (6 * d + memory) + 4 * d * druid.anchors.count(agents))
        }
        // Each agent reads Pᵢ and Sᵢ. Of a neighbour it needs at least Pⱼxⱼ, though the kernels read all of Pⱼ.
        Round::Local(_) => (1, agents * (6 * d + 2 * config.triangle()) + ends * d),
        Round::Program(round) => {
            let size = round.size;
            let solve = if config.source == Source::Sparse { d } else { config.triangle() };
            (size.gradients, agents * (2 * size.state_vectors * d + size.solves * solve))
        }
    };
    let messages = config.workload.messages();
    config.bytes(passes_over_data * data + state + ends * d * messages.vectors)
        + 4 * ends * messages.exchanges
}

/// The rows in one gradient of each of these agents.
fn rows_read(config: &KernelConfig, job: &Job<'_>, agents: Range<usize>) -> usize {
    let all = job.rows.slots_of_all(agents.clone()).len();
    config.workload.batch().map_or(all, |batch| agents.len() * batch as usize)
}

/// What `local_gradient` reads for these agents.
pub(super) fn local_gradient(config: &KernelConfig, job: &Job<'_>, agents: Range<usize>) -> usize {
    let (d, count) = (config.dim, agents.len());
    match config.source {
        Source::Gram => config.bytes(count * (config.triangle() + d)),
        Source::Fused => config.bytes(rows_read(config, job, agents) * (d + 1)) + 8 * count,
        Source::Split | Source::Sparse => config.bytes(count * d),
    }
}

pub(super) fn primal(
    config: &KernelConfig,
    (job, druid): (&Job<'_>, &DruidRound),
    agents: Range<usize>,
    anchors: usize,
) -> usize {
    let (d, count, matrix) = (config.dim, agents.len(), config.triangle());
    // The factor is read from the Hessian's place, written there, and read for the solve.
    let factor = if config.source == Source::Split && config.factors() { 3 * matrix } else { 0 };
    let source = local_gradient(config, job, agents) + config.bytes(count * factor);
    let memory = match druid.update {
        Update::Bfgs => 4 * d + 1 + 3 * matrix,
        Update::Lbfgs => 6 * d + 3 + 4 * d * LBFGS_PAIRS,
        Update::Gradient | Update::Newton => 0,
    };
    let relaxed = if druid.relaxation == 1.0 { 0 } else { d + 1 };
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

/// For one anchor, once the signs have settled.
pub(super) fn anchor(config: &KernelConfig) -> usize {
    config.bytes(5 * config.dim)
}

/// For `gather`, then for `dual`.
pub(super) fn dual(
    config: &KernelConfig,
    druid: &DruidRound,
    agents: usize,
    edges: &Edges,
    resumes: bool,
) -> (usize, usize) {
    let (vector, touched) =
        (config.bytes(config.dim), if resumes { agents.min(edges.neighbours) } else { agents });
    let vectors = 4 + usize::from(resumes || druid.relaxation != 1.0);
    let entries = edges.neighbours - edges.gathered + edges.chunks;
    let gather = edges.gathered * (vector + 4) + edges.chunks * (2 * vector + 12);
    (gather, 4 * agents + touched * vectors * vector + entries * (vector + 4))
}

/// For one of a program's sums: by `mix_hubs`, then by the kernel that finishes it.
pub(super) fn neighbour_sum(config: &KernelConfig, agents: usize, edges: &Edges) -> (usize, usize) {
    let (vector, entries) = (config.bytes(config.dim), edges.neighbours - edges.gathered + edges.chunks);
    (
        edges.gathered * (vector + 8) + edges.chunks * (2 * vector + 12),
        agents * (vector + 4) + entries * (vector + 8),
    )
}
