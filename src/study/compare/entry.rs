//! One contender with all its runs.

use super::contender::Contender;
use super::race::Run;
use super::whole_network::WholeNetwork;

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub contender: Contender,
    /// The contender's name, or its program's.
    pub method: String,
    /// Whether agents slept under the dual rule as the paper prints it.
    pub printed_rule: bool,
    /// Never empty.
    pub runs: Vec<Run>,
}

impl Entry {
    pub fn whole_network(&self) -> WholeNetwork {
        match self.runs[0].whole_network {
            WholeNetwork::Never if self.contender.trials > 1 => WholeNetwork::AtStart,
            of_run => of_run,
        }
    }

    pub fn name(&self) -> String {
        format!("{}{}", self.method, if self.printed_rule { " (printed rule)" } else { "" })
    }
}
