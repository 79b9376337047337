//! Reading the job's rows into slabs.

use std::ops::Range;

use super::dense::write_lane;
use super::loss::padding_target;
use super::simd::Vector;
use crate::problem::{Block, Loss, Rows};

/// Whitening is a matrix product, which wants some hundreds of rows at once.
const ROWS_AT_ONCE: usize = 256;

/// Reads ahead, so it is fast for slots in rising order.
pub(super) struct Reader<'a> {
    rows: Rows<'a>,
    padding: f64,
    /// The slot before which reading ahead stops.
    end: usize,
    held: Range<usize>,
    block: Block,
}

impl<'a> Reader<'a> {
    pub fn new(rows: Rows<'a>, loss: &Loss, end: usize) -> Self {
        Self { rows, padding: padding_target(loss), end, held: 0..0, block: Block::default() }
    }

    /// Appends a slab of `depth` rows that are all padding.
    pub fn push_empty<V: Vector>(&self, zero: V, depth: usize, slabs: &mut Vec<V>) {
        let (d, start) = (self.rows.dim(), slabs.len());
        slabs.resize(start + depth * (d + 1), zero);
        for row in slabs[start..].chunks_exact_mut(d + 1) {
            (0..V::LANES).for_each(|lane| row[d].set_lane(lane, self.padding));
        }
    }

    /// Writes these slots into one lane of a slab.
    pub fn write_across<V: Vector>(&mut self, slots: Range<usize>, lane: usize, slab: &mut [V]) {
        for (slot, row) in slots.zip(slab.chunks_exact_mut(self.rows.dim() + 1)) {
            self.write(slot, lane, row);
        }
    }

    /// Appends a slab with these slots over all its lanes.
    pub fn push_along<V: Vector>(&mut self, zero: V, slots: Range<usize>, slabs: &mut Vec<V>) {
        let (start, stride) = (slabs.len(), self.rows.dim() + 1);
        self.push_empty(zero, slots.len().div_ceil(V::LANES), slabs);
        for (n, slot) in slots.enumerate() {
            self.write(slot, n % V::LANES, &mut slabs[start + n / V::LANES * stride..][..stride]);
        }
    }

    fn write<V: Vector>(&mut self, slot: usize, lane: usize, row: &mut [V]) {
        if !self.held.contains(&slot) {
            self.held = slot..self.end.min(slot + ROWS_AT_ONCE);
            self.rows.read(self.held.clone(), &mut self.block);
        }
        let (d, at) = (row.len() - 1, slot - self.held.start);
        write_lane(row, lane, &self.block.features[at * d..][..d]);
        row[d].set_lane(lane, self.block.targets[at]);
    }
}
