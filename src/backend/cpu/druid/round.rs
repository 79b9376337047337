//! The round of `reference/druid/round.rs`, a group of agents at a time.
//!
//! A round's dual step needs the neighbours' new iterates, and the next round's primal step needs
//! nothing more. So a *pass* over the agents does both: n rounds take n + 1 passes, each with one
//! sweep through memory and one wait for the other threads.

use std::ops::Range;
use std::sync::Arc;

use super::prox::{ProxScratch, VectorProx};
use super::secant::Secant;
use super::shard::{Shard, constants, group_len};
use crate::backend::Job;
use crate::backend::cpu::dense::add;
use crate::backend::cpu::gather::{Gather, Past, staging_len, stays_in_cache};
use crate::backend::cpu::objective::{Lanes, Point};
use crate::backend::cpu::pieces::Pieces;
use crate::backend::cpu::roster::Roster;
use crate::backend::cpu::rough_hessian::RoughHessian;
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::sums::Sums;
use crate::backend::cpu::transpose::{from_lanes, to_lanes};
use crate::method::DualUpdate;
use crate::method::druid::{DruidRound, Update};
use crate::network::schedule::Draws;
use crate::network::{Part, Schedule};
use crate::problem::Loss;

/// What is the same for all agents and rounds.
pub(super) struct Rules<T> {
    pub dim: usize,
    pub loss: Loss,
    pub part: Arc<Part>,
    pub schedule: Schedule,
    pub update: Update,
    pub dual_update: DualUpdate,
    pub prox: VectorProx<T>,
    pub mu_z: f64,
    pub mu_theta: f64,
    pub relaxation: f64,
    /// Whether Hessians are summed in f32 although `T` is f64.
    pub rough_hessians: bool,
    /// Whether the iterates stay in a core's own cache while a pass goes through the rows.
    pub is_cached: bool,
}

impl<T: Real> Rules<T> {
    pub fn new(job: &Job<'_>, druid: &DruidRound) -> Self {
        Self {
            dim: job.dim(),
            loss: job.loss.clone(),
            part: job.part.clone(),
            schedule: job.schedule.clone(),
            update: druid.update,
            dual_update: druid.dual_update,
            prox: VectorProx::new(&druid.prox),
            mu_z: druid.mu_z,
            mu_theta: druid.mu_theta,
            relaxation: druid.relaxation,
            is_cached: stays_in_cache::<T>(job),
            rough_hessians: job.allows_rough_hessians() && size_of::<T>() == size_of::<f64>(),
        }
    }
}

/// A thread's working memory.
pub(super) struct Scratch<V: Vector> {
    staging: Vec<V::Real>,
    x: Vec<V>,
    new: Vec<V>,
    spare: Vec<V>,
    sums: Sums<V>,
    prox: ProxScratch<V>,
    /// For sparse objectives.
    in_f64: Vec<f64>,
}

impl<V: Vector> Scratch<V> {
    pub fn new(zero: V, rules: &Rules<V::Real>, sums_len: usize) -> Self {
        let d = rules.dim;
        let (mut sums, prox) = (Sums::new(zero, d, sums_len), rules.prox.scratch(zero, d));
        sums.kernels.rough = (rules.rough_hessians && sums_len > d).then(|| RoughHessian::new(zero, d));
        Self {
            x: vec![zero; d],
            new: vec![zero; d],
            spare: vec![zero; 2 * d],
            staging: vec![zero.lanes()[0]; staging_len::<V>(d)],
            sums,
            prox,
            in_f64: vec![0.0; if V::IS_SINGLE { d } else { 0 }],
        }
    }
}

impl<V: Vector> AsMut<Sums<V>> for Scratch<V> {
    fn as_mut(&mut self) -> &mut Sums<V> {
        &mut self.sums
    }
}

pub(super) struct Pass<'a, V: Vector> {
    pub zero: V,
    pub rules: &'a Rules<V::Real>,
    pub pieces: &'a Pieces<V>,
    pub iterates: &'a [V::Real],
    /// The round whose dual step is due, and the one whose primal step is.
    pub dual: Option<Draws<'a>>,
    pub primal: Option<Draws<'a>>,
    /// Of those two rounds.
    pub rosters: &'a [Roster; 2],
}

/// The vectors of one group.
struct Group<'a, V> {
    agents: Range<usize>,
    phi: &'a mut [V],
    gap: &'a mut [V],
    memory: &'a mut [V],
}

impl<V: Vector> Pass<'_, V> {
    /// Writes the shard's new iterates to `next`, if there is a primal step.
    #[inline(never)]
    pub fn run(&self, shard: &mut Shard<V>, next: &mut [V::Real], scratch: &mut Scratch<V>) {
        vectorized!(self.zero, {
            let (d, update) = (self.rules.dim, self.rules.update);
            let states = shard.state.chunks_exact_mut(group_len(update, d));
            let mut anchor_states = shard.anchor_state.chunks_exact_mut(2 * d);
            for (index, (state, next)) in states.zip(next.chunks_mut(d * V::LANES)).enumerate() {
                let first = shard.agents.start + index * V::LANES;
                let agents = first..shard.agents.end.min(first + V::LANES);
                // The processor is slow to pick up several short streams by itself.
                self.zero.prefetch(state.as_ptr_range().end, state.len());
                let (constants, state) = state.split_at_mut(constants(update));
                let (phi, state) = state.split_at_mut(d);
                let (gap, memory) = state.split_at_mut(d);
                let mut group = Group { agents: agents.clone(), phi, gap, memory };

                let awake = self.awake(agents.clone());
                if let Some(draws) = self.dual {
                    self.dual_step(&mut group, draws, awake, scratch);
                }
                if self.primal.is_none() {
                    continue;
                }
                let anchors = lanes_within(&agents, &shard.anchors);
                let anchor_state = if anchors == 0 { None } else { anchor_states.next() };
                let own = &self.iterates[agents.start * d..agents.end * d];
                if awake == 0 {
                    next.copy_from_slice(own);
                    continue;
                }

                shard.objectives.request(self.zero, index + 1, 0);
                self.zero.prefetch(next.as_ptr_range().end, next.len());
                to_lanes(self.zero, own, d, &mut scratch.x);
                self.pull(&group, anchor_state.as_deref(), anchors, scratch);
                let Scratch { x, new, spare, sums, in_f64, .. } = scratch;
                let at = Point { loss: &self.rules.loss, pieces: self.pieces, group: index, x, awake };
                let (shift, degree, flags) = (constants[0], constants[1], self.flags(awake));
                // xᵢ⁺ = xᵢ − Hᵢ⁻¹hᵢ
                let sparse = shard.sparse.iter_mut();
                if update == Update::Newton && V::IS_SINGLE {
                    sparse.for_each(|sparse| sparse.newton(index, (x, shift), new, in_f64));
                } else if update == Update::Newton {
                    shard.objectives.newton(at, shift, new, sums);
                } else {
                    let gradient = if V::IS_SINGLE {
                        sparse.for_each(|sparse| sparse.gradient(index, (x, None), &mut sums.totals, in_f64));
                        &sums.totals
                    } else {
                        shard.objectives.gradient(at, sums)
                    };
                    add(new, gradient);
                    if let [_, _, ceiling] = *constants {
                        Secant { update, shift, ceiling, awake: flags, x, gradient }.step(
                            group.memory,
                            new,
                            spare,
                        );
                    } else {
                        let step = self.zero.constant(1.0) / shift;
                        for (h, x) in new.iter_mut().zip(&*x) {
                            *h = x.sub_product(step, *h);
                        }
                    }
                }
                for ((new, &x), gap) in new.iter_mut().zip(&*x).zip(group.gap) {
                    *new = flags.choose(*new, x);
                    *gap = gap.add_product(*new - x, degree);
                }
                from_lanes(new, next);
                shard.objectives.request(self.zero, index + 1, 1);
                if let Some(anchor_state) = anchor_state.filter(|_| anchors & awake != 0) {
                    self.anchor_step(anchor_state, anchors & awake, scratch);
                }
            }
        })
    }

    /// Who takes the primal step; everyone, if there is none.
    #[inline(always)]
    fn awake(&self, agents: Range<usize>) -> Lanes {
        let mut lanes = (1 << agents.len()) - 1;
        if let Some(draws) = self.primal.filter(|_| !self.rules.schedule.all_awake()) {
            for (lane, agent) in agents.enumerate() {
                lanes ^= Lanes::from(!self.rosters[1].draw(draws, agent)) << lane;
            }
        }
        lanes
    }

    #[inline(always)]
    fn flags(&self, lanes: Lanes) -> V {
        let mut flags = self.zero.constant(1.0);
        if lanes != (1 << V::LANES) - 1 {
            for lane in 0..V::LANES {
                flags.set_lane(lane, f64::from(lanes >> lane & 1));
            }
        }
        flags
    }

    /// φᵢ⁺ = φᵢ + α(μ_z/2) Σ (xᵢ⁺ − xⱼ⁺) over the active edges, and the new gap. An agent that will
    /// sleep through this pass has no use for its gap, which a later pass makes anew since α = 1.
    #[inline(always)]
    fn dual_step(&self, group: &mut Group<'_, V>, draws: Draws<'_>, awake: Lanes, scratch: &mut Scratch<V>) {
        let (rules, zero) = (self.rules, self.zero);
        let Scratch { x: laplacian, new: over_active_edges, staging, .. } = scratch;
        let gather = Gather {
            zero,
            part: &rules.part,
            iterates: self.iterates,
            stride: rules.dim,
            is_cached: rules.is_cached,
        };
        let over_active_edges = if rules.schedule.is_synchronous() {
            gather.all::<false>(group.agents.clone(), &[], laplacian, staging);
            &*laplacian
        } else {
            let past =
                Past { schedule: &rules.schedule, draws, roster: &self.rosters[0], rule: rules.dual_update };
            gather.scheduled(past, group.agents.clone(), awake, [laplacian, over_active_edges], staging);
            &*over_active_edges
        };
        let alpha = rules.relaxation;
        let (rate, half, kept) =
            (zero.constant(0.5 * alpha * rules.mu_z), zero.constant(0.5 * alpha), zero.constant(1.0 - alpha));
        for k in 0..rules.dim {
            group.phi[k] = group.phi[k].add_product(over_active_edges[k], rate);
            group.gap[k] = (laplacian[k] * half).add_product(group.gap[k], kept);
        }
    }

    /// hᵢ − ∇fᵢ(xᵢ) = φᵢ + (μ_z/2)(Lx)ᵢ + δᵢₗ(λ + μ_θ(xᵢ − θ)), into `scratch.new`.
    #[inline(always)]
    fn pull(
        &self,
        group: &Group<'_, V>,
        anchor_state: Option<&[V]>,
        anchors: Lanes,
        scratch: &mut Scratch<V>,
    ) {
        let mu_z = self.zero.constant(self.rules.mu_z);
        for ((pull, phi), &gap) in scratch.new.iter_mut().zip(&*group.phi).zip(&*group.gap) {
            *pull = phi.add_product(gap, mu_z);
        }
        if let Some(anchor_state) = anchor_state {
            let (theta, lambda) = anchor_state.split_at(self.rules.dim);
            let mu_theta = self.flags(anchors) * self.zero.constant(self.rules.mu_theta);
            for (((pull, &x), &theta), lambda) in
                scratch.new.iter_mut().zip(&scratch.x).zip(theta).zip(lambda)
            {
                *pull = *pull + lambda.add_product(x - theta, mu_theta);
            }
        }
    }

    /// θ⁺ = prox(x̂ + λ/μ_θ) and λ⁺ = λ + μ_θ(x̂ − θ⁺), with x̂ = αxᵢ⁺ + (1 − α)θ.
    #[inline(always)]
    fn anchor_step(&self, anchor_state: &mut [V], stepping: Lanes, scratch: &mut Scratch<V>) {
        let (rules, zero, d) = (self.rules, self.zero, self.rules.dim);
        zero.prefetch(anchor_state.as_ptr_range().end, 2 * d);
        let (theta, lambda) = anchor_state.split_at_mut(d);
        let (relaxed, v) = (&mut scratch.new[..d], &mut scratch.x[..d]);
        let (alpha, kept) = (zero.constant(rules.relaxation), zero.constant(1.0 - rules.relaxation));
        let (mu_theta, reciprocal) = (zero.constant(rules.mu_theta), zero.constant(1.0 / rules.mu_theta));
        for k in 0..d {
            relaxed[k] = (relaxed[k] * alpha).add_product(theta[k], kept);
            v[k] = relaxed[k].add_product(lambda[k], reciprocal);
        }
        let (new, flags) = (&mut scratch.spare[..d], self.flags(stepping));
        rules.prox.apply(v, flags, new, &mut scratch.prox);
        for k in 0..d {
            theta[k] = flags.choose(new[k], theta[k]);
            lambda[k] = flags.choose(lambda[k].add_product(relaxed[k] - new[k], mu_theta), lambda[k]);
        }
    }
}

/// The lanes of a group's agents that are in `range`.
#[inline(always)]
fn lanes_within(agents: &Range<usize>, range: &Range<usize>) -> Lanes {
    let below = |end: usize| (1 << (end.clamp(agents.start, agents.end) - agents.start)) - 1;
    below(range.end) ^ below(range.start)
}
