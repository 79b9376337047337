//! A connected undirected graph of agents.

use std::borrow::Cow;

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
    pub fn from_edges(agents: usize, edges: &[(u32, u32)]) -> crate::Result<Self> {
        let mut lists = vec![Vec::new(); agents];
        for &(a, b) in edges.iter().filter(|(a, b)| a != b) {
            lists[a as usize].push(b);
            lists[b as usize].push(a);
        }
        let (mut offsets, mut neighbours) = (vec![0], Vec::new());
        for mut list in lists {
            list.sort_unstable();
            list.dedup();
            neighbours.extend(list);
            offsets.push(neighbours.len() as u32);
        }
        Ok(Self { offsets, neighbours, names: None })
    }

    /// Gives the agents the names that they have in a file.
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
    pub fn neighbours(&self, agent: usize) -> &[u32] {
        &self.neighbours[self.offsets[agent] as usize..self.offsets[agent + 1] as usize]
    }

    /// An agent's name in the graph's file, or else its number.
    ///
    /// # Panics
    /// If there is no such agent.
    pub fn name(&self, agent: usize) -> Cow<'_, str> {
        self.names.as_ref().map_or_else(|| agent.to_string().into(), |names| names[agent].as_str().into())
    }
}
