//! An order of the agents in which a round finds most neighbours in the cache.

use crate::network::Graph;
use crate::network::search::positions;
use crate::prefetch::prefetch;

/// The iterates that a core's cache is taken to hold: a mebibyte, at a cache line each.
const CACHED: usize = 1 << 14;

/// The breadth-first order, or `None` if the user's is about as good.
pub(super) fn order(graph: &Graph) -> Option<Vec<u32>> {
    // In a random graph, a search brings an agent close to one neighbour only. With many, that saves too little.
    const MANY_NEIGHBOURS: u32 = 5;
    let is_hopeless =
        graph.known_spectrum().is_some_and(|known| known.is_random && known.degree >= MANY_NEIGHBOURS);
    if graph.agents() <= CACHED || is_hopeless {
        return None;
    }
    // No order does better than one miss an agent.
    let given = misses(graph, |at| at, |agent| agent);
    if given < 1.5 {
        return None;
    }
    let order = &graph.search_across().order;
    let positions = positions(order, graph.agents());
    let searched = misses(graph, |at| order[at] as usize, |agent| positions[agent as usize]);
    (searched < 0.9 * given).then(|| order.clone())
}

/// The misses an agent in a direct-mapped cache, over evenly spaced stretches of a round.
fn misses(graph: &Graph, agent_at: impl Fn(usize) -> usize, position_of: impl Fn(u32) -> u32) -> f64 {
    const STRETCHES: usize = 16;
    const LOOKAHEAD: usize = 16;
    let spacing = graph.agents().div_ceil(STRETCHES);
    let mut cache = vec![u32::MAX; CACHED];
    let (mut visited, mut misses) = (0u32, 0u32);
    for start in (0..graph.agents()).step_by(spacing) {
        for at in start..graph.agents().min(start + spacing.min(2 * CACHED)) {
            prefetch(graph.neighbours(agent_at((at + LOOKAHEAD).min(graph.agents() - 1))), 0);
            visited += 1;
            for &other in graph.neighbours(agent_at(at)) {
                let position = position_of(other);
                let line = &mut cache[position as usize % CACHED];
                misses += u32::from(std::mem::replace(line, position) != position);
            }
        }
    }
    f64::from(misses) / f64::from(visited)
}
