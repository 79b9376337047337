//! Collects edges between named nodes, and numbers the nodes in sorted order.

use std::collections::HashMap;

use rayon::slice::ParallelSliceMut;

use crate::Result;
use crate::io::number::node_name;
use crate::io::source::Origin;
use crate::limits::{MAX_AGENTS, MAX_EDGES, require_memory};

/// A node named by a plain integer below this is that integer, which spares nearly every large
/// file a hash table. Other nodes count up from here.
const NAMED: u32 = 1 << 31;
/// The edge, its ends while they are sorted, and its share of the graph.
const EDGE_BYTES: f64 = 24.0;
/// A short name in the hash table and in the graph.
const NAME_BYTES: f64 = 160.0;

pub(super) struct Edges<'a> {
    origin: &'a Origin,
    edges: Vec<(u32, u32)>,
    named: HashMap<String, u32>,
    next_check: usize,
}

/// Edges between the nodes 0, 1, … in the file's order, with loops and repeats.
pub(super) struct Numbered {
    pub edges: Vec<(u32, u32)>,
    pub names: Vec<String>,
}

impl<'a> Edges<'a> {
    pub fn new(origin: &'a Origin) -> Self {
        Self { origin, edges: Vec::new(), named: HashMap::new(), next_check: 1 << 20 }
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

    pub fn number(self) -> Result<Numbered> {
        let Self { mut edges, named, origin, .. } = self;
        let mut nodes: Vec<u32> = edges.iter().flat_map(|&(a, b)| [a, b]).collect();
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
        Ok(if integers == nodes.len() { graph } else { graph.sorted() })
    }
}

/// Only the shortest spelling, so that the name can be restored from the number.
fn small_integer(name: &str) -> Option<u32> {
    let shortest = name == "0" || name.starts_with(|first| matches!(first, '1'..='9'));
    name.parse().ok().filter(|&number| shortest && number < NAMED)
}

impl Numbered {
    /// Where all names are integers, `07` and `7` are one node.
    fn sorted(mut self) -> Self {
        let values: Option<Vec<i128>> = self.names.iter().map(|name| name.parse().ok()).collect();
        let compare = |a: usize, b: usize| match &values {
            Some(values) => values[a].cmp(&values[b]),
            None => self.names[a].cmp(&self.names[b]),
        };
        let mut order: Vec<usize> = (0..self.names.len()).collect();
        order.sort_by(|&a, &b| compare(a, b));
        let (mut place, mut firsts) = (vec![0; order.len()], Vec::new());
        for same in order.chunk_by(|&a, &b| compare(a, b).is_eq()) {
            same.iter().for_each(|&node| place[node] = firsts.len() as u32);
            firsts.push(same[0]);
        }
        self.edges.iter_mut().for_each(|(a, b)| (*a, *b) = (place[*a as usize], place[*b as usize]));
        self.names = firsts.into_iter().map(|node| std::mem::take(&mut self.names[node])).collect();
        self
    }

    /// Keeps these nodes, and the edges among them.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let (mut place, mut kept) = (Vec::with_capacity(self.names.len()), 0);
        self.names.retain(|_| {
            let keep = keep(place.len());
            place.push(kept);
            kept += u32::from(keep);
            keep
        });
        self.edges.retain(|&(a, b)| keep(a as usize) && keep(b as usize));
        self.edges.iter_mut().for_each(|(a, b)| (*a, *b) = (place[*a as usize], place[*b as usize]));
    }

    /// Whether the first edge could as well be a line that counts the nodes and the edges.
    pub fn starts_with_its_size(&self) -> bool {
        let value = |node: u32| self.names[node as usize].parse::<usize>().ok();
        let (nodes, edges) = (value(self.edges[0].0), value(self.edges[0].1));
        let others = self.names.len().saturating_sub(2).max(2)..=self.names.len();
        edges == Some(self.edges.len() - 1) && nodes.is_some_and(|nodes| others.contains(&nodes))
    }
}
