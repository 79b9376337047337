//! The rows of long agents, cut into pieces that threads and lanes share.

use super::arena::{Arena, Buffer};
use super::dense::triangle;
use super::plan::{Plan, TASK_WORK};
use super::reader::Reader;
use super::simd::{Real, Vector};
use super::sums::Sums;
use super::tasks::{self, PerThread};
use crate::backend::Method;
use crate::problem::Loss;

struct Piece<V: Vector> {
    agent: usize,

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
    pub fn new(zero: V, plan: &Plan<'_>, loss: &Loss, arena: &Arena) -> Self {
        let d = plan.rows.dim();
        let len = if plan.quadratic || plan.method == Method::Newton { d + triangle(d) } else { d };
        let long = (0..plan.rows.agents()).filter(|&agent| plan.is_long(agent));
        let cuts = long.flat_map(|agent| plan.pieces(agent).map(move |slots| (agent, slots)));
        let pieces = tasks::map(cuts.collect(), &|(agent, slots)| {
            let (mut rows, mut sums) = (Vec::new(), vec![V::Real::from_f64(0.0); len]);
            Reader::new(plan.rows, loss, slots.end).push_along(zero, slots.clone(), &mut rows);
            if plan.quadratic {
                Sums::new(zero, d, len).along(loss, &rows, &mut sums);
                rows.clear();
            }
            let mut slab = arena.filled(zero, rows.len());
            slab.copy_from_slice(&rows);
            Piece { agent: *agent, slab, sums }
        });
        let depth: usize = pieces.iter().map(|piece| piece.slab.len() / (d + 1)).sum();
        Self { pieces, parallel: depth * plan.row_work() >= 2 * TASK_WORK }
    }

    /// Takes the first `len` sums for the pieces of the agents that are `awake`, at their `iterates` of length `d`.
    pub fn evaluate<T: AsMut<Sums<V>> + Send>(
        &mut self,
        loss: &Loss,
        (iterates, d): (&[V::Real], usize),
        len: usize,
        awake: &(dyn Fn(usize) -> bool + Sync),
        scratch: &PerThread<T>,
    ) {
        let work = |piece: &mut Piece<V>| {
            if !piece.slab.is_empty() && awake(piece.agent) {
                let mut scratch = scratch.get();
                let sums = scratch.as_mut();
                sums.repeat(&iterates[piece.agent * d..][..d]);
                sums.along(loss, &piece.slab, &mut piece.sums[..len]);
            }
        };
        if self.parallel {
            tasks::for_each(&mut self.pieces, &work)
        } else {
            self.pieces.iter_mut().for_each(work)
        }
    }

    /// Adds a long agent's sums to its lane, always in the same order.
    pub fn add_to(&self, agent: usize, lane: usize, totals: &mut [V]) {
        let first = self.pieces.partition_point(|piece| piece.agent < agent);
        for piece in self.pieces[first..].iter().take_while(|piece| piece.agent == agent) {
            for (total, &sum) in totals.iter_mut().zip(&piece.sums) {
                total.lanes_mut()[lane] = total.lanes()[lane] + sum;
            }
        }
    }
}
