//! A connected undirected graph of agents.

use std::borrow::Cow;

use super::components;
use crate::limits::{MAX_EDGES, check_agents, require_memory};
use crate::{Error, Result};

/// Who can talk to whom: connected, undirected, without loops or repeated edges.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    /// Agent i's neighbours are `neighbours[offsets[i]..offsets[i + 1]]`, in ascending order.
    offsets: Vec<u32>,
    neighbours: Vec<u32>,
    names: Option<Vec<String>>,
}

impl Graph {
    /// The graph on `agents` agents, counted from 0, with these edges. Loops and repeats are
    /// dropped; a graph that is not connected is refused.
    pub fn from_edges(agents: usize, edges: &[(u32, u32)]) -> Result<Self> {
        check_agents(agents)?;
        if edges.len() > MAX_EDGES {
            return Err(Error::TooLarge(format!(
                "the graph has {} edges; the limit is {MAX_EDGES}",
                edges.len()
            )));
        }
        if let Some((a, b)) = edges.iter().find(|&&(a, b)| a.max(b) as usize >= agents) {
            return Err(Error::invalid(format!(
                "the edge ({a}, {b}) is out of range: the agents are numbered 0 to {}",
                agents - 1
            )));
        }
        require_memory(Self::bytes(agents, edges.len() as f64), "the graph", |share| {
            format!(
                "about {:.0} agents and {:.0} edges would fit",
                share * agents as f64,
                share * edges.len() as f64
            )
        })?;
        let found = components(agents, edges);
        if found.sizes.len() > 1 {
            return Err(Error::invalid(format!("the graph is not connected: it has {}", found.describe())));
        }
        drop(found);
        Ok(Self::assemble(agents, edges.iter().copied()))
    }

    /// The memory that a graph takes while it is built, apart from its edge list.
    pub(super) fn bytes(agents: usize, edges: f64) -> f64 {
        12.0 * agents as f64 + 8.0 * edges
    }

    /// Sorts edges into lists by counting. The caller answers for limits, range and connectivity.
    pub(super) fn assemble(agents: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let edges = edges.filter(|(a, b)| a != b);
        let mut offsets = vec![0u32; agents + 1];
        edges.clone().for_each(|(a, b)| {
            offsets[a as usize + 1] += 1;
            offsets[b as usize + 1] += 1;
        });
        // Each list's start is kept one place up, where filling the list turns it into its end.
        let mut total = 0;
        for offset in &mut offsets {
            total += std::mem::replace(offset, total);
        }
        let mut neighbours = vec![0; total as usize];
        edges.for_each(|(a, b)| {
            for (from, to) in [(a, b), (b, a)] {
                let next = &mut offsets[from as usize + 1];
                neighbours[*next as usize] = to;
                *next += 1;
            }
        });
        if sort_lists(&offsets, &mut neighbours) {
            drop_repeats(&mut offsets, &mut neighbours);
        }
        Self::from_lists(offsets, neighbours)
    }

    /// Takes lists that are already symmetric, ascending and free of loops and repeats.
    pub(super) fn from_lists(offsets: Vec<u32>, neighbours: Vec<u32>) -> Self {
        Self { offsets, neighbours, names: None }
    }

    /// Gives the agents the names that they have in a file.
    #[cfg(feature = "files")]
    pub(crate) fn with_names(mut self, names: Vec<String>) -> Self {
        self.names = Some(names);
        self
    }

    /// The number of agents.
    pub fn agents(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of edges.
    pub fn edges(&self) -> usize {
        self.neighbours.len() / 2
    }

    /// An agent's neighbours, in ascending order.
    ///
    /// # Panics
    /// If there is no such agent.
    #[inline]
    pub fn neighbours(&self, agent: usize) -> &[u32] {
        &self.neighbours[self.offsets[agent] as usize..self.offsets[agent + 1] as usize]
    }

    pub(crate) fn degree(&self, agent: usize) -> u32 {
        self.neighbours(agent).len() as u32
    }

    /// At least 1, so that a lone agent's is safe to divide by.
    pub(crate) fn mean_degree(&self) -> f64 {
        (2.0 * self.edges() as f64 / self.agents() as f64).max(1.0)
    }

    pub(crate) fn max_degree(&self) -> u32 {
        (0..self.agents()).map(|agent| self.degree(agent)).max().unwrap_or(0)
    }

    /// The inverse of [`from_lists`](Self::from_lists).
    pub(super) fn to_lists(&self) -> (Vec<u32>, Vec<u32>) {
        (self.offsets.clone(), self.neighbours.clone())
    }

    /// An agent's name in the graph's file, or else its number.
    ///
    /// # Panics
    /// If there is no such agent.
    pub fn name(&self, agent: usize) -> Cow<'_, str> {
        self.names.as_ref().map_or_else(|| agent.to_string().into(), |names| names[agent].as_str().into())
    }
}

/// Sorts the lists that `offsets` marks out, and tells whether any has a repeat.
fn sort_lists(offsets: &[u32], lists: &mut [u32]) -> bool {
    const SERIAL: usize = 1 << 16;
    let at = |agent: usize| (offsets[agent] - offsets[0]) as usize;
    let agents = offsets.len() - 1;
    if agents > 1 && lists.len() > SERIAL {
        let half = agents / 2;
        let (low, high) = lists.split_at_mut(at(half));
        let (low, high) =
            rayon::join(|| sort_lists(&offsets[..=half], low), || sort_lists(&offsets[half..], high));
        return low || high;
    }
    let mut repeats = false;
    for agent in 0..agents {
        let list = &mut lists[at(agent)..at(agent + 1)];
        list.sort_unstable();
        repeats |= list.windows(2).any(|pair| pair[0] == pair[1]);
    }
    repeats
}

fn drop_repeats(offsets: &mut [u32], lists: &mut Vec<u32>) {
    let (mut start, mut kept) = (0, 0);
    for end in &mut offsets[1..] {
        let mut previous = None;
        for at in start..*end as usize {
            if previous.replace(lists[at]) != Some(lists[at]) {
                lists[kept] = lists[at];
                kept += 1;
            }
        }
        start = std::mem::replace(end, kept as u32) as usize;
    }
    lists.truncate(kept);
    lists.shrink_to_fit();
}

#[cfg(test)]
impl Graph {
    /// Every edge once, with its smaller end first.
    pub(super) fn edge_list(&self) -> Vec<(u32, u32)> {
        let ends = (0..self.agents()).flat_map(|a| self.neighbours(a).iter().map(move |&b| (a as u32, b)));
        ends.filter(|(a, b)| a < b).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_are_sorted_without_loops_or_repeats() {
        let graph = Graph::from_edges(4, &[(3, 0), (1, 1), (0, 1), (0, 3), (2, 0), (1, 2), (2, 1)]).unwrap();
        let lists: Vec<_> = (0..4).map(|agent| graph.neighbours(agent).to_vec()).collect();
        assert_eq!(lists, [vec![1, 2, 3], vec![0, 2], vec![0, 1], vec![0]]);
        assert_eq!(graph.edges(), 4);
        assert_eq!(Graph::from_edges(1, &[]).unwrap().agents(), 1);
    }

    #[test]
    fn a_graph_that_is_sorted_in_parallel_is_the_same() {
        let m = 50_000;
        let edges: Vec<_> = (1..m).rev().flat_map(|i| [(i, i - 1), (0, i)]).collect();
        let graph = Graph::from_edges(m as usize, &edges).unwrap();
        assert!(graph.neighbours(0).iter().copied().eq(1..m));
        assert!((2..m - 1).all(|i| graph.neighbours(i as usize) == [0, i - 1, i + 1]));
        assert_eq!(graph.neighbours(1), [0, 2]);
    }

    #[test]
    fn bad_graphs_are_refused_with_their_cause() {
        let refusal = |agents, edges| Graph::from_edges(agents, edges).unwrap_err().to_string();
        assert!(refusal(0, &[]).contains("at least one agent"));
        assert!(refusal(usize::MAX, &[]).contains("the limit is"));
        assert!(refusal(3, &[(0, 3)]).contains("(0, 3) is out of range"));
        assert_eq!(
            refusal(5, &[(0, 1), (2, 3), (3, 4)]),
            "the graph is not connected: it has 2 components, of 3 and 2 agents"
        );
    }
}
