//! What a method hands to a backend.

use super::druid::{DruidRound, Update};
use super::local::{LocalRecord, LocalRound};
use super::program::{ProgramRound, ProgramSize};
use crate::network::Messages;

/// What agents do in a round, in working coordinates. Each backend has a runner for each kind.
#[derive(Clone, Copy)]
pub(crate) enum Round<'a> {
    Druid(&'a DruidRound),
    Local(&'a LocalRound),
    Program(&'a ProgramRound),
}

impl<'a> Round<'a> {
    pub fn workload(self) -> Workload {
        match self {
            Self::Druid(druid) => Workload::Druid(druid.update),
            Self::Local(local) => Workload::Local { links_fail: local.record.links_fail },
            Self::Program(round) => Workload::Program(round.size),
        }
    }

    /// The rounds in which a matrix falls due to be sent to the neighbours.
    pub fn matrix_rounds(self) -> &'a [u32] {
        if let Self::Local(local) = self { local.revisions.all() } else { &[] }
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
    Local { links_fail: bool },
    Program(ProgramSize),
}

impl Workload {
    pub fn is_local(self) -> bool {
        matches!(self, Self::Local { .. })
    }

    /// Without the local penalty's matrices, which are not sent in every round.
    pub fn messages(self) -> Messages {
        match self {
            Self::Druid(_) | Self::Local { .. } => Messages::ONE_VECTOR,
            Self::Program(size) => size.messages,
        }
    }

    /// The most numbers that a neighbour reads of an agent at once.
    pub fn longest_message(self, d: usize) -> usize {
        match self {
            Self::Local { links_fail } => LocalRecord { dim: d, links_fail }.message_len(),
            _ => self.messages().widest.max(1) * d,
        }
    }

    /// The numbers in an agent's record of a checkpoint.
    pub fn record_len(self, d: usize) -> usize {
        match self {
            Self::Druid(update) => update.record_len(d),
            Self::Local { links_fail } => LocalRecord { dim: d, links_fail }.len(),
            Self::Program(size) => size.state_vectors * d,
        }
    }

    /// The rows from which each gradient comes, if not from all.
    pub fn batch(self) -> Option<u32> {
        if let Self::Program(size) = self { size.batch } else { None }
    }

    /// The gradients that an agent takes in its first `rounds`, if it is always awake.
    pub fn gradients_in(self, rounds: u32) -> f64 {
        match self {
            Self::Druid(_) | Self::Local { .. } => rounds.into(),
            Self::Program(size) => {
                f64::from(rounds) * size.gradients_written as f64 + f64::from(size.starts_at_gradient)
            }
        }
    }

    /// Whether agents solve with their Hessians.
    pub fn uses_hessians(self) -> bool {
        match self {
            Self::Druid(update) => update == Update::Newton,
            Self::Local { .. } => true,
            Self::Program(size) => size.solves > 0,
        }
    }

    /// Whether each agent keeps or builds a d × d matrix.
    pub fn has_matrices(self) -> bool {
        self.uses_hessians() || self == Self::Druid(Update::Bfgs)
    }
}
