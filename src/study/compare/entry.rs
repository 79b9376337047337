//! One contender with all its runs.

use super::contender::Contender;
use super::race::Run;

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub contender: Contender,
    /// The contender's name, or its program's.
    pub method: String,
    /// Whether agents slept under the dual rule as the paper prints it.
    pub printed_rule: bool,
    pub runs: Vec<Run>,
}

impl Entry {
    pub fn name(&self) -> String {
        format!("{}{}", self.method, if self.printed_rule { " (printed rule)" } else { "" })
    }
}
