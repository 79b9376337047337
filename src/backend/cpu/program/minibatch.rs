//! Gradients from minibatches. Rows lie one after another here, so that any of them is one run of memory, and those
//! that a group draws are moved into a slab.

use std::ops::Range;

use crate::backend::cpu::arena::{Arena, Buffer};
use crate::backend::cpu::loss::padding_target;
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::slab::{BLOCK, add_gradient};
use crate::backend::cpu::transpose::gather_to_lanes;
use crate::network::schedule::{AgentDraws, Draws};
use crate::problem::{Block, Loss, Rows};

const ROWS_AT_ONCE: usize = 512;

/// The rows of a shard's agents.
pub(super) struct SampledRows<T> {
    /// Each has its features and then its target. The first is padding, for lanes without a row.
    records: Buffer<T>,
    /// Each agent's first record, and the end of the last one's.
    starts: Vec<u32>,
    first_agent: usize,
}

/// A thread's working memory: one row in each lane, and a block of them.
pub(super) struct BatchScratch<V> {
    row: Vec<V>,
    block: Vec<V>,
}

impl<V: Vector> BatchScratch<V> {
    pub fn new(zero: V, d: usize) -> Self {
        Self { row: vec![zero; d + 1], block: vec![zero; BLOCK * (d + 1)] }
    }
}

impl<T: Real> SampledRows<T> {
    pub fn read(rows: Rows<'_>, loss: &Loss, arena: &Arena, agents: Range<usize>) -> Self {
        let (d, slots) = (rows.dim(), rows.slots_of_all(agents.clone()));
        let mut records = arena.filled(T::from_f64(0.0), (slots.len() + 1) * (d + 1));
        records[d] = T::from_f64(padding_target(loss));
        let mut block = Block::default();
        let places = records[d + 1..].chunks_mut(ROWS_AT_ONCE * (d + 1));
        for (first, records) in slots.clone().step_by(ROWS_AT_ONCE).zip(places) {
            rows.read(first..slots.end.min(first + ROWS_AT_ONCE), &mut block);
            let read = block.features.chunks_exact(d).zip(&block.targets);
            let numbers = read.flat_map(|(features, target)| features.iter().chain([target]));
            records.iter_mut().zip(numbers).for_each(|(place, &number)| *place = T::from_f64(number));
        }
        let starts = rows.holdings.starts[agents.start..=agents.end].iter();
        Self {
            records,
            starts: starts.map(|start| start - slots.start as u32 + 1).collect(),
            first_agent: agents.start,
        }
    }

    /// For a group of `agents` at `x`: the gradient of the `batch` rows that each draws, times n/`batch`.
    #[inline(never)]
    pub fn gradient<V: Vector<Real = T>>(
        &self,
        (loss, batch): (&Loss, u32),
        (agents, draws): (Range<usize>, Draws<'_>),
        x: &[V],
        scratch: &mut BatchScratch<V>,
        gradient: &mut [V],
    ) {
        vectorized!(x[0], {
            let (width, zero) = (x.len() + 1, x[0].constant(0.0));
            let (mut lanes, mut scale) = ([(0, 1, AgentDraws::default()); 16], zero);
            for (lane, agent) in agents.enumerate() {
                let own = &self.starts[agent - self.first_agent..];
                let (first, count) = (own[0] as usize, (own[1] - own[0]) as usize);
                if count > 0 {
                    lanes[lane] = (first, count, draws.of_batch(agent));
                    scale.set_lane(lane, count as f64 / f64::from(batch));
                }
            }
            gradient.fill(zero);
            for first_draw in (0..batch as usize).step_by(BLOCK) {
                let rows = BLOCK.min(batch as usize - first_draw);
                let mut starts = [[0; 16]; BLOCK];
                for (n, starts) in starts[..rows].iter_mut().enumerate() {
                    for (start, &(first, count, draws)) in starts.iter_mut().zip(&lanes[..V::LANES]) {
                        *start = (first + draws.below(first_draw + n, count)) * width;
                        zero.prefetch(self.records.as_ptr().wrapping_add(*start), width);
                    }
                }
                for (n, starts) in starts[..rows].iter().enumerate() {
                    gather_to_lanes(zero, &self.records, starts, &mut scratch.row);
                    for (column, &entry) in scratch.block.chunks_exact_mut(rows).zip(&scratch.row) {
                        column[n] = entry;
                    }
                }
                add_gradient(loss, &scratch.block[..rows * width], x, gradient, &mut []);
            }
            for entry in gradient {
                *entry = *entry * scale;
            }
        })
    }
}
