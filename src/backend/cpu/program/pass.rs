//! One sweep over a shard's agents: the twin of `shaders/program/pass.wgsl`.

use std::ops::Range;
use std::sync::Arc;

use super::compression::compress;
use super::minibatch::BatchScratch;
use super::shard::{Shard, ShardRows};
use crate::backend::cpu::dense::{self, add_scaled};
use crate::backend::cpu::gather::{Gather, LinkTerms, staging_len};
use crate::backend::cpu::objective::{Lanes, Point};
use crate::backend::cpu::pieces::Pieces;
use crate::backend::cpu::prox::{lane_by_lane, separable_prox};
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::sums::{Sums, sums_len};
use crate::backend::cpu::transpose::from_lanes;
use crate::linalg::triangle;
use crate::method::program::{
    Boundary, Coefficient, CoefficientValues, Compressor, Instruction, Multiplier, Operand, ProgramRound,
    RegularizerShare, Segment, Segments,
};
use crate::network::schedule::Draws;
use crate::network::{EdgeWeights, Part, Schedule};
use crate::problem::Loss;

/// What is the same for all agents and rounds.
pub(super) struct Rules<T> {
    pub dim: usize,
    pub loss: Loss,
    pub part: Arc<Part>,
    pub schedule: Schedule,
    pub round: ProgramRound,
    pub segments: Segments,
    /// wᵢⱼ beside the part's neighbours, if the program needs them.
    pub metropolis: Vec<T>,
    pub is_cached: bool,
}

/// A thread's working memory.
pub(super) struct Scratch<V: Vector> {
    temporaries: Vec<Vec<V>>,
    /// The neighbour sums of the last exchange, and the message for the next.
    received: Vec<V>,
    message: Vec<V>,
    staging: Vec<V::Real>,
    sums: Sums<V>,
    one_agent: Vec<f64>,
    ranked: Vec<(u64, usize)>,
    batch: BatchScratch<V>,
}

impl<V: Vector> Scratch<V> {
    pub fn new(zero: V, rules: &Rules<V::Real>) -> Self {
        let (d, segments) = (rules.dim, &rules.segments);
        let temporaries =
            segments.round.iter().chain(&segments.setup).map(|segment| segment.temporaries).max();
        Self {
            temporaries: vec![vec![zero; d]; temporaries.unwrap_or(0)],
            received: vec![zero; segments.size.most_sums * d],
            message: vec![zero; segments.size.messages.widest.max(1) * d],
            staging: vec![zero.lanes()[0]; staging_len::<V>(d)],
            sums: Sums::new(zero, d, sums_len(d, segments.size.solves > 0 && !V::IS_SINGLE)),
            one_agent: vec![0.0; d],
            ranked: vec![(0, 0); d],
            batch: BatchScratch::new(zero, d),
        }
    }
}

impl<V: Vector> AsMut<Sums<V>> for Scratch<V> {
    fn as_mut(&mut self) -> &mut Sums<V> {
        &mut self.sums
    }
}

/// A segment, with the coefficients and the draws of the round in which it runs.
#[derive(Clone, Copy)]
pub(super) struct SegmentInRound<'a> {
    pub segment: &'a Segment,
    pub boundary_before: Option<&'a Boundary>,
    pub coefficients: &'a CoefficientValues,
    pub draws: Draws<'a>,
}

pub(super) struct Sweep<'a, V: Vector> {
    pub zero: V,
    pub rules: &'a Rules<V::Real>,
    pub pieces: &'a Pieces<V>,
    /// The messages of the last exchange.
    pub inbox: &'a [V::Real],
    /// The end of the previous round, and a segment of this one.
    pub segments_to_run: [Option<SegmentInRound<'a>>; 2],
}

/// What one group of agents keeps.
struct Group<'a, V: Vector> {
    agents: Range<usize>,
    /// Counted from the shard's first.
    index: usize,
    rows: &'a mut ShardRows<V>,
    stored: &'a mut [V],
    own_coefficients: &'a [V],
    factor: &'a mut [V],
}

/// Where a segment's operands lie.
#[derive(Clone, Copy)]
struct Operands<'a, V> {
    dim: usize,
    stored: &'a [V],
    received: &'a [V],
    temporaries: &'a [Vec<V>],
}

impl<'a, V> Operands<'a, V> {
    #[inline(always)]
    fn get(self, operand: Operand) -> &'a [V] {
        match operand {
            Operand::Stored(k) => &self.stored[k * self.dim..][..self.dim],
            Operand::Received(k) => &self.received[k * self.dim..][..self.dim],
            Operand::Temporary(k) => &self.temporaries[k][..self.dim],
        }
    }
}

impl<V: Vector> Sweep<'_, V> {
    /// `outgoing` takes what the shard's agents write at the boundary that ends the sweep.
    #[inline(never)]
    pub fn run(&self, shard: &mut Shard<V>, outgoing: &mut [V::Real], scratch: &mut Scratch<V>) {
        vectorized!(self.zero, {
            let (size, outgoing_len) = (self.rules.segments.size, outgoing.len() / shard.agents.len());
            for (index, all) in shard.groups.chunks_exact_mut(shard.group_len).enumerate() {
                let first = shard.agents.start + index * V::LANES;
                let agents = first..shard.agents.end.min(first + V::LANES);
                let outgoing =
                    &mut outgoing[index * V::LANES * outgoing_len..][..agents.len() * outgoing_len];
                // The processor is slow to pick up several short streams by itself.
                self.zero.prefetch(all.as_ptr_range().end, all.len());
                self.zero.prefetch(outgoing.as_ptr_range().end, outgoing.len());

                let (stored, rest) = all.split_at_mut(size.stored_vectors * self.rules.dim);
                let (own_coefficients, factor) = rest.split_at_mut(size.agent_coefficients);
                let mut group =
                    Group { agents, index, rows: &mut shard.rows, stored, own_coefficients, factor };
                for &current in self.segments_to_run.iter().flatten() {
                    self.receive(current, &group, scratch);
                    for (instruction, result) in &current.segment.instructions {
                        let mut vectors = std::mem::take(&mut scratch.temporaries[*result]);
                        self.execute(instruction, current, &mut group, scratch, &mut vectors);
                        scratch.temporaries[*result] = vectors;
                    }
                    self.send_and_store(current.segment, &mut group, scratch, outgoing);
                }
            }
        })
    }

    #[inline(always)]
    fn receive(&self, current: SegmentInRound<'_>, group: &Group<'_, V>, scratch: &mut Scratch<V>) {
        let Some(Boundary::Exchange { message, sums }) = current.boundary_before else { return };
        let (rules, d) = (self.rules, self.rules.dim);
        for (&(place, weights), sum) in sums.iter().zip(scratch.received.chunks_exact_mut(d)) {
            let (iterates, stride) = (&self.inbox[place * d..], message.len() * d);
            let gather =
                Gather { zero: self.zero, part: &rules.part, iterates, stride, is_cached: rules.is_cached };
            let (agents, staging) = (group.agents.clone(), &mut scratch.staging[..]);
            let is_weighted = weights == EdgeWeights::Metropolis;
            let weigh = |agent: usize, other: usize, link: usize| {
                let (is_up, direction) =
                    (current.draws.link_is_up(agent, other), rules.round.direction(link));
                let surplus = i32::from(direction.sends()) - i32::from(direction.receives());
                LinkTerms {
                    has_difference: is_up & direction.receives(),
                    weight: if is_weighted { rules.metropolis[link] } else { V::Real::from_f64(1.0) },
                    own_multiple: surplus * i32::from(is_up & (weights == EdgeWeights::NetOutflow)),
                }
            };
            match (rules.schedule.link_failure > 0 || rules.round.is_directed(), is_weighted) {
                (true, _) => gather.some(agents, weigh, sum, staging),
                (false, true) => gather.all::<true>(agents, &rules.metropolis, sum, staging),
                (false, false) => gather.all::<false>(agents, &[], sum, staging),
            }
        }
    }

    #[inline(always)]
    fn execute(
        &self,
        instruction: &Instruction,
        current: SegmentInRound<'_>,
        group: &mut Group<'_, V>,
        scratch: &mut Scratch<V>,
        result: &mut [V],
    ) {
        let Rules { dim, loss, round, .. } = self.rules;
        let Scratch { temporaries, received, sums, one_agent, ranked, batch, .. } = scratch;
        let operands = Operands { dim: *dim, stored: group.stored, received, temporaries };
        let own = group.own_coefficients;
        match *instruction {
            Instruction::Combine(ref terms) => {
                let first = self.multiplier(terms[0].0, current, own);
                for (sum, &v) in result.iter_mut().zip(operands.get(terms[0].1)) {
                    *sum = first * v;
                }
                for &(multiplier, operand) in &terms[1..] {
                    add_scaled(result, self.multiplier(multiplier, current, own), operands.get(operand));
                }
            }
            Instruction::Derivatives { point, shift } => {
                let x = operands.get(point);
                match group.rows {
                    ShardRows::Sparse(objectives, Some(size)) => {
                        let draws = current.draws.of_batch(group.agents.start);
                        objectives.batch_gradient(group.index, (x, *size, draws), result, one_agent);
                    }
                    ShardRows::Sparse(objectives, None) => {
                        let shift = shift.map(|shift| self.coefficient(shift, current, own));
                        objectives.gradient(group.index, (x, shift), result, one_agent);
                    }
                    ShardRows::Whole(objectives) => {
                        let at =
                            Point { loss, pieces: self.pieces, group: group.index, x, awake: Lanes::MAX };
                        objectives.request(self.zero, group.index + 1, 0);
                        if let Some(shift) = shift {
                            let (gradient, hessian) = objectives.gradient_and_hessian(at, sums);
                            copy(gradient, result);
                            self.factorize(hessian, self.coefficient(shift, current, own), group.factor);
                        } else {
                            copy(objectives.gradient(at, sums), result);
                        }
                        objectives.request(self.zero, group.index + 1, 1);
                    }
                    ShardRows::Sampled(rows, size) => {
                        rows.gradient((loss, *size), (group.agents.clone(), current.draws), x, batch, result)
                    }
                }
                for ((gradient, &x), &ridge) in result.iter_mut().zip(x).zip(&round.ridge) {
                    *gradient = gradient.add_product(x, self.zero.constant(ridge));
                }
            }
            Instruction::Solve(right) => {
                copy(operands.get(right), result);
                match group.rows {
                    ShardRows::Sparse(objectives, _) => objectives.solve(group.index, result, one_agent),
                    _ => dense::solve(self.zero, group.factor, result),
                }
            }
            Instruction::Prox { step, input } => {
                let (step, input) = (self.coefficient(step, current, own), operands.get(input));
                if let RegularizerShare::Separable(terms) = &round.regularizer {
                    separable_prox(terms, step, input, result);
                } else {
                    let prox = &mut |lane: usize, v: &mut [f64]| round.regularizer.prox(step.lane(lane), v);
                    lane_by_lane(input, self.lanes_of(&group.agents), result, one_agent, prox);
                }
            }
            Instruction::Compress(Compressor { is_unbiased, number }, input) => {
                let Some(compression) = round.program.compression else {
                    return copy(operands.get(input), result);
                };
                let of_lane = &mut |lane: usize, v: &mut [f64]| {
                    let draws = current.draws.of_compression(group.agents.start + lane, number);
                    compress((compression, is_unbiased), draws, v, ranked)
                };
                lane_by_lane(operands.get(input), self.lanes_of(&group.agents), result, one_agent, of_lane);
            }
        }
    }

    /// Factors the Hessian of the losses with the ridge term and the shift added.
    #[inline(always)]
    fn factorize(&self, hessian: &[V], shift: V, factor: &mut [V]) {
        copy(hessian, factor);
        for (j, &ridge) in self.rules.round.ridge.iter().enumerate() {
            factor[triangle(j) + j] = factor[triangle(j) + j] + self.zero.constant(ridge);
        }
        dense::factor(factor, self.rules.dim, shift);
    }

    /// Flags the lanes that have an agent.
    #[inline(always)]
    fn lanes_of(&self, agents: &Range<usize>) -> V {
        let mut flags = self.zero;
        (0..agents.len()).for_each(|lane| flags.set_lane(lane, 1.0));
        flags
    }

    #[inline(always)]
    fn send_and_store(
        &self,
        segment: &Segment,
        group: &mut Group<'_, V>,
        scratch: &mut Scratch<V>,
        outgoing: &mut [V::Real],
    ) {
        let (Scratch { temporaries, received, message, .. }, dim) = (scratch, self.rules.dim);
        let operands = Operands { dim, stored: group.stored, received, temporaries };
        match segment.boundary.outgoing() {
            [] => {}
            [only] => from_lanes(operands.get(*only), outgoing),
            several => {
                for (&operand, place) in several.iter().zip(message.chunks_exact_mut(dim)) {
                    copy(operands.get(operand), place);
                }
                from_lanes(&message[..several.len() * dim], outgoing);
            }
        }
        let operands = Operands { dim, stored: &[], received, temporaries };
        for &(k, operand) in &segment.stores {
            copy(operands.get(operand), &mut group.stored[k * dim..]);
        }
    }

    #[inline(always)]
    fn coefficient(&self, coefficient: Coefficient, current: SegmentInRound<'_>, own: &[V]) -> V {
        match self.rules.segments.agent_coefficients.binary_search(&coefficient) {
            Ok(at) => own[at],
            Err(_) => self.zero.constant(current.coefficients.get(coefficient)),
        }
    }

    #[inline(always)]
    fn multiplier(&self, multiplier: Multiplier, current: SegmentInRound<'_>, own: &[V]) -> V {
        let sign = self.zero.constant(if multiplier.is_negated { -1.0 } else { 1.0 });
        match multiplier.coefficient {
            Some(coefficient) => sign * self.coefficient(coefficient, current, own),
            None => sign,
        }
    }
}

#[inline(always)]
fn copy<V: Vector>(from: &[V], to: &mut [V]) {
    to[..from.len()].copy_from_slice(from);
}
