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

    /// Such as `, bits:4, batch 8`.
    pub fn options(&self) -> String {
        let parameters = &self.runs[0].parameters;
        let options = [
            parameters.compress.map(|compression| format!(", {compression}")),
            parameters.batch.map(|batch| format!(", batch {batch}")),
            parameters.step_decay.map(|decay| format!(", decay {decay}")),
        ];
        options.into_iter().flatten().collect()
    }

    pub fn name(&self) -> String {
        format!("{}{}", self.method, if self.printed_rule { " (printed rule)" } else { "" })
    }
}
