//! The least that any implementation of a round moves, to hold the kernels' own traffic against.

use super::arrangement::Source;
use super::config::KernelConfig;
use crate::backend::Job;
use crate::method::Round;
use crate::method::druid::Update;

/// In bytes, by the rules of `named.rs`. The data and the edges are read once, as is each neighbour's iterate, and what
/// changes is read and written once.
pub(super) fn least_traffic(config: &KernelConfig, job: &Job<'_>) -> usize {
    let (d, agents, ends) = (config.dim, job.part.owned(), job.part.lists.neighbours.len());
    let data = match config.source {
        Source::Gram => agents * (config.triangle() + d),
        // With each entry's column.
        Source::Sparse => 2 * job.rows.stored_in(0..job.rows.len()),
        _ => config.workload.batch().map_or(job.rows.len(), |batch| agents * batch as usize) * (d + 1),
    };
    let (passes_over_data, state) = match job.round {
        Round::Druid(druid) => {
            let memory = druid.update.memory(d)
                + if druid.update == Update::Lbfgs { 4 * d } else { druid.update.memory(d) };
            // The gap follows from the neighbours' iterates, unless the round is over-relaxed.
            let vectors = if druid.relaxation == 1.0 { 2 } else { 3 };
            (1, agents * (2 * vectors * d + memory) + 4 * d * druid.anchors.count(agents))
        }
        // Each agent reads Pᵢ and Sᵢ. Of a neighbour it needs at least Pⱼxⱼ, though the kernels read all of Pⱼ.
        Round::Local(_) => (1, agents * (6 * d + 2 * config.triangle()) + ends * d),
        Round::Program(round) => {
            let size = round.size;
            let solve = if config.source == Source::Sparse { d } else { config.triangle() };
            (size.gradients, agents * (2 * size.fewest_vectors * d + size.solves * solve))
        }
    };
    let messages = config.workload.messages();
    config.bytes(passes_over_data * data + state + ends * d * messages.vectors)
        + 4 * ends * messages.exchanges
}
