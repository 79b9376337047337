//! The part of the network that one backend runs.

use std::sync::Arc;

use super::graph::Graph;
use super::lists::Lists;
use crate::huge_pages;

/// Agents under *local* indices: first the owned ones, then the *ghosts*, which are neighbours that
/// another rank owns. A single process owns all agents and has no ghosts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    /// The owned agents' neighbours, as local indices.
    pub lists: Arc<Lists>,
    /// Each local agent's number in the user's graph. The schedule is drawn from these, so that
    /// neither reordering nor the number of ranks changes it.
    pub ids: Vec<u32>,
    /// The first `boundary` owned agents are those with a ghost for a neighbour.
    pub boundary: usize,
}

impl Part {
    /// The whole graph, in the user's order.
    pub fn whole(graph: &Graph) -> Self {
        Self { lists: graph.lists().clone(), ids: huge_pages::collect(0..graph.agents() as u32), boundary: 0 }
    }

    pub fn owned(&self) -> usize {
        self.lists.agents()
    }

    #[cfg(test)]
    pub fn ghosts(&self) -> usize {
        self.ids.len() - self.owned()
    }

    #[inline]
    pub fn neighbours(&self, agent: usize) -> &[u32] {
        self.lists.of(agent)
    }
}
