//! The dual step, an agent at a time: the twin of `reference/local/dual.rs`.

use std::ops::Range;

use super::products::EdgeProducts;
use super::shard::{Rules, Shard};
use crate::backend::cpu::simd::{Real, Vector};
use crate::network::has_latest_matrix;

/// Neighbours' messages are asked for about this many bytes before they are read.
const LOOKAHEAD_BYTES: usize = 6 << 10;

/// A thread's working memory.
pub(super) struct Scratch<V> {
    over_active_edges: EdgeProducts<V>,
    over_other_links: EdgeProducts<V>,
    /// A vector of coordinates at a time.
    difference: Vec<V>,
    disagreement: Vec<V>,
    pull: Vec<V>,
}

impl<V: Vector> Scratch<V> {
    pub fn new(zero: V, d: usize) -> Self {
        let [over_active_edges, over_other_links] = [(); 2].map(|()| EdgeProducts::new(zero, d));
        let [difference, disagreement, pull] = [(); 3].map(|()| vec![zero; d.div_ceil(V::LANES)]);
        Self { over_active_edges, over_other_links, difference, disagreement, pull }
    }
}

pub(super) struct Dual<'a, V: Vector> {
    zero: V,
    rules: &'a Rules,
    /// Of all agents and ghosts, with room after the last to load a whole vector.
    messages: &'a [V::Real],
    round: u32,
    /// Whether the next round follows before anyone looks at the state.
    is_followed: bool,
    /// In places of the neighbour lists.
    lookahead: usize,
}

impl<'a, V: Vector> Dual<'a, V> {
    /// For one of the `rounds` of a call.
    pub fn new(zero: V, rules: &'a Rules, messages: &'a [V::Real], round: u32, rounds: &Range<u32>) -> Self {
        let lookahead = LOOKAHEAD_BYTES.div_ceil(rules.record.message_len() * size_of::<V::Real>());
        Self { zero, rules, messages, round, is_followed: round + 1 < rounds.end, lookahead }
    }

    #[inline(never)]
    pub fn run(&self, shard: &mut Shard<V>, scratch: &mut Scratch<V>) {
        vectorized!(self.zero, {
            let Rules { schedule, part, record, .. } = self.rules;
            let (next, may_revise) =
                (schedule.round(self.round + 1, part), self.rules.may_revise(self.round));
            for (agent, private) in
                shard.agents.clone().zip(shard.private.chunks_exact_mut(record.private_len()))
            {
                self.zero.prefetch_near(private.as_ptr_range().end, record.penalty_sum().start);
                scratch.disagreement.fill(self.zero);
                // One that sleeps through the next round needs only its φ. A later pass makes the rest anew.
                let needs_all = !self.is_followed || next.is_awake(agent);
                if may_revise {
                    self.add_edges(agent, private, needs_all, scratch);
                } else {
                    self.add_settled_edges(agent, scratch);
                }
                self.update(agent, private, scratch);
            }
        })
    }

    /// Where the matrix starts that `receiver` has from `sender`, if it has any.
    #[inline(always)]
    fn received(&self, sender: usize, receiver: usize) -> Option<usize> {
        let Rules { schedule, part, record, .. } = self.rules;
        let message = sender * record.message_len();
        let revised_in = self.messages[message + record.revised_in()].into();
        let has_latest = has_latest_matrix((schedule, part), self.round, (sender, revised_in), receiver);
        let start =
            message + if has_latest { record.penalty().start } else { record.previous_penalty().start };
        (self.messages[start].into() != 0.0).then_some(start)
    }

    /// Asks for the message of a later place in the neighbour lists.
    #[inline(always)]
    fn request(&self, place: usize) {
        let (Rules { part, record, .. }, len) = (self.rules, self.rules.record.message_len());
        if let Some(&later) = part.lists.neighbours.get(place + self.lookahead) {
            self.zero
                .prefetch(self.messages.as_ptr().wrapping_add(later as usize * len), record.penalty().end);
        }
    }

    /// [`add_edges`](Self::add_edges) for a synchronous round without a revision.
    #[inline(always)]
    fn add_settled_edges(&self, agent: usize, scratch: &mut Scratch<V>) {
        let Rules { part, record, .. } = self.rules;
        for (place, &neighbour) in (part.lists.offsets[agent] as usize..).zip(part.neighbours(agent)) {
            self.request(place);
            self.take_difference(agent, neighbour as usize, scratch);
            let matrix = neighbour as usize * record.message_len() + record.penalty().start;
            scratch.over_active_edges.add(self.messages, (None, matrix), &scratch.difference);
        }
    }

    /// Hands the agent's edges to the products. If it `needs_all`, that includes those that are not active, and it
    /// gets a new Sᵢ.
    #[inline(always)]
    fn add_edges(&self, agent: usize, private: &mut [V::Real], needs_all: bool, scratch: &mut Scratch<V>) {
        let (Rules { schedule, part, record, .. }, messages) = (self.rules, self.messages);
        let (draws, len) = (schedule.round(self.round, part), record.message_len());
        let (latest, mut undelivered) = (agent * len + record.penalty().start, 0);
        let penalty_sum = &mut private[record.penalty_sum()];
        if needs_all {
            // Pᵢ stands in for a Pᵢⱼ that does not exist yet.
            let degree = self.rules.degree(agent);
            for (sum, &own) in penalty_sum.iter_mut().zip(&messages[latest..]) {
                *sum = V::Real::from_f64(degree * own.into());
            }
        }
        for (place, &neighbour) in (part.lists.offsets[agent] as usize..).zip(part.neighbours(agent)) {
            if schedule.all_awake() {
                self.request(place);
            }
            let neighbour = neighbour as usize;
            let is_active = schedule.all_awake() || draws.edge_is_active(agent, neighbour);
            if !(is_active || needs_all) {
                continue;
            }
            let own = self.received(agent, neighbour);
            undelivered += u32::from(own != Some(latest) && messages[latest].into() != 0.0);
            let Some((own, other)) = own.zip(self.received(neighbour, agent)) else { continue };
            if needs_all {
                let matrices = messages[latest..].iter().zip(&messages[own..]).zip(&messages[other..]);
                for (sum, ((&latest, &own), &other)) in penalty_sum.iter_mut().zip(matrices) {
                    *sum = V::Real::from_f64(
                        (*sum).into() + (0.5 * (own.into() + other.into()) - latest.into()),
                    );
                }
            }
            if draws.link_is_up(agent, neighbour) {
                self.take_difference(agent, neighbour, scratch);
                let products =
                    if is_active { &mut scratch.over_active_edges } else { &mut scratch.over_other_links };
                products.add(messages, (Some(own).filter(|&own| own != latest), other), &scratch.difference);
            }
        }
        private[record.undelivered()] = V::Real::from_f64(undelivered.into());
    }

    /// Sets the difference to xᵢ − xⱼ, and adds its squares to the disagreement.
    #[inline(always)]
    fn take_difference(&self, agent: usize, neighbour: usize, scratch: &mut Scratch<V>) {
        let [own, other] = [agent, neighbour]
            .map(|i| self.messages[i * self.rules.record.message_len()..].chunks_exact(V::LANES));
        let results = scratch.difference.iter_mut().zip(&mut scratch.disagreement);
        for ((difference, squares), (own, other)) in results.zip(own.zip(other)) {
            *difference = self.zero.load(own) - self.zero.load(other);
            *squares = squares.add_product(*difference, *difference);
        }
    }

    #[inline(always)]
    fn update(&self, agent: usize, private: &mut [V::Real], scratch: &mut Scratch<V>) {
        let (Rules { local, record, .. }, pull) = (self.rules, &mut scratch.pull);
        let (alpha, own_matrix) = (local.relaxation, agent * record.message_len() + record.penalty().start);
        pull.fill(self.zero);
        scratch.over_active_edges.finish(self.messages, own_matrix, pull);
        combine(&mut private[record.phi()], 1.0, pull, 0.5 * alpha * local.mu);
        scratch.over_other_links.finish(self.messages, own_matrix, pull);
        combine(&mut private[record.gap()], 1.0 - alpha, pull, 0.5 * alpha);
        for (entries, squares) in
            private[record.disagreement()].chunks_mut(V::LANES).zip(&scratch.disagreement)
        {
            squares.store_some(entries);
        }
    }
}

/// Sets `numbers` to `kept` times themselves plus `weight` times `vectors`, a vector of coordinates at a time.
#[inline(always)]
fn combine<V: Vector>(numbers: &mut [V::Real], kept: f64, vectors: &[V], weight: f64) {
    for (numbers, &vector) in numbers.chunks_mut(V::LANES).zip(vectors) {
        let old = vector.load_some(numbers) * vector.constant(kept);
        old.add_product(vector, vector.constant(weight)).store_some(numbers);
    }
}
