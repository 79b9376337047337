//! The agents' state in the one form that all backends share, and as a checkpoint's records.

use super::druid::{Anchors, DruidState};
use super::round::Workload;
use crate::{Error, Result};

/// Everything that the next round depends on, for the owned agents: in f64 and working coordinates, one
/// agent after another by local index.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum State {
    Druid(DruidState),
    /// A program's state vectors in their order, or the local penalty's [record](super::local::LocalRecord).
    Records(Vec<f64>),
}

impl State {
    pub fn is_finite(&self) -> bool {
        self.parts().into_iter().flatten().all(|number| number.is_finite())
    }

    pub fn bytes(&self) -> usize {
        self.parts().into_iter().map(size_of_val).sum()
    }

    fn parts(&self) -> Vec<&[f64]> {
        match self {
            Self::Druid(DruidState { x, phi, gap, theta, lambda, memory }) => {
                vec![x, phi, gap, theta, lambda, memory]
            }
            Self::Records(records) => vec![records],
        }
    }

    pub fn of_druid(&self) -> Result<&DruidState> {
        if let Self::Druid(state) = self { Ok(state) } else { Err(Self::misfit()) }
    }

    #[cfg(test)]
    pub fn into_druid(self) -> DruidState {
        if let Self::Druid(state) = self { state } else { panic!("the state is not DRUID's") }
    }

    /// The records, which must hold `len` numbers in all.
    pub fn records(&self, len: usize) -> Result<&[f64]> {
        match self {
            Self::Records(records) if records.len() == len => Ok(records),
            _ => Err(Self::misfit()),
        }
    }

    pub fn misfit() -> Error {
        Error::invalid("the state belongs to another job")
    }
}

/// The sizes of a rank's [`State`].
#[derive(Clone, Copy)]
pub(crate) struct StateLayout {
    pub workload: Workload,
    pub anchors: Anchors,
    pub agents: usize,
    pub dim: usize,
}

impl StateLayout {
    pub fn record_len(self) -> usize {
        self.workload.record_len(self.dim)
    }

    pub fn zeros(self) -> State {
        match self.workload {
            Workload::Druid(update) => {
                State::Druid(DruidState::zeros(update, self.anchors, self.agents, self.dim))
            }
            Workload::Local { .. } | Workload::Program(_) => {
                State::Records(vec![0.0; self.agents * self.record_len()])
            }
        }
    }

    pub fn append_record(self, state: &State, agent: usize, record: &mut Vec<f64>) {
        match state {
            State::Druid(state) => state.append_record(agent, self.anchors, self.dim, record),
            State::Records(records) => {
                record.extend(&records[agent * self.record_len()..][..self.record_len()])
            }
        }
    }

    pub fn set_record(self, state: &mut State, agent: usize, record: &[f64]) {
        match state {
            State::Druid(state) => state.set_record(agent, self.anchors, self.dim, record),
            State::Records(records) => {
                records[agent * record.len()..][..record.len()].copy_from_slice(record)
            }
        }
    }
}
