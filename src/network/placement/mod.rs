//! Which rank runs which agents, and in what order it keeps them.

mod locality;
mod multilevel;
mod refine;
mod split;

use std::ops::Range;
use std::sync::Arc;

use super::search::positions;
use super::{Graph, Lists, Part};
use crate::prefetch::prefetch;

/// One rank's agents, and what it exchanges with the other ranks.
#[derive(Clone, Debug)]
pub(crate) struct Placement {
    pub part: Part,
    /// In ascending order of rank.
    pub peers: Vec<Peer>,
}

/// A rank that owns some of this rank's ghosts, and so has some of its agents for ghosts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Peer {
    pub rank: usize,
    /// The local indices of the agents whose iterates it needs. All are boundary agents.
    pub send: Vec<u32>,
    /// Where its agents are among the ghosts, counted from 0, in the order in which it sends them.
    pub ghosts: Range<usize>,
}

/// The share of `rank`, among at most as many ranks as agents. Every rank works out the same split
/// for itself. Neighbours stay in the order of the user's numbers, so that no sum over them depends
/// on the placement.
pub(crate) fn place(graph: &Graph, rank: usize, ranks: usize) -> Placement {
    let order = locality::order(graph);
    if ranks == 1 {
        let part = order.map_or_else(|| Part::whole(graph), |ids| extract(graph, ids, graph.agents(), 0).0);
        return Placement { part, peers: Vec::new() };
    }
    let order = order.unwrap_or_else(|| (0..graph.agents() as u32).collect());
    let owners = split::owners(graph, ranks);

    // Pairs of a peer and an agent. Both sides sort them, and so agree on the order of a message.
    let (mut sent, mut received) = (Vec::new(), Vec::new());
    let (mut ids, mut interior) = (Vec::new(), Vec::new());
    for agent in order.into_iter().filter(|&agent| owners[agent as usize] as usize == rank) {
        let before = sent.len();
        for &other in graph.neighbours(agent as usize) {
            let peer = owners[other as usize];
            if peer as usize != rank {
                sent.push((peer, agent));
                received.push((peer, other));
            }
        }
        if sent.len() > before { &mut ids } else { &mut interior }.push(agent);
    }
    for pairs in [&mut sent, &mut received] {
        pairs.sort_unstable();
        pairs.dedup();
    }
    let (boundary, owned) = (ids.len(), ids.len() + interior.len());
    ids.extend(interior.into_iter().chain(received.iter().map(|&(_, ghost)| ghost)));
    let (part, local) = extract(graph, ids, owned, boundary);

    let peers = sent.chunk_by(|a, b| a.0 == b.0).map(|sent| {
        let peer = sent[0].0;
        Peer {
            rank: peer as usize,
            send: sent.iter().map(|&(_, agent)| local[agent as usize]).collect(),
            ghosts: received.partition_point(|pair| pair.0 < peer)
                ..received.partition_point(|pair| pair.0 <= peer),
        }
    });
    Placement { part, peers: peers.collect() }
}

/// The part that owns the first `owned` of `ids`, and the local index of each agent in `ids`.
fn extract(graph: &Graph, ids: Vec<u32>, owned: usize, boundary: usize) -> (Part, Vec<u32>) {
    /// How many agents ahead the lists are asked for.
    const LOOKAHEAD: usize = 16;
    let (local, original) =
        (positions(&ids, graph.agents()), |agent: usize| graph.neighbours(ids[agent] as usize));
    let mut lists = Lists::with_lengths(owned, |agent| original(agent).len());
    lists.for_each_mut(|agent, list| {
        prefetch(original((agent + 2 * LOOKAHEAD).min(owned - 1)), 0);
        original((agent + LOOKAHEAD).min(owned - 1))
            .iter()
            .for_each(|&other| prefetch(&local, other as usize));
        list.iter_mut().zip(original(agent)).for_each(|(entry, &other)| *entry = local[other as usize]);
    });
    (Part { lists: Arc::new(lists), ids, boundary }, local)
}

#[cfg(test)]
mod tests;
