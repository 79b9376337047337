//! A thread's room for summing over rows.

use super::hessian::{STAGE, Stage, Upcoming};
use super::loss::{derivatives, weights};
use super::rough_hessian::RoughHessian;
use super::simd::{Real, Vector};
use super::slab::{BLOCK, add_gradient, blocks, margins_and_targets};
use crate::linalg::triangle;
use crate::problem::{Loss, RowWeights};

/// A slab with fewer blocks does not repay the way to f32 and back.
const FEWEST_ROUGH_BLOCKS: usize = 4;

/// The numbers in a gradient, with or without a packed Hessian after it.
pub(super) fn sums_len(d: usize, with_hessian: bool) -> usize {
    if with_hessian { d + triangle(d) } else { d }
}

/// Sums are a gradient and then, if there is room for more than d numbers, a packed Hessian.
pub(super) struct Sums<V: Vector> {
    zero: V,
    /// A group's sums, each agent's in its lane.
    pub totals: Vec<V>,
    /// One agent's iterate in all lanes, and its sums spread over them.
    point: Vec<V>,
    spread: Vec<V>,
    pub kernels: Kernels<V>,
}

/// The working memory of the kernels for Hessians.
pub(super) struct Kernels<V: Vector> {
    stage: Box<Stage<V>>,
    /// While this is there, Hessians are summed in f32.
    pub rough: Option<RoughHessian<V>>,
    /// The flags of the lanes whose Hessians take [`RowWeights::Cautious`], if any do. Not with `rough`.
    pub cautious: Option<V>,
}

impl<V: Vector> Sums<V> {
    /// Room for sums of up to `len` numbers.
    pub fn new(zero: V, d: usize, len: usize) -> Self {
        let kernels = Kernels { stage: Stage::new(zero), rough: None, cautious: None };
        Self { zero, totals: vec![zero; len], point: vec![zero; d], spread: vec![zero; len], kernels }
    }

    /// Does `work` with all Hessians summed in `V`'s own precision.
    #[inline(always)]
    pub fn at_full_precision(&mut self, work: impl FnOnce(&mut Self)) {
        let rough = self.kernels.rough.take();
        work(self);
        self.kernels.rough = rough;
    }

    /// Sets the first `len` totals to the sums of a slab whose lanes are agents at `x`.
    #[inline(always)]
    pub fn across(&mut self, loss: &Loss, slab: &[V], x: &[V], len: usize) {
        sum(self.zero, loss, slab, x, &mut self.totals[..len], &mut self.kernels);
    }

    /// Adds to one lane of the totals the sums of that agent's own slab.
    #[inline(never)]
    pub fn add_along(&mut self, loss: &Loss, slab: &[V], x: &[V], lane: usize, len: usize) {
        vectorized!(x[0], {
            for (point, x) in self.point.iter_mut().zip(x) {
                *point = x.splat(x.lanes()[lane]);
            }
            let of_group = self.kernels.cautious;
            if let Some(flags) = of_group {
                self.kernels.cautious = Some(flags.splat(flags.lanes()[lane]));
            }
            sum(self.zero, loss, slab, &self.point, &mut self.spread[..len], &mut self.kernels);
            self.kernels.cautious = of_group;
            let mut flag = self.zero;
            flag.set_lane(lane, 1.0);
            for (total, spread) in self.totals.iter_mut().zip(&self.spread[..len]) {
                *total = flag.choose(*total + spread.splat(spread.sum()), *total);
            }
        })
    }

    /// Sets the iterate for [`along`](Self::along), which is zero at first, from the start of `x`. The `weights`
    /// are exact or cautious.
    pub fn repeat(&mut self, x: &[V::Real], weights: RowWeights) {
        let mut all = self.zero;
        all.lanes_mut().fill(V::Real::from_f64(1.0));
        self.kernels.cautious = (weights == RowWeights::Cautious).then_some(all);
        for (point, &x) in self.point.iter_mut().zip(x) {
            point.lanes_mut().fill(x);
        }
    }

    /// The sums of one agent's slab. A Hessian is never summed in f32 here, since a piece of a long
    /// agent's rows cannot tell whether that would be good enough.
    #[inline(never)]
    pub fn along(&mut self, loss: &Loss, slab: &[V], sums: &mut [V::Real]) {
        vectorized!(self.zero, {
            self.at_full_precision(
                #[inline(always)]
                |own| sum(own.zero, loss, slab, &own.point, &mut own.spread[..sums.len()], &mut own.kernels),
            );
            for (sum, spread) in sums.iter_mut().zip(&self.spread) {
                *sum = spread.sum();
            }
        })
    }
}

#[inline(always)]
fn sum<V: Vector>(zero: V, loss: &Loss, mut slab: &[V], x: &[V], sums: &mut [V], kernels: &mut Kernels<V>) {
    sums.fill(zero);
    let ((gradient, hessian), block_len) = (sums.split_at_mut(x.len()), BLOCK * (x.len() + 1));
    if hessian.is_empty() {
        return add_gradient(loss, slab, x, gradient, &mut []);
    }
    if let Some(rough) = kernels.rough.as_mut().filter(|_| slab.len() >= FEWEST_ROUGH_BLOCKS * block_len) {
        let whole;
        (whole, slab) = slab.split_at(slab.len() - slab.len() % block_len);
        rough.add(loss, whole, x, gradient, hessian);
    }
    for rows in slab.chunks(STAGE * block_len) {
        add_gradient(loss, rows, x, gradient, &mut kernels.stage.weights);
        if let Some(flags) = kernels.cautious {
            weigh_cautiously(loss, rows, x, flags, &mut kernels.stage.weights);
        }
        kernels.stage.add_products(rows, x.len(), hessian, Upcoming::after(rows));
    }
}

/// Replaces the rows' `curvatures` by their cautious ones, in the flagged lanes.
#[inline(never)]
fn weigh_cautiously<V: Vector>(loss: &Loss, rows: &[V], x: &[V], flags: V, curvatures: &mut [[V; BLOCK]]) {
    vectorized!(flags, {
        for (block, curvatures) in blocks(rows, x.len()).zip(curvatures) {
            let (z, targets) = margins_and_targets(block, x);
            let cautious = weights(RowWeights::Cautious, loss, (z, targets), derivatives(loss, z, targets));
            for n in 0..BLOCK {
                curvatures[n] = flags.choose(cautious[n], curvatures[n]);
            }
        }
    })
}
