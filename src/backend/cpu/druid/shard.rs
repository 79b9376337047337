//! The agents of one task, and their state in lanes.

use std::ops::Range;

use super::secant;
use crate::backend::Job;
use crate::backend::cpu::arena::{Arena, Buffer};
use crate::backend::cpu::dense::{read_lane, shared_product, write_lane};
use crate::backend::cpu::layout::LaneLayout;
use crate::backend::cpu::objective::{Objectives, Source};
use crate::backend::cpu::simd::Vector;
use crate::backend::cpu::sparse::SparseObjectives;
use crate::backend::cpu::transpose::{from_lanes, to_lanes};
use crate::method::druid::{Anchors, DruidRound, Shifts, Update};

/// The vectors at the start of a group's state: cᵢ, |Nᵢ| and, for the quasi-Newton methods, cᵢ + Mᵢ.
pub(super) fn constants(update: Update) -> usize {
    if update.is_quasi_newton() { 3 } else { 2 }
}

/// The vectors of a group's state.
pub(in crate::backend::cpu) fn group_len(update: Update, d: usize) -> usize {
    constants(update) + 2 * d + update.memory(d)
}

/// The parts of [`DruidState`](crate::method::druid::DruidState) that live in lanes.
#[derive(Clone, Copy)]
pub(super) enum Field {
    Phi,
    Gap,
    Memory,
    Theta,
    Lambda,
}

/// A [`ChangeOfBasis`](crate::method::druid::ChangeOfBasis) in the backend's precision, with matrices row by row.
pub(super) struct Change<T> {
    /// Whether the maps are given by their diagonals.
    pub is_diagonal: bool,
    pub primal: Vec<T>,
    pub dual: Vec<T>,
    pub mean_phi: Vec<T>,
}

pub(super) struct Shard<V> {
    pub agents: Range<usize>,
    /// Those of them that are anchors.
    pub anchors: Range<usize>,
    /// A job has dense objectives or sparse ones, and the other kind is empty.
    pub objectives: Objectives<V>,
    pub sparse: Option<SparseObjectives>,
    /// For each group: its [`constants`], φ, the gap and the method's memory.
    pub state: Buffer<V>,
    /// For each group with an anchor: θ and λ.
    pub anchor_state: Buffer<V>,
}

impl<V: Vector> Shard<V> {
    /// With all state at zero. It has yet to [take on](Self::take_on) the job.
    pub fn new(
        zero: V,
        layout: &LaneLayout<'_>,
        arena: &Arena,
        druid: &DruidRound,
        agents: Range<usize>,
    ) -> Self {
        let anchors = match druid.anchors {
            Anchors::All => agents.clone(),
            Anchors::One(anchor) if agents.contains(&anchor) => anchor..anchor + 1,
            // Empty, and placed so that the shards' anchors still follow each other.
            Anchors::One(anchor) if anchor < agents.start => anchor + 1..anchor + 1,
            Anchors::One(anchor) => anchor..anchor,
            Anchors::Elsewhere => 0..0,
        };
        let (d, groups) = (layout.rows.dim(), agents.len().div_ceil(V::LANES));
        Self {
            state: arena.filled(zero, groups * group_len(druid.update, d)),
            anchor_state: arena.filled(zero, anchors.len().div_ceil(V::LANES) * 2 * d),
            objectives: Objectives::new(
                zero,
                layout,
                arena,
                if V::IS_SINGLE { 0..0 } else { agents.clone() },
            ),
            sparse: None,
            agents,
            anchors,
        }
    }

    /// Sets all that follows from the job's basis and shifts, and starts the quasi-Newton models anew.
    pub fn take_on(&mut self, source: &Source<'_, V>, job: &Job<'_>, update: Update, shifts: &Shifts) {
        let (d, constants, stride) = (job.dim(), constants(update), group_len(update, job.dim()));
        let (zero, one) = (source.zero, source.zero.constant(1.0));
        for (members, state) in
            source.layout.groups(self.agents.clone()).zip(self.state.chunks_exact_mut(stride))
        {
            // Lanes without an agent get ones, which are safe to divide by.
            state[..constants].fill(one);
            for (lane, agent) in members.enumerate() {
                let ceiling = shifts.ceilings.get(agent).copied().unwrap_or(1.0);
                let degree = job.part.neighbours(agent).len() as f64;
                write_lane(state, lane, &[shifts.values[agent], degree, ceiling][..constants]);
            }
            state[constants + 2 * d..].fill(zero);
            if update == Update::Bfgs {
                let ceiling = state[2];
                secant::reset(update, &mut state[constants + 4 * d..], ceiling, one);
            }
        }
        if !V::IS_SINGLE {
            let state = &self.state;
            self.objectives.read(source, self.agents.clone(), &|group| state[group * stride]);
        }
    }

    /// Rewrites the state, and the shard's `iterates`, in new coordinates.
    #[inline(never)]
    pub fn change_basis(
        &mut self,
        zero: V,
        update: Update,
        change: &Change<V::Real>,
        iterates: &mut [V::Real],
    ) {
        vectorized!(zero, {
            let d = change.mean_phi.len();
            let (mut old, mut new) = (vec![zero; d], vec![zero; d]);
            let mut multiply = |matrix: &[V::Real], vector: &mut [V]| {
                if change.is_diagonal {
                    return vector
                        .iter_mut()
                        .zip(matrix)
                        .for_each(|(v, &factor)| *v = *v * zero.splat(factor));
                }
                shared_product(zero, matrix, vector, &mut new);
                vector.copy_from_slice(&new);
            };
            let groups = self.state.chunks_exact_mut(group_len(update, d));
            for (state, x) in groups.zip(iterates.chunks_mut(d * V::LANES)) {
                let (phi, gap) = state[constants(update)..][..2 * d].split_at_mut(d);
                // The lanes without an agent stay at zero.
                let mut present = zero;
                (0..x.len() / d).for_each(|lane| present.set_lane(lane, 1.0));
                for (phi, &mean) in phi.iter_mut().zip(&change.mean_phi) {
                    *phi = phi.sub_product(present, zero.splat(mean));
                }
                multiply(&change.dual, phi);
                multiply(&change.primal, gap);
                to_lanes(zero, x, d, &mut old);
                multiply(&change.primal, &mut old);
                from_lanes(&old, x);
            }
            for group in self.anchor_state.chunks_exact_mut(2 * d) {
                let (theta, lambda) = group.split_at_mut(d);
                multiply(&change.primal, theta);
                multiply(&change.dual, lambda);
            }
        })
    }

    /// The agents that have this field.
    pub fn holders(&self, field: Field) -> Range<usize> {
        if matches!(field, Field::Theta | Field::Lambda) { self.anchors.clone() } else { self.agents.clone() }
    }

    /// The vectors that hold an agent's field.
    fn field(&mut self, field: Field, agent: usize, update: Update, d: usize) -> &mut [V] {
        let group = agent / V::LANES - self.holders(field).start / V::LANES;
        let start = group * group_len(update, d) + constants(update);
        match field {
            Field::Phi => &mut self.state[start..][..d],
            Field::Gap => &mut self.state[start + d..][..d],
            Field::Memory => &mut self.state[start + 2 * d..][..update.memory(d)],
            Field::Theta => &mut self.anchor_state[2 * d * group..][..d],
            Field::Lambda => &mut self.anchor_state[2 * d * group + d..][..d],
        }
    }

    /// Writes the field of its holders, one after another.
    pub fn export(&mut self, field: Field, update: Update, d: usize, mut out: &mut [f64]) {
        for agent in self.holders(field) {
            let vectors = self.field(field, agent, update, d);
            read_lane(vectors, agent % V::LANES, out);
            out = &mut out[vectors.len()..];
        }
    }

    pub fn import(&mut self, field: Field, update: Update, d: usize, mut values: &[f64]) {
        for agent in self.holders(field) {
            let vectors = self.field(field, agent, update, d);
            write_lane(vectors, agent % V::LANES, values);
            values = &values[vectors.len()..];
        }
    }

    /// Adds up θ and λ. The lanes of other agents never leave zero.
    pub fn add_anchors(&self, sums: &mut [f64]) {
        add_lanes(self.anchor_state.chunks_exact(sums.len()), sums);
    }

    pub fn add_phi(&self, update: Update, sums: &mut [f64]) {
        let groups = self.state.chunks_exact(group_len(update, sums.len()));
        add_lanes(groups.map(|state| &state[constants(update)..]), sums);
    }
}

/// Adds the first vectors of each group to `sums`, in f64.
fn add_lanes<'a, V: Vector>(groups: impl Iterator<Item = &'a [V]>, sums: &mut [f64]) {
    // Each lane has a sum of its own until the end, so that all lanes are added at once.
    let mut lanes = vec![0.0; sums.len() * V::LANES];
    for group in groups {
        for (lanes, vector) in lanes.chunks_exact_mut(V::LANES).zip(group) {
            lanes.iter_mut().zip(vector.lanes()).for_each(|(sum, &value)| *sum += value.into());
        }
    }
    for (sum, lanes) in sums.iter_mut().zip(lanes.chunks_exact(V::LANES)) {
        *sum += lanes.iter().sum::<f64>();
    }
}
