//! A connected graph of agents.

use std::borrow::Cow;

use rayon::prelude::*;

use super::components::components;
use super::directions::{Direction, strong_components};
use crate::limits::{MAX_EDGES, check_agents, require_memory};
use crate::{Error, Result};

/// Who can talk to whom, without loops or repeated edges. It is undirected and connected, or else
/// [directed](Self::from_arcs) and strongly connected.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    /// Agent i's neighbours are `neighbours[offsets[i]..offsets[i + 1]]`, in ascending order.
    offsets: Vec<u32>,
    neighbours: Vec<u32>,
    /// Beside the neighbours, if the graph is directed.
    directions: Option<Vec<Direction>>,
    /// The ordered pairs of a sender and a receiver.
    arcs: usize,
    names: Option<Vec<String>>,
}

impl Graph {
    /// The graph on `agents` agents, counted from 0, with these edges. Loops and repeats are
    /// dropped; a graph that is not connected is refused.
    pub fn from_edges(agents: usize, edges: &[(u32, u32)]) -> Result<Self> {
        Self::check_edges(agents, edges, Self::bytes(agents, edges.len() as f64))?;
        let found = components(agents, edges);
        if found.sizes.len() > 1 {
            return Err(Error::invalid(format!("the graph is not connected: it has {}", found.describe())));
        }
        drop(found);
        Ok(Self::assemble(agents, edges.iter().copied()))
    }

    /// The directed graph in which each arc `(a, b)` lets a send to b. Loops and repeats are dropped; a graph that
    /// is not strongly connected is refused.
    pub fn from_arcs(agents: usize, arcs: &[(u32, u32)]) -> Result<Self> {
        /// What the search for the components takes for each agent.
        const SEARCH_BYTES: f64 = 40.0;
        let bytes = Self::bytes(agents, arcs.len() as f64) + 2.0 * arcs.len() as f64;
        Self::check_edges(agents, arcs, bytes + SEARCH_BYTES * agents as f64)?;
        let found = strong_components(agents, arcs);
        if found.sizes.len() > 1 {
            let parts = found.describe();
            return Err(Error::invalid(format!("the graph is not strongly connected: it has {parts}")));
        }
        drop(found);
        Ok(Self::assemble_directed(agents, arcs.iter().copied()))
    }

    /// Refuses edges that are out of range, or too many, or whose graph would take more `bytes` than are free.
    fn check_edges(agents: usize, edges: &[(u32, u32)], bytes: f64) -> Result<()> {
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
        require_memory(bytes, "the graph", |share| {
            format!(
                "about {:.0} agents and {:.0} edges would fit",
                share * agents as f64,
                share * edges.len() as f64
            )
        })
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

    /// The same for arcs.
    pub(super) fn assemble_directed(agents: usize, arcs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let graph = Self::assemble(agents, arcs.clone());
        let mut directions = vec![Direction::default(); graph.neighbours.len()];
        for (from, to) in arcs.filter(|(from, to)| from != to) {
            for (agent, other, direction) in
                [(from, to, Direction::OUTGOING), (to, from, Direction::INCOMING)]
            {
                let place = graph.neighbours(agent as usize).partition_point(|&neighbour| neighbour < other);
                directions[graph.offsets[agent as usize] as usize + place].0 |= direction.0;
            }
        }
        let arcs = directions.par_iter().filter(|direction| direction.sends()).count();
        Self { directions: Some(directions), arcs, ..graph }
    }

    /// Takes lists that are already symmetric, ascending and free of loops and repeats.
    pub(super) fn from_lists(offsets: Vec<u32>, neighbours: Vec<u32>) -> Self {
        Self { offsets, arcs: neighbours.len(), neighbours, directions: None, names: None }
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

    /// The number of edges, or of arcs if the graph is directed.
    pub fn edges(&self) -> usize {
        if self.is_directed() { self.arcs } else { self.links() }
    }

    /// Whether it was made of arcs.
    pub fn is_directed(&self) -> bool {
        self.directions.is_some()
    }

    /// The pairs of agents that are joined in either direction.
    pub(crate) fn links(&self) -> usize {
        self.neighbours.len() / 2
    }

    /// An undirected edge is two.
    pub(crate) fn arcs(&self) -> usize {
        self.arcs
    }

    /// Those of an agent's links, in the order of its neighbours.
    pub(crate) fn directions(&self, agent: usize) -> impl Iterator<Item = Direction> + Clone {
        let of_link = |at: u32| self.directions.as_ref().map_or(Direction::BOTH, |all| all[at as usize]);
        (self.offsets[agent]..self.offsets[agent + 1]).map(of_link)
    }

    /// An agent's neighbours, in ascending order. In a directed graph, they are those that it sends to or hears from.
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
        (2.0 * self.links() as f64 / self.agents() as f64).max(1.0)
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
    fn arcs_keep_their_direction_and_must_lead_everywhere() {
        let graph = Graph::from_arcs(3, &[(0, 1), (1, 2), (2, 0), (1, 0), (1, 1), (2, 0)]).unwrap();
        assert_eq!((graph.is_directed(), graph.edges(), graph.links()), (true, 4, 3));
        assert!(graph.directions(0).eq([Direction::BOTH, Direction::INCOMING]));
        assert!(graph.directions(2).eq([Direction::OUTGOING, Direction::INCOMING]));
        assert_eq!(
            Graph::from_arcs(3, &[(0, 1), (1, 0), (1, 2)]).unwrap_err().to_string(),
            "the graph is not strongly connected: it has 2 components, of 2 and 1 agents"
        );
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
