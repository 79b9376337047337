//! The agents of one task, and their state in lanes.

use std::ops::Range;

use super::arena::Buffer;
use super::dense::{read_lane, write_lane};
use super::objective::{Objectives, Source};
use super::secant;
use super::simd::Vector;
use crate::backend::{Anchors, Job, Method};

/// The vectors at the start of a group's state: cᵢ, |Nᵢ| and, for the quasi-Newton methods, cᵢ + Mᵢ.
pub(super) const fn constants(method: Method) -> usize {
    if matches!(method, Method::Bfgs | Method::Lbfgs) { 3 } else { 2 }
}

/// The parts of [`State`](crate::backend::State) that live in lanes.
#[derive(Clone, Copy)]
pub(super) enum Field {
    Phi,
    Gap,
    Memory,
    Theta,
    Lambda,
}

pub(super) struct Shard<V> {
    pub agents: Range<usize>,
    /// Those of them that are anchors.
    pub anchors: Range<usize>,
    pub objectives: Objectives<V>,
    /// For each group: its [`constants`], φ, the gap and the method's memory.
    pub state: Buffer<V>,
    /// For each group with an anchor: θ and λ.
    pub anchor_state: Buffer<V>,
}

impl<V: Vector> Shard<V> {
    pub fn new(source: &Source<'_, V>, job: &Job<'_>, agents: Range<usize>) -> Self {
        let anchors = match job.anchors {
            Anchors::All => agents.clone(),
            Anchors::One(anchor) if agents.contains(&anchor) => anchor..anchor + 1,
            // Empty, and placed so that the shards' anchors still follow each other.
            Anchors::One(anchor) if anchor < agents.start => anchor + 1..anchor + 1,
            Anchors::One(anchor) => anchor..anchor,
            Anchors::Elsewhere => 0..0,
        };
        let (d, constants) = (job.dim(), constants(job.method));
        let stride = constants + 2 * d + job.method.memory(d);
        let (zero, one) = (source.zero, source.zero.constant(1.0));
        let mut state = source.arena.filled(zero, agents.len().div_ceil(V::LANES) * stride);
        let anchor_state = source.arena.filled(zero, anchors.len().div_ceil(V::LANES) * 2 * d);
        for (members, state) in source.plan.groups(agents.clone()).zip(state.chunks_exact_mut(stride)) {
            // Lanes without an agent get ones, which are safe to divide by.
            state[..constants].fill(one);
            for (lane, agent) in members.enumerate() {
                let ceiling = job.ceilings.get(agent).copied().unwrap_or(1.0);
                let degree = job.part.neighbours(agent).len() as f64;
                write_lane(state, lane, &[job.shifts[agent], degree, ceiling][..constants]);
            }
            if job.method == Method::Bfgs {
                let ceiling = state[2];
                secant::reset(job.method, &mut state[constants + 4 * d..], ceiling, one);
            }
        }
        let objectives = Objectives::new(source, agents.clone(), &|group| state[group * stride]);
        Self { agents, anchors, objectives, state, anchor_state }
    }

    /// The agents that have this field.
    pub fn holders(&self, field: Field) -> Range<usize> {
        if matches!(field, Field::Theta | Field::Lambda) { self.anchors.clone() } else { self.agents.clone() }
    }

    /// The vectors that hold an agent's field.
    fn field(&mut self, field: Field, agent: usize, method: Method, d: usize) -> &mut [V] {
        let group = agent / V::LANES - self.holders(field).start / V::LANES;
        let start = group * (constants(method) + 2 * d + method.memory(d)) + constants(method);
        match field {
            Field::Phi => &mut self.state[start..][..d],
            Field::Gap => &mut self.state[start + d..][..d],
            Field::Memory => &mut self.state[start + 2 * d..][..method.memory(d)],
            Field::Theta => &mut self.anchor_state[2 * d * group..][..d],
            Field::Lambda => &mut self.anchor_state[2 * d * group + d..][..d],
        }
    }

    /// Writes the field of its holders, one after another.
    pub fn export(&mut self, field: Field, method: Method, d: usize, mut out: &mut [f64]) {
        for agent in self.holders(field) {
            let vectors = self.field(field, agent, method, d);
            read_lane(vectors, agent % V::LANES, out);
            out = &mut out[vectors.len()..];
        }
    }

    pub fn import(&mut self, field: Field, method: Method, d: usize, mut values: &[f64]) {
        for agent in self.holders(field) {
            let vectors = self.field(field, agent, method, d);
            write_lane(vectors, agent % V::LANES, values);
            values = &values[vectors.len()..];
        }
    }

    /// Adds up θ and λ. The lanes of other agents never leave zero.
    pub fn add_anchors(&self, sums: &mut [f64]) {
        for group in self.anchor_state.chunks_exact(sums.len()) {
            for (sum, vector) in sums.iter_mut().zip(group) {
                *sum += vector.lanes().iter().map(|&value| value.into()).sum::<f64>();
            }
        }
    }
}
