//! The sparse objectives of one shard's agents, each of which is a group of one lane.

use std::ops::Range;
use std::sync::Arc;

use super::agent::{Agent, Shared};
use crate::backend::Job;
use crate::backend::cpu::dense::{read_lane, write_lane};
use crate::backend::cpu::simd::Vector;
use crate::krylov::dot;
use crate::method::Round;
use crate::network::schedule::AgentDraws;
use crate::problem::Rows;

/// What all shards are read from.
pub(in crate::backend::cpu) struct SparseJob<'a> {
    rows: Rows<'a>,
    shared: Arc<Shared>,
}

impl<'a> SparseJob<'a> {
    pub fn new(job: &Job<'a>) -> Self {
        let ridge = if let Round::Program(round) = job.round { &round.ridge[..] } else { &[] };
        let shared = Shared::new(job.rows, job.loss, ridge, job.round.workload().uses_hessians());
        Self { rows: job.rows, shared: Arc::new(shared) }
    }
}

/// Its agents are counted from the shard's first. Each method takes working memory of d numbers.
pub(in crate::backend::cpu) struct SparseObjectives {
    shared: Arc<Shared>,
    agents: Vec<Agent>,
    /// See [`Runner::take_inexact_solves`](crate::backend::Runner).
    pub inexact_solves: u64,
}

impl SparseObjectives {
    pub fn read(job: &SparseJob<'_>, agents: Range<usize>) -> Self {
        let agents = agents.map(|agent| Agent::read(job.rows, agent)).collect();
        Self { shared: job.shared.clone(), agents, inexact_solves: 0 }
    }

    /// ∇fᵢ(x). With a `shift`, it also readies [`solve`](Self::solve) with ∇²fᵢ(x) + shift·I.
    pub fn gradient<V: Vector>(
        &mut self,
        agent: usize,
        (x, shift): (&[V], Option<V>),
        gradient: &mut [V],
        spare: &mut [f64],
    ) {
        read_lane(x, 0, spare);
        self.agents[agent].gradient(&self.shared, spare, shift.map(|shift| shift.lane(0)));
        write_lane(gradient, 0, spare);
    }

    pub fn batch_gradient<V: Vector>(
        &self,
        agent: usize,
        (x, batch, draws): (&[V], u32, AgentDraws),
        gradient: &mut [V],
        spare: &mut [f64],
    ) {
        read_lane(x, 0, spare);
        self.agents[agent].batch_gradient(&self.shared, spare, batch, draws);
        write_lane(gradient, 0, spare);
    }

    pub fn solve<V: Vector>(&mut self, agent: usize, right: &mut [V], spare: &mut [f64]) {
        read_lane(right, 0, spare);
        self.inexact_solves += u64::from(!self.agents[agent].solve(&self.shared, spare, 0.0));
        write_lane(right, 0, spare);
    }

    /// Replaces `pull`, which is hᵢ without the gradient, by xᵢ − (∇²fᵢ + cᵢI)⁻¹hᵢ.
    pub fn newton<V: Vector>(
        &mut self,
        agent: usize,
        (x, shift): (&[V], V),
        pull: &mut [V],
        spare: &mut [f64],
    ) {
        let (own, shared) = (&mut self.agents[agent], &self.shared);
        read_lane(x, 0, spare);
        let scale = shift.lane(0) * dot(spare, spare).sqrt();
        own.gradient(shared, spare, Some(shift.lane(0)));
        spare.iter_mut().zip(&*pull).for_each(|(h, pull)| *h += pull.lane(0));
        self.inexact_solves += u64::from(!own.solve(shared, spare, scale));
        own.drop_changing_factor(shared);
        for ((new, x), step) in pull.iter_mut().zip(x).zip(&*spare) {
            new.set_lane(0, x.lane(0) - step);
        }
    }
}
