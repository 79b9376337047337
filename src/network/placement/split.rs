//! Splitting the agents evenly over ranks, with few edges between ranks.

use crate::network::Graph;

/// Each agent's rank: equal stretches of an order in which neighbours are close.
pub(super) fn owners(graph: &Graph, order: &[u32], ranks: usize) -> Vec<u32> {
    let mut owners = vec![0; graph.agents()];
    for (at, &agent) in order.iter().enumerate() {
        owners[agent as usize] = (at as u64 * ranks as u64 / order.len() as u64) as u32;
    }
    owners
}
