//! All that agents do when they wake, a group at a time.

use std::ops::Range;

use super::active_set::{ActiveSet, Factor, Subproblem};
use super::revise::{Revision, diagonal};
use super::search::Search;
use super::shard::{Rules, Shard, kept_factor_len};
use crate::backend::cpu::dense::{add_scaled, dot, read_lane, symmetric_product};
use crate::backend::cpu::iterates::{narrow, widen};
use crate::backend::cpu::objective::{Lanes, Objectives, Point};
use crate::backend::cpu::pieces::Pieces;
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::sums::{Sums, sums_len};
use crate::backend::cpu::transpose::to_lanes;
use crate::linalg::triangle;
use crate::method::local::constants::{DAMPED_REVISIONS, damping, ramp};
use crate::problem::Term;

/// A thread's working memory. Each vector has one of a group's agents in each lane.
pub(super) struct Scratch<V: Vector> {
    sums: Sums<V>,
    x: Vec<V>,
    /// φ, then the gap.
    duals: Vec<V>,
    penalty_sum: Vec<V>,
    h: Vec<V>,
    /// H, packed.
    matrix: Vec<V>,
    /// ∇²fᵢ, for a revision.
    own_hessian: Vec<V>,
    /// Sᵢ times the step.
    pull: Vec<V>,
    factor: Vec<V>,
    active_set: ActiveSet<V>,
    search: Search<V>,
    revision: Revision,
}

impl<V: Vector> Scratch<V> {
    pub fn new(zero: V, d: usize) -> Self {
        let [x, h, pull] = [(); 3].map(|()| vec![zero; d]);
        let [penalty_sum, matrix, own_hessian] = [(); 3].map(|()| vec![zero; triangle(d)]);
        Self {
            sums: Sums::new(zero, d, sums_len(d, true)),
            x,
            duals: vec![zero; 2 * d],
            penalty_sum,
            h,
            matrix,
            own_hessian,
            pull,
            factor: vec![zero; kept_factor_len(d, true)],
            active_set: ActiveSet::new(zero, d),
            search: Search::new(zero, d),
            revision: Revision::new(d),
        }
    }
}

impl<V: Vector> AsMut<Sums<V>> for Scratch<V> {
    fn as_mut(&mut self) -> &mut Sums<V> {
        &mut self.sums
    }
}

/// One group's records, and its agents' numbers in their lanes.
struct Group<'a, V: Vector> {
    agents: Range<usize>,
    messages: &'a mut [V::Real],
    private: &'a mut [V::Real],
    /// Flags.
    awake: V,
    revises: V,
    revisions: V,
}

pub(super) struct Primal<'a, V: Vector> {
    pub zero: V,
    pub rules: &'a Rules,
    pub pieces: &'a Pieces<V>,
    pub round: u32,
}

impl<V: Vector> Primal<'_, V> {
    /// `messages` are those of the shard's agents.
    #[inline(never)]
    pub fn run(&self, shard: &mut Shard<V>, messages: &mut [V::Real], scratch: &mut Scratch<V>) {
        vectorized!(self.zero, {
            let (rules, record) = (self.rules, self.rules.record);
            let kept_len = kept_factor_len(record.dim, rules.loss.is_quadratic());
            let records = (messages.chunks_mut(V::LANES * record.message_len()))
                .zip(shard.private.chunks_mut(V::LANES * record.private_len()));
            for (index, (messages, private)) in records.enumerate() {
                let first = shard.agents.start + index * V::LANES;
                let (mut group, awake) =
                    self.group(first..shard.agents.end.min(first + V::LANES), messages, private);
                if awake == 0 {
                    continue;
                }
                self.request_next(&group);
                shard.objectives.request(self.zero, index + 1, 0);
                self.build_system(&group, (&shard.objectives, index, awake), scratch);
                shard.objectives.request(self.zero, index + 1, 1);

                let Scratch { x, h, matrix, .. } = scratch;
                let problem = Subproblem { terms: &rules.local.terms, x, h, matrix };
                let factor = match &mut shard.kept_factors[index * kept_len..][..kept_len] {
                    [] => Factor { vectors: &mut scratch.factor, is_current: false },
                    vectors => Factor { vectors, is_current: shard.factors_are_current },
                };
                let stopped_short = scratch.active_set.minimise(problem, factor, group.awake);
                shard.inexact_steps += stopped_short.sum().into() as u64;

                if group.revises.any() {
                    self.revise(&mut group, scratch);
                }
                let fraction = self.fraction(&group, (&shard.objectives, index, awake), scratch);
                self.store(&mut group, fraction, scratch);
            }
            shard.factors_are_current = !rules.may_revise(self.round);
        })
    }

    /// The group of these agents, and the lanes of those that are awake.
    #[inline(always)]
    fn group<'g>(
        &self,
        agents: Range<usize>,
        messages: &'g mut [V::Real],
        private: &'g mut [V::Real],
    ) -> (Group<'g, V>, Lanes) {
        let (rules, record, zero) = (self.rules, self.rules.record, self.zero);
        let (draws, may_revise) =
            (rules.schedule.round(self.round, &rules.part), rules.may_revise(self.round));
        let (mut awake, mut revises, mut revisions, mut lanes) = (zero, zero, zero, 0);
        for (lane, _) in agents.clone().enumerate().filter(|&(_, agent)| draws.is_awake(agent)) {
            let revised_in = messages[lane * record.message_len() + record.revised_in()].into();
            let undelivered = private[lane * record.private_len() + record.undelivered()].into();
            lanes |= 1 << lane;
            awake.set_lane(lane, 1.0);
            revises.set_lane(
                lane,
                f64::from(may_revise && rules.local.revises(self.round, revised_in, undelivered)),
            );
            revisions.lanes_mut()[lane] = private[lane * record.private_len() + record.revisions()];
        }
        (Group { agents, messages, private, awake, revises, revisions }, lanes)
    }

    /// Asks for what the next group reads of its records, if there is such a group.
    #[inline(always)]
    fn request_next(&self, group: &Group<'_, V>) {
        let record = self.rules.record;
        for lane in 0..V::LANES {
            let message = group.messages.as_ptr_range().end.wrapping_add(lane * record.message_len());
            let private = group.private.as_ptr_range().end.wrapping_add(lane * record.private_len());
            self.zero.prefetch(message, record.penalty().start + V::LANES);
            self.zero.prefetch(private, record.private_len());
        }
    }

    /// h = ∇fᵢ + φᵢ + μ·gap and H = ∇²fᵢ + μSᵢ, with the agent's share of ridge in fᵢ.
    #[inline(always)]
    fn build_system(
        &self,
        group: &Group<'_, V>,
        (objectives, index, awake): (&Objectives<V>, usize, Lanes),
        scratch: &mut Scratch<V>,
    ) {
        let (rules, record, zero) = (self.rules, self.rules.record, self.zero);
        let (local, d, mu) = (&rules.local, record.dim, zero.constant(rules.local.mu));
        let Scratch { sums, x, duals, penalty_sum, h, matrix, own_hessian, .. } = scratch;
        to_lanes(zero, group.messages, record.message_len(), x);
        to_lanes(zero, &group.private[record.phi().start..], record.private_len(), duals);
        to_lanes(zero, &group.private[record.penalty_sum().start..], record.private_len(), penalty_sum);

        sums.kernels.cautious = Some(group.revises).filter(|flags| flags.any());
        let at = Point { loss: &rules.loss, pieces: self.pieces, group: index, x, awake };
        let (gradient, hessian) = objectives.gradient_and_hessian(at, sums);
        if group.revises.any() {
            // An agent's first step has its own curvature on all its edges.
            own_hessian.copy_from_slice(hessian);
            add_ridge(&local.terms, own_hessian);
            let is_first = group.revisions.if_equal(zero, group.awake, zero);
            let weight = zero.constant(ramp(0.0) * local.mean_degree);
            for (sum, &own) in penalty_sum.iter_mut().zip(&*own_hessian) {
                *sum = is_first.choose(own * weight, *sum);
            }
        }
        for ((entry, hessian), &sum) in matrix.iter_mut().zip(hessian).zip(&*penalty_sum) {
            *entry = hessian.add_product(mu, sum);
        }
        add_ridge(&local.terms, matrix);
        for (k, term) in local.terms.iter().enumerate() {
            let with_ridge = gradient[k].add_product(zero.constant(2.0 * term.ridge), x[k]);
            h[k] = (with_ridge + duals[k]).add_product(mu, duals[d + k]);
        }

        if group.revisions.if_less(zero.constant(DAMPED_REVISIONS), group.awake, zero).any() {
            let mut dampings = zero;
            for lane in 0..V::LANES {
                dampings.set_lane(lane, local.mu * damping(group.revisions.lane(lane)));
            }
            for at in (0..local.posed.features).map(diagonal) {
                matrix[at] = matrix[at].add_product(dampings, zero.max(penalty_sum[at]));
            }
        }
    }

    #[inline(never)]
    fn revise(&self, group: &mut Group<'_, V>, scratch: &mut Scratch<V>) {
        let (record, Scratch { own_hessian, penalty_sum, active_set, revision, .. }) =
            (self.rules.record, scratch);
        for (lane, agent) in
            group.agents.clone().enumerate().filter(|&(lane, _)| group.revises.lane(lane) > 0.0)
        {
            let message = &mut group.messages[lane * record.message_len()..];
            let private = &mut group.private[lane * record.private_len()..];
            read_lane(own_hessian, lane, &mut revision.matrix);
            read_lane(penalty_sum, lane, &mut revision.penalty_sum);
            read_lane(&active_set.step, lane, &mut revision.step);
            read_lane(&active_set.multiplier, lane, &mut revision.multiplier);
            active_set.read_pinned(&self.rules.local.terms, lane, &mut revision.is_pinned);
            widen(&private[record.disagreement()], &mut revision.disagreement);

            let revisions = group.revisions.lane(lane);
            revision.revise(&self.rules.local, revisions, self.rules.degree(agent));
            if record.links_fail {
                message.copy_within(record.penalty(), record.previous_penalty().start);
            }
            narrow(&revision.matrix, &mut message[record.penalty()]);
            message[record.revised_in()] = V::Real::from_f64(f64::from(self.round) + 1.0);
            private[record.revisions()] = V::Real::from_f64(revisions + 1.0);
        }
    }

    /// The fraction of its step that each agent takes. It also sets `scratch.pull`.
    #[inline(always)]
    fn fraction(
        &self,
        group: &Group<'_, V>,
        (objectives, index, awake): (&Objectives<V>, usize, Lanes),
        scratch: &mut Scratch<V>,
    ) -> V {
        let (rules, zero, step) = (self.rules, self.zero, &scratch.active_set.step);
        symmetric_product(zero, &scratch.penalty_sum, step, &mut scratch.pull);
        if rules.loss.is_quadratic() {
            return zero.constant(1.0);
        }
        let mut safe = zero;
        narrow(&rules.safe_squared_steps[group.agents.clone()], safe.lanes_mut());
        let pending = safe.if_less(dot(zero, step, step), group.awake, zero);
        if !pending.any() {
            return zero.constant(1.0);
        }
        let mut quadratic_part = dot(zero, step, &scratch.pull) * zero.constant(rules.local.mu);
        for (term, &step) in rules.local.terms.iter().zip(step) {
            quadratic_part = quadratic_part.add_product(zero.constant(2.0 * term.ridge), step * step);
        }
        let at = Point { loss: &rules.loss, pieces: self.pieces, group: index, x: &scratch.x, awake };
        scratch.search.fraction((objectives, at), step, quadratic_part, pending)
    }

    #[inline(always)]
    fn store(&self, group: &mut Group<'_, V>, fraction: V, scratch: &mut Scratch<V>) {
        let (record, Scratch { x, duals, pull, active_set, .. }) = (self.rules.record, scratch);
        let (gap, one) = (&mut duals[record.dim..], self.zero.constant(1.0));
        add_scaled(gap, fraction, pull);
        for ((x, &y), &step) in x.iter_mut().zip(&active_set.y).zip(&active_set.step) {
            *x = fraction.if_equal(one, y, x.add_product(fraction, step));
        }
        for lane in (0..group.agents.len()).filter(|&lane| group.awake.lane(lane) > 0.0) {
            let private = &mut group.private[lane * record.private_len()..];
            copy_lane(x, lane, &mut group.messages[lane * record.message_len()..]);
            copy_lane(gap, lane, &mut private[record.gap()]);
            copy_lane(&active_set.multiplier, lane, &mut private[record.multiplier()]);
        }
    }
}

#[inline(always)]
fn add_ridge<V: Vector>(terms: &[Term], matrix: &mut [V]) {
    for (k, term) in terms.iter().enumerate().filter(|(_, term)| term.ridge > 0.0) {
        matrix[diagonal(k)] = matrix[diagonal(k)] + matrix[0].constant(2.0 * term.ridge);
    }
}

#[inline(always)]
fn copy_lane<V: Vector>(vectors: &[V], lane: usize, numbers: &mut [V::Real]) {
    for (number, vector) in numbers.iter_mut().zip(vectors) {
        *number = vector.lanes()[lane];
    }
}
