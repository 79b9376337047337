//! The bytes that each kernel moves, by the rules of `gpu/traffic.rs`, in a round with no revision and no search.

use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::pack::edges::Edges;

/// For one agent. It reads x, φ, the gap, the gradient and two matrices, and writes three vectors.
pub(super) fn step(config: &KernelConfig) -> usize {
    config.bytes(7 * config.dim + 2 * config.triangle())
}

/// For one agent.
pub(super) fn advance(config: &KernelConfig) -> usize {
    config.bytes(6 * config.dim)
}

/// For `local/gather`, then for `local/dual`.
pub(super) fn dual(config: &KernelConfig, agents: usize, edges: &Edges) -> (usize, usize) {
    let (message, sums) = (config.bytes(config.message_len()), config.bytes(3 * config.dim));
    let gather = edges.gathered * (message + 4) + edges.chunks * (message + sums + 12);
    let own = agents.min(edges.neighbours) * (message + config.bytes(5 * config.dim));
    (
        gather,
        4 * agents + own + (edges.neighbours - edges.gathered) * (message + 4) + edges.chunks * (sums + 4),
    )
}
