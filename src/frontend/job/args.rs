//! The options that describe a problem and its network.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::io::{GraphFormat, GraphReader};
use crate::{Error, Loss, Partition, Regularizer, Result, Synthetic};

use crate::frontend::table_args::TableArgs;

#[derive(clap::Args, Clone)]
pub struct JobArgs {
    /// LIBSVM, a table, .xlsx, .npy or sparse .npz, packed or not; - is standard input [default: synthetic data]
    pub(super) data: Option<PathBuf>,
    /// Held-out rows to score the result on, read like the data
    #[arg(long, value_name = "FILE", help_heading = "Problem")]
    pub(super) test: Option<PathBuf>,
    /// Seeded data with R rows an agent and D features [default: 50x10]
    #[arg(long, value_name = "RxD", conflicts_with = "data", help_heading = "Problem")]
    pub(super) synthetic: Option<Synthetic>,
    /// squares, logistic, huber:δ or poisson [default: logistic for a target of two values, else squares]
    #[arg(long, help_heading = "Problem")]
    pub(super) loss: Option<Loss>,
    /// none, l1:γ, ridge:γ, elastic-net:γ1,γ2, nonneg or box:LO,HI
    #[arg(long, default_value_t, help_heading = "Problem")]
    pub reg: Regularizer,
    /// Fit an intercept, which is not penalised
    #[arg(long, help_heading = "Problem")]
    pub(super) intercept: bool,
    /// Penalise the coefficients of scaled columns; results stay in the file's units
    #[arg(long, help_heading = "Problem")]
    pub(super) standardize: bool,
    /// The number of agents [default: 20, or as many as the graph file or the owner column has]
    #[arg(long, value_name = "M", help_heading = "Network")]
    pub(super) agents: Option<usize>,
    /// regular:K, erdos-renyi:P, geometric:R, small-world, scale-free, ring, path, grid, star, complete,
    /// exponential, or a file [default: regular:4]
    #[arg(long, value_name = "SPEC|FILE", help_heading = "Network")]
    pub(super) graph: Option<PathBuf>,
    /// Messages go one way: from a to b on a graph file's line `a b`, or forwards on ring and exponential
    #[arg(long, help_heading = "Network")]
    pub(super) directed: bool,
    /// Keep only the largest connected part of a graph file; with `directed`, the largest strongly connected one
    #[arg(long, help_heading = "Network")]
    largest_component: bool,
    /// edges, matrix, matrix-market, gml, graphml, gexf, pajek or sif [default: found from the content]
    #[arg(long, value_name = "NAME", help_heading = "Network")]
    graph_format: Option<GraphFormat>,
    /// The columns of an edge list that hold the source and the target, by name or by number from 1
    #[arg(long, value_name = "A,B", value_parser = two_columns, help_heading = "Network")]
    edge_columns: Option<(String, String)>,
    /// How rows are dealt to agents: contiguous, shuffled, sorted, dirichlet:α or column:NAME
    #[arg(long, default_value = "contiguous", help_heading = "Network")]
    pub(super) partition: Dealing,
    /// The same seed gives the same data, graph and schedule on any machine
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Network")]
    pub seed: u64,
    #[command(flatten)]
    pub(super) table: TableArgs,
}

impl JobArgs {
    pub(super) fn graph_reader(&self) -> GraphReader {
        let mut reader = GraphReader::new().largest_component(self.largest_component).directed(self.directed);
        if let Some(format) = self.graph_format {
            reader = reader.format(format);
        }
        if let Some((source, target)) = &self.edge_columns {
            reader = reader.edge_columns(source, target);
        }
        reader
    }

    /// Refuses the options that only a graph file has a use for.
    pub(super) fn refuse_graph_file_options(&self, is_in_memory: bool) -> Result<()> {
        let cause = if self.largest_component && !is_in_memory {
            "`largest_component` needs a graph file; generated graphs are connected"
        } else if self.graph_format.is_some() {
            "`graph_format` needs a graph file"
        } else if self.edge_columns.is_some() {
            "`edge_columns` needs a graph file"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause.into()))
    }
}

fn two_columns(text: &str) -> Result<(String, String)> {
    match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
        [source, target] if !source.is_empty() && !target.is_empty() => Ok((source.into(), target.into())),
        _ => Err(Error::Invalid("give two columns, as in 2,3 or from,to".into())),
    }
}

#[derive(Clone)]
pub(super) enum Dealing {
    Rule(Partition),
    Column(String),
}

impl FromStr for Dealing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.strip_prefix("column:") {
            Some(name) => Ok(Self::Column(name.into())),
            None if text.starts_with("dirichlet:") => text.parse().map(Self::Rule),
            None => text
                .parse()
                .map(Self::Rule)
                .map_err(|error| Error::Invalid(format!("{error}; for owners, column:NAME"))),
        }
    }
}

pub(super) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}
