//! The rows of long agents, cut into pieces that threads and lanes share.

use std::ops::Range;

use super::arena::{Arena, Buffer};
use super::layout::{LaneLayout, TASK_WORK};
use super::reader::{Deal, Reader};
use super::simd::{Real, Vector};
use super::sums::{Sums, sums_len};
use super::tasks::{self, PerThread};
use crate::problem::{Loss, RowWeights};

struct Piece<V: Vector> {
    agent: usize,
    slots: Range<usize>,
    /// Empty under squares, where the sums at zero are all there is to know.
    slab: Buffer<V>,
    /// The gradient, then the Hessian if it is needed.
    sums: Vec<V::Real>,
}

pub(super) struct Pieces<V: Vector> {
    /// In the order of their agents.
    pieces: Vec<Piece<V>>,
    /// Whether a round's work on them is worth more than one task.
    parallel: bool,
}

impl<V: Vector> Pieces<V> {
    /// Room for the pieces, which have yet to be [read](Self::read).
    pub fn new(zero: V, layout: &LaneLayout<'_>, arena: &Arena) -> Self {
        let d = layout.rows.dim();
        let len = sums_len(d, layout.quadratic || layout.for_newton);
        let long = (0..layout.rows.agents()).filter(|&agent| layout.is_long(agent));
        let cuts = long.flat_map(|agent| layout.pieces(agent).map(move |slots| (agent, slots)));
        let piece = |(agent, slots): (usize, Range<usize>)| {
            let kept = if layout.quadratic { 0 } else { slab_len::<V>(&slots, d) };
            Piece { agent, slots, slab: arena.filled(zero, kept), sums: vec![V::Real::from_f64(0.0); len] }
        };
        let pieces = tasks::map(cuts.collect(), &|cut| piece(cut.clone()));
        let depth: usize = pieces.iter().map(|piece| piece.slab.len() / (d + 1)).sum();
        Self { pieces, parallel: depth * layout.row_work() >= 2 * TASK_WORK }
    }

    /// For a job whose rows lie elsewhere.
    pub fn none() -> Self {
        Self { pieces: Vec::new(), parallel: false }
    }

    /// Reads the pieces' rows, in the basis that `layout` has now.
    pub fn read(&mut self, zero: V, layout: &LaneLayout<'_>, loss: &Loss) {
        let d = layout.rows.dim();
        tasks::for_each(&mut self.pieces, &|Piece { slots, slab, sums, .. }| {
            let mut reader = Reader::new(zero.wide(), layout.rows, loss);
            let deal = Deal::along(slots.clone(), V::LANES);
            if layout.quadratic {
                let mut rows = vec![zero; slab_len::<V>(slots, d)];
                reader.fill(&deal, &mut rows);
                Sums::new(zero, d, sums.len()).along(loss, &rows, sums);
            } else {
                reader.fill(&deal, slab);
            }
        });
    }

    /// Whether there are any that [`evaluate`](Self::evaluate) has to go over.
    pub fn has_rows(&self) -> bool {
        self.pieces.iter().any(|piece| !piece.slab.is_empty())
    }

    /// Takes the first `len` sums for the pieces of the agents that have `weights`, which are exact or cautious. An
    /// agent's iterate is at its multiple of `stride`.
    pub fn evaluate<T: AsMut<Sums<V>> + Send>(
        &mut self,
        loss: &Loss,
        (iterates, stride): (&[V::Real], usize),
        len: usize,
        weights: &(dyn Fn(usize) -> Option<RowWeights> + Sync),
        scratch: &PerThread<T>,
    ) {
        let work = |piece: &mut Piece<V>| {
            if let Some(weights) = weights(piece.agent).filter(|_| !piece.slab.is_empty()) {
                let mut scratch = scratch.get();
                let sums = scratch.as_mut();
                sums.repeat(&iterates[piece.agent * stride..], weights);
                sums.along(loss, &piece.slab, &mut piece.sums[..len]);
            }
        };
        if self.parallel {
            tasks::for_each(&mut self.pieces, &work)
        } else {
            self.pieces.iter_mut().for_each(work)
        }
    }

    fn of(&self, agent: usize) -> impl Iterator<Item = &Piece<V>> {
        let first = self.pieces.partition_point(|piece| piece.agent < agent);
        self.pieces[first..].iter().take_while(move |piece| piece.agent == agent)
    }

    /// A long agent's slabs.
    pub fn slabs_of(&self, agent: usize) -> impl Iterator<Item = &[V]> {
        self.of(agent).map(|piece| &piece.slab[..])
    }

    /// Adds a long agent's sums to its lane, always in the same order.
    pub fn add_to(&self, agent: usize, lane: usize, totals: &mut [V]) {
        for piece in self.of(agent) {
            for (total, &sum) in totals.iter_mut().zip(&piece.sums) {
                total.lanes_mut()[lane] = total.lanes()[lane] + sum;
            }
        }
    }
}

/// The vectors of a slab that has these slots over all its lanes.
pub(super) fn slab_len<V: Vector>(slots: &Range<usize>, d: usize) -> usize {
    slots.len().div_ceil(V::LANES) * (d + 1)
}
