//! The Hessian of an f64 slab, summed in f32 at twice the speed.
//!
//! A vector of f32 has twice the lanes, so it takes an agent's rows from two blocks at once. The
//! gradient stays in f64, and Newton's fixed point with it.

use super::hessian::{STAGE, Stage, Upcoming};
use super::loss::derivatives;
use super::simd::Vector;
use super::slab::{BLOCK, streamed_margins};
use crate::linalg::triangle;
use crate::problem::Loss;

/// Up to this ratio of a Hessian's trace to the shift, f32 moves the step by about a thousandth at most.
const LARGEST_RATIO: f64 = 1e4;

/// A thread's room for a stage of rows in f32, and for their sums.
pub(super) struct RoughHessian<V: Vector> {
    stage: Box<Stage<V::Narrow>>,
    rows: Vec<V::Narrow>,
    sums: Vec<V::Narrow>,
}

impl<V: Vector> RoughHessian<V> {
    pub fn new(zero: V, d: usize) -> Self {
        let zero = zero.narrow();
        let rows = vec![zero; STAGE * BLOCK * (d + 1)];
        Self { stage: Stage::new(zero), rows, sums: vec![zero; triangle(d)] }
    }

    /// Adds the gradient and the Hessian at `x` of a slab whose blocks are all whole.
    #[inline(never)]
    pub fn add(&mut self, loss: &Loss, slab: &[V], x: &[V], gradient: &mut [V], hessian: &mut [V]) {
        vectorized!(x[0], {
            let (d, zero, block_len) = (x.len(), x[0].constant(0.0), BLOCK * (x.len() + 1));
            let none = self.sums[0].constant(0.0);
            self.sums.fill(none);
            for stage in slab.chunks(2 * STAGE * block_len) {
                for (index, block) in stage.chunks_exact(block_len).enumerate() {
                    let (columns, (pair, half)) = (block.as_chunks::<BLOCK>().0, (index / 2, index % 2));
                    let (slopes, curvatures) = derivatives(loss, streamed_margins(columns, x), columns[d]);
                    let rounded = self.rows[pair * block_len..][..block_len].as_chunks_mut::<BLOCK>().0;
                    // Rounding fills the time that the gradient spends waiting for memory.
                    for (k, ((column, sum), rounded)) in
                        columns.iter().zip(&mut *gradient).zip(rounded).enumerate()
                    {
                        let (column, mut total) = (*column, *sum);
                        for n in 0..BLOCK {
                            total = total.add_product(column[n], slopes[n]);
                            rounded[n].set_part(half, column[n].part(0));
                        }
                        *sum = total;
                        total.prefetch_near(columns.as_ptr_range().end.wrapping_add(k), 1);
                    }
                    for (weight, curvature) in self.stage.weights[pair].iter_mut().zip(&curvatures) {
                        weight.set_part(half, curvature.part(0));
                    }
                }
                let (blocks, pairs) = (stage.len() / block_len, stage.len().div_ceil(2 * block_len));
                if blocks % 2 == 1 {
                    // A lone last block is paired with zeros.
                    let rows = &mut self.rows[(pairs - 1) * block_len..][..block_len];
                    for vector in rows.iter_mut().chain(&mut self.stage.weights[pairs - 1]) {
                        vector.set_part(1, zero.part(0));
                    }
                }
                self.stage.add_products(
                    &self.rows[..pairs * block_len],
                    d,
                    &mut self.sums,
                    Upcoming::after(stage),
                );
            }
            for (entry, sum) in hessian.iter_mut().zip(&self.sums) {
                entry.set_part(0, entry.part(0) + sum.part(0) + sum.part(1));
            }
        })
    }
}

/// Whether, in every lane, the rounding errors of a rough Hessian of order `d` are small beside the shift.
#[inline(always)]
pub(super) fn is_good_enough<V: Vector>(hessian: &[V], d: usize, shift: V) -> bool {
    let (zero, mut trace) = (shift.constant(0.0), shift.constant(0.0));
    for i in 0..d {
        trace = trace + hessian[triangle(i) + i];
    }
    !trace.if_less(shift * shift.constant(LARGEST_RATIO), zero, shift.constant(1.0)).any()
}
