//! Graph files.

mod declared;
mod edges;
mod fields;
mod gml;
mod list;
mod matrix;
mod matrix_market;
mod names;
mod numbered;
mod options;
mod pajek;
mod xml;

use std::path::Path;

use self::edges::Edges;
use self::fields::Sample;
pub(super) use self::fields::{find_delimiter, is_comment};
use self::numbered::Numbered;
pub use self::options::{GraphFormat, GraphReader};
use super::record::Delimiter;
use super::source::{self, Content, Lines, Origin};
use super::text::count;
use crate::network::{components, strong_components};
use crate::{Error, Graph, Result};

/// What a graph file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphFile {
    /// The graph, whose agents have the nodes' names.
    pub graph: Graph,
    /// What the reader decided or left out, one line each, for the user to see.
    pub notes: Vec<String>,
}

/// A graph that a front end holds in memory.
#[cfg(feature = "cli")]
#[derive(Clone)]
pub(crate) struct EdgeList {
    /// The nodes, in the order of the agents.
    pub names: Vec<String>,
    /// Pairs of places in `names`.
    pub edges: Vec<(u32, u32)>,
    /// What was left out in making the list.
    pub notes: Vec<String>,
}

/// What is left to check once a file has been read.
enum Found {
    /// Its names may show that it was misread.
    EdgeList,
    /// It states this number of nodes, and does not name those without an edge.
    Counted(usize),
    /// It names all its nodes.
    Complete,
}

impl GraphReader {
    /// Reads the file at `path`, or standard input for `-`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<GraphFile> {
        if let Some(format) =
            self.format.filter(|&it| it != GraphFormat::Edges && self.edge_columns.is_some())
        {
            return Err(Error::invalid(format!("`edge_columns` does not apply to `graph_format={format}`")));
        }
        let (origin, content) = source::open(path.as_ref(), None)?;
        let (mut edges, mut notes) = (Edges::new(&origin, self.directed), Vec::new());
        let found = self.read_content(content, &origin, &mut edges, &mut notes)?;
        let graph = edges.number(&mut notes)?;
        if graph.edges.is_empty() {
            return Err(origin.fault("the file has no edges"));
        }
        if matches!(found, Found::EdgeList) {
            if self.format.is_none() && self.edge_columns.is_none() {
                names::refuse_misread(&graph.names, &origin)?;
            }
            notes.extend(names::strays(&graph.names, &origin)?);
            if graph.starts_with_its_size() {
                notes.push(
                    "the first line is read as an edge; if it counts the nodes and edges, put # before it"
                        .into(),
                );
            }
        }
        let unlisted =
            if let Found::Counted(nodes) = found { nodes.saturating_sub(graph.names.len()) } else { 0 };
        self.finish(graph, unlisted, notes, Some(&origin))
    }

    /// Treats a graph that is in memory as one that has been read. The caller answers for the edges' range.
    #[cfg(feature = "cli")]
    pub(crate) fn assemble(&self, EdgeList { names, edges, notes }: EdgeList) -> Result<GraphFile> {
        crate::limits::check_agents(names.len())?;
        self.finish(Numbered { edges, names }, 0, notes, None)
    }

    /// `unlisted` more nodes have no edge.
    fn finish(
        &self,
        mut graph: Numbered,
        unlisted: usize,
        mut notes: Vec<String>,
        file: Option<&Origin>,
    ) -> Result<GraphFile> {
        let loops = graph.edges.iter().filter(|(a, b)| a == b).count();
        if loops > 0 {
            notes.push(format!("dropped {}", count(loops, "self-loop")));
        }
        notes.extend(self.connect(&mut graph, unlisted, file)?);
        let build = if self.directed { Graph::from_arcs } else { Graph::from_edges };
        Ok(GraphFile { graph: build(graph.names.len(), &graph.edges)?.with_names(graph.names), notes })
    }

    fn read_content(
        &self,
        content: Content,
        origin: &Origin,
        edges: &mut Edges,
        notes: &mut Vec<String>,
    ) -> Result<Found> {
        match content {
            Content::Text(mut lines) => {
                let found = self.read_text(&mut lines, origin, edges, notes)?;
                notes.extend(lines.note());
                return Ok(found);
            }
            Content::Xml(bytes) => {
                self.require_format("XML", &[GraphFormat::Graphml, GraphFormat::Gexf], origin)?;
                xml::read(bytes, self.format, origin, edges)?;
            }
            Content::Npy(bytes) => {
                self.require_format("a NumPy array", &[GraphFormat::Matrix], origin)?;
                matrix::read_npy(bytes, origin, edges, notes)?;
            }
            Content::Workbook(_) => return Err(origin.fault("a graph cannot be a workbook; save it as CSV")),
            Content::SparseMatrix(_) => {
                return Err(origin.fault("a graph cannot be a sparse .npz; save it with scipy.io.mmwrite"));
            }
        }
        Ok(Found::Complete)
    }

    fn read_text(
        &self,
        lines: &mut Lines,
        origin: &Origin,
        edges: &mut Edges,
        notes: &mut Vec<String>,
    ) -> Result<Found> {
        let head = lines.head()?;
        let recognized = [
            (GraphFormat::MatrixMarket, matrix_market::recognize(head)),
            (GraphFormat::Pajek, pajek::recognize(head)),
            (GraphFormat::Gml, gml::recognize(head)),
        ];
        let recognized = recognized.into_iter().find_map(|(format, is_it)| is_it.then_some(format));
        if let Some(format) = recognized {
            self.require_format(&format.to_string(), &[format], origin)?;
        }
        match self.format.or(recognized) {
            Some(GraphFormat::MatrixMarket) => matrix_market::read(lines, edges, notes).map(Found::Counted),
            Some(GraphFormat::Pajek) => pajek::read(lines, edges, notes).map(Found::Counted),
            Some(GraphFormat::Gml) => gml::read(lines, edges).map(|()| Found::Complete),
            Some(format @ (GraphFormat::Graphml | GraphFormat::Gexf)) => {
                Err(origin.fault(format!("this is not XML, but `graph_format` says {format}")))
            }
            Some(GraphFormat::Edges | GraphFormat::Sif | GraphFormat::Matrix) | None => {
                self.read_fields(lines, origin, edges, notes)
            }
        }
    }

    /// Reads a text of delimited fields as a matrix if it is one, and else as a list.
    fn read_fields(
        &self,
        lines: &mut Lines,
        origin: &Origin,
        edges: &mut Edges,
        notes: &mut Vec<String>,
    ) -> Result<Found> {
        let sample = Sample::take(lines, None)?;
        let is_stated = self.format == Some(GraphFormat::Matrix);
        if is_stated || (self.format.is_none() && self.edge_columns.is_none()) {
            // The commas of `0,5 0,5` are decimal marks.
            let spaced =
                (sample.delimiter == Delimiter::Comma).then(|| Sample::take(lines, Some(Delimiter::Space)));
            let spaced = spaced.transpose()?.filter(|spaced| spaced.rows.iter().all(|row| row.is_numbers()));
            let sample = spaced.as_ref().unwrap_or(&sample);
            if let Some(layout) = matrix::find_layout(sample, is_stated, origin)? {
                return matrix::read_text(lines, sample, &layout, edges, notes).map(|()| Found::Complete);
            }
        }
        if is_stated {
            return Err(origin.fault("the file has no rows of a matrix"));
        }
        list::read(lines, &sample, self, edges, notes).map(|()| Found::EdgeList)
    }

    /// An option that does not fit means that the file is not what the user thinks it is.
    fn require_format(&self, what: &str, fitting: &[GraphFormat], origin: &Origin) -> Result<()> {
        match self.format.filter(|stated| !fitting.contains(stated)) {
            Some(stated) => Err(origin.fault(format!("this is {what}, but `graph_format` says {stated}"))),
            None if self.edge_columns.is_some() => {
                Err(origin.fault(format!("`edge_columns` does not apply to {what}")))
            }
            None => Ok(()),
        }
    }

    /// Cuts the graph down to its largest component, or refuses it.
    fn connect(
        &self,
        graph: &mut Numbered,
        unlisted: usize,
        file: Option<&Origin>,
    ) -> Result<Option<String>> {
        let fault = |message: String| match file {
            Some(origin) => origin.fault(message),
            None => Error::Invalid(message),
        };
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
            let arc = if file.is_some() { "line" } else { "arc" };
            return Err(fault(format!(
                "the graph is not strongly connected: no arc lies on a cycle, so it has {parts}; if each {arc} is an edge \
                 both ways, leave out `directed`"
            )));
        }
        if !self.largest_component {
            let may_be_header = |&(a, _): &(u32, u32)| {
                let is_apart = found.sizes[1..] == [2] && found.of[a as usize] == 1;
                is_apart && graph.names[a as usize].starts_with(char::is_alphabetic)
            };
            let hint = match file.and(graph.edges.first()).is_some_and(may_be_header) {
                true => "if the first line is a header, put # before it; ",
                false => "",
            };
            let message = format!(
                "the graph is not {connected}: it has {parts}; {hint}`largest_component` keeps the largest"
            );
            return Err(fault(message));
        }
        graph.retain(|node| found.of[node] == 0);
        let kind = if self.directed { "strongly connected " } else { "" };
        Ok(Some(format!("kept the largest {kind}component; the graph has {parts}")))
    }
}
