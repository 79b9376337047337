//! The safeguard: the twin of `reference/local/search.rs`.

use crate::backend::cpu::loss::derivatives;
use crate::backend::cpu::objective::{Objectives, Point};
use crate::backend::cpu::simd::Vector;
use crate::backend::cpu::slab::{blocks, margins};
use crate::method::local::constants::STEP_FRACTIONS;
use crate::problem::Loss;

pub(super) struct Search<V> {
    /// One agent's iterate and step in all lanes.
    x: Vec<V>,
    step: Vec<V>,
}

impl<V: Vector> Search<V> {
    pub fn new(zero: V, d: usize) -> Self {
        Self { x: vec![zero; d], step: vec![zero; d] }
    }

    /// The first fraction of `step` that passes, in the lanes that are `pending`, and 1 in the others.
    /// `quadratic_part` is the step's squared length in the norm of μSᵢ and the ridge term.
    #[inline(never)]
    pub fn fraction(
        &mut self,
        (objectives, at): (&Objectives<V>, Point<'_, V>),
        step: &[V],
        quadratic_part: V,
        mut pending: V,
    ) -> V {
        vectorized!(pending, {
            let zero = pending.constant(0.0);
            let (mut fraction, mut last_slope) = (zero.constant(1.0), zero);
            for (index, &next) in STEP_FRACTIONS.iter().enumerate() {
                let t = zero.constant(next);
                let slope = self.over_rows(objectives, at, step, (t, pending))
                    - zero.constant(1.0 - next) * quadratic_part;
                if index > 0 {
                    let rise = (fraction - t) * last_slope + t * slope;
                    // A rise that is not a number does not pass.
                    pending = rise.if_less(zero, zero, rise.if_equal(zero, zero, pending));
                    fraction = pending.choose(t, fraction);
                }
                if !pending.any() {
                    break;
                }
                last_slope = slope;
            }
            fraction
        })
    }

    #[inline(always)]
    fn over_rows(
        &mut self,
        objectives: &Objectives<V>,
        at: Point<'_, V>,
        step: &[V],
        (fraction, wanted): (V, V),
    ) -> V {
        let mut sums = excess_slope(at.loss, objectives.slab_across(at), at.x, step, fraction);
        for (lane, slab) in objectives.slabs_along(at).filter(|&(lane, _)| wanted.lane(lane) > 0.0) {
            for (k, (x, step)) in at.x.iter().zip(step).enumerate() {
                (self.x[k], self.step[k]) = (sums.splat(x.lanes()[lane]), sums.splat(step.lanes()[lane]));
            }
            let own = excess_slope(at.loss, slab, &self.x, &self.step, fraction).sum();
            sums.lanes_mut()[lane] = sums.lanes()[lane] + own;
        }
        sums
    }
}

/// The slope of the rows' losses after a `fraction` of the step, less what Newton's model has after all of it.
#[inline(never)]
fn excess_slope<V: Vector>(loss: &Loss, slab: &[V], x: &[V], step: &[V], fraction: V) -> V {
    vectorized!(fraction, {
        let (d, mut sum) = (x.len(), fraction.constant(0.0));
        for block in blocks(slab, d) {
            with_columns!(block, d, |columns| {
                let (mut z, changes) = (margins(columns, x), margins(columns, step));
                let (slopes, curvatures) = derivatives(loss, z, columns[d]);
                for n in 0..z.len() {
                    z[n] = z[n].add_product(fraction, changes[n]);
                }
                let (later_slopes, _) = derivatives(loss, z, columns[d]);
                for n in 0..z.len() {
                    let excess = (later_slopes[n] - slopes[n]).sub_product(curvatures[n], changes[n]);
                    sum = sum.add_product(excess, changes[n]);
                }
            })
        }
        sum
    })
}
