//! The parts of a job that a front end holds already, and that options would otherwise name as files.

use crate::Dataset;
use crate::io::EdgeList;

/// The command line has none of them.
#[derive(Clone, Default)]
pub struct InMemory {
    pub data: Option<Dataset>,
    /// The name of what the data predicts.
    pub target: Option<String>,
    pub test: Option<Dataset>,
    /// Each row's value in the column that `partition=column:NAME` names.
    pub owners: Option<Vec<String>>,
    /// How many rows each agent holds, if the data is one agent's rows after another's.
    pub rows_of_agents: Option<Vec<usize>>,
    pub graph: Option<EdgeList>,
    /// The probability that each agent wakes in a round.
    pub rates: Option<Vec<f64>>,
}
