//! The agents of one task, and what all tasks share.

use std::ops::Range;
use std::sync::Arc;

use crate::backend::cpu::arena::{Arena, Buffer};
use crate::backend::cpu::objective::{Objectives, Source};
use crate::backend::cpu::simd::{Real, Vector};
use crate::linalg::triangle;
use crate::method::local::{LocalRecord, LocalRound};
use crate::network::{Part, Schedule};
use crate::problem::Loss;

/// What is the same for all agents and rounds.
pub(super) struct Rules {
    pub local: LocalRound,
    pub record: LocalRecord,
    pub loss: Loss,
    pub part: Arc<Part>,
    pub schedule: Schedule,
    /// See [`LocalRound::safe_squared_steps`].
    pub safe_squared_steps: Vec<f64>,
}

impl Rules {
    /// At least 1.
    pub fn degree(&self, agent: usize) -> f64 {
        self.part.neighbours(agent).len().max(1) as f64
    }

    /// Whether any Pᵢ or Sᵢ can change in this round. Sleep and failed links both delay a revision past the round in
    /// which it falls due.
    pub fn may_revise(&self, round: u32) -> bool {
        !self.schedule.is_synchronous() || self.local.revisions.latest(round) == round
    }
}

/// The vectors in which a group keeps a [`Factor`](super::active_set::Factor) from round to round. Only under
/// squares does its matrix stay the same.
pub(in crate::backend::cpu) fn kept_factor_len(d: usize, quadratic: bool) -> usize {
    if quadratic { d + triangle(d) } else { 0 }
}

pub(super) struct Shard<V: Vector> {
    pub agents: Range<usize>,
    pub objectives: Objectives<V>,
    /// The private part of one agent's record after another's.
    pub private: Buffer<V::Real>,
    /// For each group, if there are any.
    pub kept_factors: Buffer<V>,
    /// Whether those are of the matrices that the next step has.
    pub factors_are_current: bool,
    /// The steps that have stopped short of their exact result.
    pub inexact_steps: u64,
}

impl<V: Vector> Shard<V> {
    /// With all state at zero.
    pub fn new(source: &Source<'_, V>, arena: &Arena, record: LocalRecord, agents: Range<usize>) -> Self {
        let mut objectives = Objectives::new(source.zero, &source.layout, arena, agents.clone());
        objectives.read(source, agents.clone(), &|_| source.zero);
        let kept = agents.len().div_ceil(V::LANES) * kept_factor_len(record.dim, source.layout.quadratic);
        Self {
            objectives,
            private: arena.filled(V::Real::from_f64(0.0), agents.len() * record.private_len()),
            kept_factors: arena.filled(source.zero, kept),
            factors_are_current: false,
            inexact_steps: 0,
            agents,
        }
    }
}
