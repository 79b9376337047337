//! A connected graph of agents.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::components::components;
use super::directions::{Direction, strong_components};
use super::known_spectrum::KnownSpectrum;
use super::lists::Lists;
use super::search::Levels;
use crate::limits::{MAX_EDGES, check_agents, require_memory};
use crate::{Error, Result};

/// Who can talk to whom, without loops or repeated edges. It is undirected and connected, or else
/// [directed](Self::from_arcs) and strongly connected.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Each is in ascending order.
    lists: Arc<Lists>,
    /// Beside the neighbours, if the graph is directed.
    directions: Option<Vec<Direction>>,
    /// The ordered pairs of a sender and a receiver.
    arcs: usize,
    names: Option<Vec<String>>,
    known_spectrum: Option<KnownSpectrum>,
    /// The agent that is farthest from agent 0, if that search has been made, and the search from there.
    far_end: Option<u32>,
    search_across: OnceLock<Levels>,
}

/// What has been found out about a graph is no part of it.
impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        (&self.lists, &self.directions, &self.names) == (&other.lists, &other.directions, &other.names)
    }
}

impl Graph {
    /// The graph on `agents` agents, counted from 0, with these edges. Loops and repeats are
    /// dropped; a graph that is not connected is refused.
    pub fn from_edges(agents: usize, edges: &[(u32, u32)]) -> Result<Self> {
        Self::check_edges(agents, edges, Self::bytes(agents, edges.len() as f64))?;
        Self::if_connected(Lists::of_edges(agents, edges)).ok_or_else(|| {
            Error::invalid(format!(
                "the graph is not connected: it has {}",
                components(agents, edges).describe()
            ))
        })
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
        Ok(Self::from_lists(Lists::of_edges(agents, arcs)).with_directions(arcs.iter().copied()))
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
        // The lists are copied once if they have loops or repeats.
        require_memory(bytes + 8.0 * edges.len() as f64, "the graph", |share| {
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

    /// Takes lists that are already symmetric, ascending and free of loops and repeats. The caller answers for limits
    /// and connectivity.
    pub(super) fn from_lists(lists: Lists) -> Self {
        Self {
            arcs: lists.neighbours.len(),
            lists: Arc::new(lists),
            directions: None,
            names: None,
            known_spectrum: None,
            far_end: None,
            search_across: OnceLock::new(),
        }
    }

    /// The same, unless a search finds that they are not connected.
    pub(super) fn if_connected(lists: Lists) -> Option<Self> {
        let search = Levels::around(&lists, 0);
        search.is_connected.then(|| Self { far_end: Some(search.farthest()), ..Self::from_lists(lists) })
    }

    /// Makes it the directed graph of these arcs, which must run along all its links.
    pub(super) fn with_directions(self, arcs: impl Iterator<Item = (u32, u32)>) -> Self {
        let mut directions = vec![Direction::default(); self.lists.neighbours.len()];
        for (from, to) in arcs.filter(|(from, to)| from != to) {
            for (agent, other, direction) in
                [(from, to, Direction::OUTGOING), (to, from, Direction::INCOMING)]
            {
                let place = self.neighbours(agent as usize).partition_point(|&neighbour| neighbour < other);
                directions[self.lists.offsets[agent as usize] as usize + place].0 |= direction.0;
            }
        }
        let arcs = directions.par_iter().filter(|direction| direction.sends()).count();
        Self { directions: Some(directions), arcs, ..self }
    }

    pub(super) fn with_known_spectrum(self, known_spectrum: Option<KnownSpectrum>) -> Self {
        Self { known_spectrum, ..self }
    }

    /// Gives the agents the names that they have in a file.
    #[cfg(feature = "files")]
    pub(crate) fn with_names(mut self, names: Vec<String>) -> Self {
        self.names = Some(names);
        self
    }

    /// The most hops from any agent to the nearest source.
    pub(crate) fn most_hops_from(&self, is_source: impl Fn(usize) -> bool) -> u32 {
        let sources = (0..self.agents() as u32).filter(|&agent| is_source(agent as usize));
        Levels::around_all(&self.lists, sources).count() as u32 - 1
    }

    /// The number of agents.
    pub fn agents(&self) -> usize {
        self.lists.agents()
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
        self.lists.neighbours.len() / 2
    }

    /// An undirected edge is two.
    pub(crate) fn arcs(&self) -> usize {
        self.arcs
    }

    /// Those of an agent's links, in the order of its neighbours.
    pub(crate) fn directions(&self, agent: usize) -> impl Iterator<Item = Direction> + Clone {
        let of_link = |at: u32| self.directions.as_ref().map_or(Direction::BOTH, |all| all[at as usize]);
        (self.lists.offsets[agent]..self.lists.offsets[agent + 1]).map(of_link)
    }

    /// An agent's neighbours, in ascending order. In a directed graph, they are those that it sends to or hears from.
    ///
    /// # Panics
    /// If there is no such agent.
    #[inline]
    pub fn neighbours(&self, agent: usize) -> &[u32] {
        self.lists.of(agent)
    }

    pub(crate) fn degree(&self, agent: usize) -> u32 {
        self.neighbours(agent).len() as u32
    }

    /// At least 1, so that a lone agent's is safe to divide by.
    pub(crate) fn mean_degree(&self) -> f64 {
        (2.0 * self.links() as f64 / self.agents() as f64).max(1.0)
    }

    pub(crate) fn max_degree(&self) -> u32 {
        self.lists.offsets.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0)
    }

    pub(super) fn lists(&self) -> &Arc<Lists> {
        &self.lists
    }

    pub(super) fn known_spectrum(&self) -> Option<KnownSpectrum> {
        self.known_spectrum
    }

    /// A search from one end of the graph: from the agent that is farthest from agent 0. It is made once.
    pub(super) fn search_across(&self) -> &Levels {
        self.search_across.get().unwrap_or_else(|| {
            // The search runs outside the lock: a thread that helps with it may take up a task that asks for it too.
            let far_end = self.far_end.unwrap_or_else(|| Levels::around(&self.lists, 0).farthest());
            let search = Levels::around(&self.lists, far_end);
            self.search_across.get_or_init(|| search)
        })
    }

    /// An agent's name in the graph's file, or else its number.
    ///
    /// # Panics
    /// If there is no such agent.
    pub fn name(&self, agent: usize) -> Cow<'_, str> {
        self.names.as_ref().map_or_else(|| agent.to_string().into(), |names| names[agent].as_str().into())
    }
}

#[cfg(test)]
impl Graph {
    /// A graph that need not be connected.
    pub(super) fn assemble(agents: usize, edges: impl Iterator<Item = (u32, u32)>) -> Self {
        Self::from_lists(Lists::of_edges(agents, &edges.collect::<Vec<_>>()))
    }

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
    fn hops_are_counted_from_the_nearest_source() {
        let path = Graph::from_edges(8, &Vec::from_iter((0..7).map(|agent| (agent, agent + 1)))).unwrap();
        let hops = |sources: &[usize]| path.most_hops_from(|agent| sources.contains(&agent));
        assert_eq!([hops(&[0]), hops(&[0, 7]), hops(&[2, 5]), path.most_hops_from(|_| true)], [7, 3, 2, 0]);
    }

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
    fn levels_are_distances_from_the_far_corner() {
        let grid = crate::Topology::Grid.generate(10_000, 0).unwrap();
        assert_eq!(grid.search_across().count(), 199);
        assert!(
            grid.search_across().of_agents().into_iter().eq((0..10_000).map(|i| 198 - i / 100 - i % 100))
        );
    }

    #[test]
    fn a_search_on_many_threads_has_the_order_of_a_queue() {
        let graph = crate::Topology::Regular(6).generate(300_000, 0).unwrap();
        let (mut queue, mut is_seen) = (vec![0], vec![false; graph.agents()]);
        is_seen[0] = true;
        for at in 0..graph.agents() {
            let neighbours = graph.neighbours(queue[at] as usize).iter();
            queue.extend(neighbours.filter(|&&other| !std::mem::replace(&mut is_seen[other as usize], true)));
        }
        assert!(Levels::around(graph.lists(), 0).order == queue);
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
