//! Collects edges between named nodes, and numbers the nodes in sorted order.

use std::collections::HashMap;

use rayon::slice::ParallelSliceMut;

use super::declared::Declared;
use super::numbered::Numbered;
use crate::Result;
use crate::io::number::node_name;
use crate::io::source::Origin;
use crate::io::text::quote;
use crate::limits::{MAX_AGENTS, MAX_EDGES, require_memory};

/// A node named by a plain integer below this is that integer, which spares nearly every large
/// file a hash table. Other nodes count up from here.
const NAMED: u32 = 1 << 31;
/// The edge, its ends while they are sorted, and its share of the graph.
const EDGE_BYTES: f64 = 24.0;
/// A short name in the hash table and in the graph.
const NAME_BYTES: f64 = 160.0;
/// The number of edges, or of nodes, at which memory is first looked at.
const FIRST_CHECK: usize = 1 << 20;
/// How deep the lists of a GML file, or the elements of an XML file, may nest.
pub(super) const MAX_NESTING: usize = 64;

/// What a file says of an edge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    OneWay,
    BothWays,
}

pub(super) struct Edges<'a> {
    origin: &'a Origin,
    /// Whether the graph is read as directed.
    is_directed: bool,
    /// Whether the file has said of an edge that it is one-way.
    has_arcs: bool,
    edges: Vec<(u32, u32)>,
    /// Nodes that the file names on their own, and that may have no edge.
    listed: Vec<u32>,
    declared: Declared,
    named: HashMap<String, u32>,
    next_check: usize,
}

impl<'a> Edges<'a> {
    pub fn new(origin: &'a Origin, is_directed: bool) -> Self {
        Self {
            origin,
            is_directed,
            has_arcs: false,
            edges: Vec::new(),
            listed: Vec::new(),
            declared: Declared::default(),
            named: HashMap::new(),
            next_check: FIRST_CHECK,
        }
    }

    pub fn is_directed(&self) -> bool {
        self.is_directed
    }

    pub fn add_node(&mut self, name: &str) -> Result<()> {
        let nodes = self.listed.len();
        if nodes >= FIRST_CHECK && nodes.is_power_of_two() {
            require_memory(2.0 * nodes as f64 * NAME_BYTES, &self.origin.name(), |_| {
                format!("{nodes} nodes would fit")
            })?;
        }
        if nodes == MAX_AGENTS {
            return Err(self
                .origin
                .too_large(None, format!("the graph is past the limit of {MAX_AGENTS} nodes")));
        }
        let node = self.node(name);
        self.listed.push(node);
        Ok(())
    }

    /// Adds a node of a file that lists each once. Labels name the agents if every node has one of its own.
    pub fn declare(&mut self, id: &str, label: Option<&str>, line: Option<u64>) -> Result<()> {
        if !self.declared.insert(id, label) {
            let message = format!("a second node has the id {}", quote(id));
            return Err(self.origin.fault_at_some(line, message));
        }
        self.add_node(id)
    }

    /// Adds an edge whose direction the file states.
    pub fn link(&mut self, (a, b): (u32, u32), direction: Direction) -> Result<()> {
        self.has_arcs |= direction == Direction::OneWay;
        self.push((a, b))?;
        if self.is_directed && direction == Direction::BothWays && a != b {
            self.push((b, a))
        } else {
            Ok(())
        }
    }

    pub fn link_named(&mut self, a: &str, b: &str, direction: Direction) -> Result<()> {
        let edge = (self.node(a), self.node(b));
        self.link(edge, direction)
    }

    /// For a file that may state the direction after its edges.
    pub fn declare_direction_of_all(&mut self, direction: Direction) -> Result<()> {
        std::mem::take(&mut self.edges).into_iter().try_for_each(|edge| self.link(edge, direction))
    }

    pub fn push_named(&mut self, a: &str, b: &str) -> Result<()> {
        let edge = (self.node(a), self.node(b));
        self.push(edge)
    }

    /// Takes nodes named by integers up to [`MAX_AGENTS`].
    pub fn push(&mut self, edge: (u32, u32)) -> Result<()> {
        let edges = self.edges.len();
        if edges == self.next_check {
            self.next_check += edges / 2;
            self.require_room(self.origin.extrapolate(edges))?;
        }
        if edges == MAX_EDGES || self.named.len() > MAX_AGENTS {
            let message = format!("the graph is past the limit of {MAX_AGENTS} nodes or {MAX_EDGES} edges");
            return Err(self.origin.too_large(None, message));
        }
        self.edges.push(edge);
        Ok(())
    }

    pub fn require_room(&self, edges: f64) -> Result<()> {
        let what = format!("{}, with about {edges:.0} edges,", self.origin.name());
        let bytes = edges * EDGE_BYTES + self.named.len() as f64 * NAME_BYTES;
        require_memory(bytes, &what, |share| format!("about {:.0} edges would fit", share * edges))
    }

    fn node(&mut self, name: &str) -> u32 {
        if let Some(number) = small_integer(name) {
            return number;
        }
        let name = node_name(name);
        small_integer(&name).or_else(|| self.named.get(name.as_ref()).copied()).unwrap_or_else(|| {
            let node = NAMED + self.named.len() as u32;
            self.named.insert(name.into_owned(), node);
            node
        })
    }

    pub fn number(self, notes: &mut Vec<String>) -> Result<Numbered> {
        if self.has_arcs && !self.is_directed {
            notes.push("the file's edges have a direction, which is dropped; `directed` keeps it".into());
        }
        let Self { mut edges, listed, declared, named, origin, .. } = self;
        let mut nodes: Vec<u32> = edges.iter().flat_map(|&(a, b)| [a, b]).collect();
        nodes.extend(listed);
        nodes.par_sort_unstable();
        nodes.dedup();
        nodes.shrink_to_fit();
        require_memory(nodes.len() as f64 * NAME_BYTES / 2.0, &origin.name(), |share| {
            format!("about {:.0} nodes would fit", share * nodes.len() as f64)
        })?;
        let place = |node: u32| {
            // Most files number their nodes without gaps.
            let guess = node - nodes[0];
            if nodes.get(guess as usize) == Some(&node) {
                guess
            } else {
                nodes.partition_point(|&it| it < node) as u32
            }
        };
        edges.iter_mut().for_each(|edge| *edge = (place(edge.0), place(edge.1)));

        let integers = nodes.len() - named.len();
        let mut names: Vec<String> = nodes[..integers].iter().map(u32::to_string).collect();
        names.resize(nodes.len(), String::new());
        named.into_iter().for_each(|(name, node)| names[integers + (node - NAMED) as usize] = name);
        let graph = Numbered { edges, names };
        let graph = if integers == nodes.len() { graph } else { graph.sorted() };
        Ok(match declared.labels(&graph.names, origin, notes)? {
            Some(names) => Numbered { names, ..graph }.sorted(),
            None => graph,
        })
    }
}

/// Only the shortest spelling, so that the name can be restored from the number.
fn small_integer(name: &str) -> Option<u32> {
    let shortest = name == "0" || name.starts_with(|first| matches!(first, '1'..='9'));
    name.parse().ok().filter(|&number| shortest && number < NAMED)
}
