//! What a method hands to a backend.

use super::druid::{DruidRound, Update};
use super::program::{ProgramRound, ProgramSize};
use crate::network::Messages;

/// What agents do in a round, in working coordinates. Each backend has a runner for either kind.
#[derive(Clone, Copy)]
pub(crate) enum Round<'a> {
    Druid(&'a DruidRound),
    Program(&'a ProgramRound),
}

impl Round<'_> {
    pub fn workload(self) -> Workload {
        match self {
            Self::Druid(druid) => Workload::Druid(druid.update),
            Self::Program(round) => Workload::Program(round.size),
        }
    }

    /// See [`DruidRound::rough_hessians`].
    pub fn allows_rough_hessians(self) -> bool {
        matches!(self, Self::Druid(druid) if druid.rough_hessians)
    }
}

/// As much of a round as its memory and time depend on. It is known before there is any data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Workload {
    Druid(Update),
    Program(ProgramSize),
}

impl Workload {
    pub fn messages(self) -> Messages {
        match self {
            Self::Druid(_) => Messages { exchanges: 1, vectors: 1, widest: 1 },
            Self::Program(size) => size.messages,
        }
    }

    /// The numbers in an agent's record of a checkpoint.
    pub fn record_len(self, d: usize) -> usize {
        match self {
            Self::Druid(update) => update.record_len(d),
            Self::Program(size) => size.state_vectors * d,
        }
    }

    /// Whether agents solve with their Hessians.
    pub fn uses_hessians(self) -> bool {
        match self {
            Self::Druid(update) => update == Update::Newton,
            Self::Program(size) => size.solves > 0,
        }
    }

    /// Whether each agent keeps or builds a d × d matrix.
    pub fn has_matrices(self) -> bool {
        self.uses_hessians() || self == Self::Druid(Update::Bfgs)
    }
}
