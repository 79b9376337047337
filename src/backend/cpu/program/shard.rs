//! The agents of one task, and what they keep in lanes.

use std::ops::Range;

use super::minibatch::SampledRows;
use crate::backend::cpu::arena::Buffer;
use crate::backend::cpu::dense::write_lane;
use crate::backend::cpu::objective::Objectives;
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::sparse::SparseObjectives;
use crate::backend::cpu::transpose::from_lanes;
use crate::linalg::triangle;
use crate::method::program::ProgramSize;

/// The vectors of a group: its stored vectors, its agents' own coefficients, and any factor of dense rows.
pub(in crate::backend::cpu) fn group_len(size: ProgramSize, d: usize, is_sparse: bool) -> usize {
    size.stored_vectors * d
        + size.agent_coefficients
        + if size.solves > 0 && !is_sparse { triangle(d) } else { 0 }
}

/// What gradients are taken of.
pub(super) enum ShardRows<V: Vector> {
    Whole(Objectives<V>),
    /// With the rows in a minibatch.
    Sampled(SampledRows<V::Real>, u32),
    /// With the rows in a minibatch, if gradients come from minibatches.
    Sparse(SparseObjectives, Option<u32>),
}

pub(super) struct Shard<V: Vector> {
    pub agents: Range<usize>,
    pub rows: ShardRows<V>,
    /// Lanes without an agent hold anything.
    pub groups: Buffer<V>,
    pub group_len: usize,
}

impl<V: Vector> Shard<V> {
    /// These of each agent's stored numbers, one agent after another.
    pub fn read(&self, numbers: Range<usize>) -> Vec<V::Real> {
        let mut rows = vec![V::Real::from_f64(0.0); self.agents.len() * numbers.len()];
        for (group, rows) in
            self.groups.chunks_exact(self.group_len).zip(rows.chunks_mut(numbers.len() * V::LANES))
        {
            from_lanes(&group[numbers.clone()], rows);
        }
        rows
    }

    /// Overwrites the numbers from `first` on, for the agent at this `place` in the shard.
    pub fn write(&mut self, place: usize, first: usize, values: &[f64]) {
        write_lane(&mut self.groups[place / V::LANES * self.group_len + first..], place % V::LANES, values);
    }
}
