//! Graph files.

mod edge_list;
mod edges;
mod form;
mod matrix_market;

use std::path::Path;

pub(super) use edge_list::{find_delimiter, is_comment};

use self::edges::{Edges, Numbered};
use super::number::is_missing;
use super::source::{self, Origin};
use super::text::{count, quote};
use crate::network::{components, strong_components};
use crate::{Graph, Result};

/// Reads edge lists (SNAP, KONECT, CSV) and Matrix Market files, compressed or not.
///
/// Edges lose their weight, and their direction unless the reader is [directed](Self::directed). Nodes become agents in
/// the order of their names, which is numeric if all are integers.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct GraphReader {
    largest_component: bool,
    directed: bool,
}

/// What a graph file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphFile {
    /// The graph, whose agents have the nodes' names.
    pub graph: Graph,
    /// What the reader decided or left out, one line each, for the user to see.
    pub notes: Vec<String>,
}

impl GraphReader {
    /// A reader that refuses a graph that is not connected.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to keep only the largest component; of equals, the one with the first node.
    pub fn largest_component(mut self, largest_component: bool) -> Self {
        self.largest_component = largest_component;
        self
    }

    /// Whether a line `a b` means that a sends to b. The graph, or the component that is kept, must then be strongly
    /// connected. A matrix's entry (a, b) means the same, and both arcs if the file says that it is symmetric.
    pub fn directed(mut self, directed: bool) -> Self {
        self.directed = directed;
        self
    }

    /// Reads the file at `path`, or standard input for `-`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<GraphFile> {
        let (origin, mut lines) = source::open_text(path.as_ref(), "a graph")?;
        let (mut edges, mut notes) = (Edges::new(&origin), Vec::new());
        let stated = if matrix_market::recognize(lines.head()?) {
            matrix_market::read(&mut lines, &mut edges, &mut notes, self.directed)?
        } else {
            edge_list::read(&mut lines, &mut edges, &mut notes, self.directed)?;
            0
        };
        notes.extend(lines.note());
        let mut graph = edges.number()?;
        if graph.names.is_empty() {
            return Err(origin.fault("the file has no edges"));
        }
        notes.extend(strays(&graph.names, &origin)?);
        if stated == 0 && graph.starts_with_its_size() {
            notes.push(
                "the first line is read as an edge; if it counts the nodes and edges, put # before it".into(),
            );
        }
        let loops = graph.edges.iter().filter(|(a, b)| a == b).count();
        if loops > 0 {
            notes.push(format!("dropped {}", count(loops, "self-loop")));
        }
        let unlisted = stated.saturating_sub(graph.names.len());
        notes.extend(self.connect(&mut graph, unlisted, &origin)?);
        let build = if self.directed { Graph::from_arcs } else { Graph::from_edges };
        Ok(GraphFile { graph: build(graph.names.len(), &graph.edges)?.with_names(graph.names), notes })
    }

    /// Cuts the graph down to its largest component, or refuses it. `unlisted` more nodes have no edge.
    fn connect(&self, graph: &mut Numbered, unlisted: usize, origin: &Origin) -> Result<Option<String>> {
        let (found, connected) = match self.directed {
            true => (strong_components(graph.names.len(), &graph.edges), "strongly connected"),
            false => (components(graph.names.len(), &graph.edges), "connected"),
        };
        let parts = match (found.sizes.len(), unlisted) {
            (1, 0) => return Ok(None),
            (_, 0) => found.describe(),
            (1, _) => format!(
                "a component of {} and {} with no edge",
                count(found.sizes[0], "agent"),
                count(unlisted, "node")
            ),
            _ => format!("{}, and {} with no edge", found.describe(), count(unlisted, "node")),
        };
        if self.directed && found.sizes[0] == 1 && found.sizes.len() > 1 {
            return Err(origin.fault(format!(
                "the graph is not strongly connected: no arc lies on a cycle, so it has {parts}; if each line is an edge \
                 both ways, leave out --directed"
            )));
        }
        if !self.largest_component {
            let (a, _) = graph.edges[0];
            let is_apart = found.sizes[1..] == [2] && found.of[a as usize] == 1;
            let is_word = graph.names[a as usize].starts_with(char::is_alphabetic);
            let hint =
                if is_apart && is_word { "if the first line is a header, put # before it; " } else { "" };
            let message = format!(
                "the graph is not {connected}: it has {parts}; {hint}--largest-component keeps the largest"
            );
            return Err(origin.fault(message));
        }
        graph.retain(|node| found.of[node] == 0);
        let kind = if self.directed { "strongly connected " } else { "" };
        Ok(Some(format!("kept the largest {kind}component; the graph has {parts}")))
    }
}

/// A name among mostly numbered nodes is more likely a bad cell than a node.
fn strays(names: &[String], origin: &Origin) -> Result<Option<String>> {
    let words = || names.iter().filter(|name| name.parse::<i128>().is_err());
    let Some(word) = words().next().filter(|_| 2 * words().count() < names.len()) else { return Ok(None) };
    if let Some(missing) = words().find(|name| is_missing(name)) {
        return Err(
            origin.fault(format!("the nodes are numbered, but an edge has {} for one", quote(missing)))
        );
    }
    Ok(Some(format!("the node {} is no integer, unlike most, so the nodes are sorted as text", quote(word))))
}
