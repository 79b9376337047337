//! How a graph file is to be read, as the user says it.

named_enum! {
    /// The form of a graph file.
    pub enum GraphFormat ("graph format") {
        /// One edge a line.
        Edges = "edges",
        /// A square adjacency, mixing or Laplacian matrix, as text or .npy.
        Matrix = "matrix",
        /// Matrix Market, in coordinate form.
        MatrixMarket = "matrix-market",
        /// The Graph Modelling Language.
        Gml = "gml",
        /// GraphML.
        Graphml = "graphml",
        /// Gephi's GEXF.
        Gexf = "gexf",
        /// Pajek's .net.
        Pajek = "pajek",
        /// Cytoscape's lines of a node, a relation and any number of nodes.
        Sif = "sif",
    }
}

/// Reads edge lists (SNAP, KONECT, CSV), square matrices, Matrix Market, GML, GraphML, GEXF, Pajek and SIF files,
/// compressed or not.
///
/// Edges lose their weight, and their direction unless the reader is [directed](Self::directed). Nodes become agents in
/// the order of their names, which is numeric if all are integers.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct GraphReader {
    pub(super) largest_component: bool,
    pub(super) directed: bool,
    pub(super) format: Option<GraphFormat>,
    pub(super) edge_columns: Option<[String; 2]>,
}

impl GraphReader {
    /// A reader that finds the format from the content, and refuses a graph that is not connected.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to keep only the largest component; of equals, the one with the first node.
    pub fn largest_component(self, largest_component: bool) -> Self {
        Self { largest_component, ..self }
    }

    /// Whether a line `a b`, or a matrix's entry (a, b), means that a sends to b. An edge that the file declares
    /// undirected or symmetric is then both arcs. The graph, or the component that is kept, must be strongly connected.
    pub fn directed(self, directed: bool) -> Self {
        Self { directed, ..self }
    }

    /// The file's form. Node names are then taken as they are, even if they look misread.
    pub fn format(self, format: GraphFormat) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Reads an edge list with its ends in these columns, each given by its name or by its number from 1.
    pub fn edge_columns(self, source: impl Into<String>, target: impl Into<String>) -> Self {
        Self { edge_columns: Some([source.into(), target.into()]), ..self }
    }
}
