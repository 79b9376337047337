//! A thread's room for summing over rows.

use super::simd::Vector;
use super::slab::{Panels, add_gradient, add_gradient_and_hessian};
use crate::problem::Loss;

/// Sums are a gradient and then, if there is room for more than d numbers, a packed Hessian.
pub(super) struct Sums<V> {
    zero: V,
    /// A group's sums, each agent's in its lane.
    pub totals: Vec<V>,
    /// One agent's iterate in all lanes, and its sums spread over them.
    point: Vec<V>,
    spread: Vec<V>,
    panels: Panels<V>,
}

impl<V: Vector> Sums<V> {
    /// Room for sums of up to `len` numbers.
    pub fn new(zero: V, d: usize, len: usize) -> Self {
        let panels = Panels::new(zero, if len > d { d } else { 0 });
        Self { zero, totals: vec![zero; len], point: vec![zero; d], spread: vec![zero; len], panels }
    }

    /// Sets the first `len` totals to the sums of a slab whose lanes are agents at `x`.
    #[inline(always)]
    pub fn across(&mut self, loss: &Loss, slab: &[V], x: &[V], len: usize) {
        sum(self.zero, loss, slab, x, &mut self.totals[..len], &mut self.panels);
    }

    /// Adds to one lane of the totals the sums of that agent's own slab.
    #[inline(never)]
    pub fn add_along(&mut self, loss: &Loss, slab: &[V], x: &[V], lane: usize, len: usize) {
        vectorized!(x[0], {
            for (point, x) in self.point.iter_mut().zip(x) {
                *point = x.splat(x.lanes()[lane]);
            }
            sum(self.zero, loss, slab, &self.point, &mut self.spread[..len], &mut self.panels);
            let mut flag = self.zero;
            flag.set_lane(lane, 1.0);
            for (total, spread) in self.totals.iter_mut().zip(&self.spread[..len]) {
                *total = flag.choose(*total + spread.splat(spread.sum()), *total);
            }
        })
    }

    /// Sets the iterate for [`along`](Self::along), which is zero at first.
    pub fn repeat(&mut self, x: &[V::Real]) {
        for (point, &x) in self.point.iter_mut().zip(x) {
            point.lanes_mut().fill(x);
        }
    }

    /// The sums of one agent's slab.
    #[inline(never)]
    pub fn along(&mut self, loss: &Loss, slab: &[V], sums: &mut [V::Real]) {
        vectorized!(self.zero, {
            sum(self.zero, loss, slab, &self.point, &mut self.spread[..sums.len()], &mut self.panels);
            for (sum, spread) in sums.iter_mut().zip(&self.spread) {
                *sum = spread.sum();
            }
        })
    }
}

#[inline(always)]
fn sum<V: Vector>(zero: V, loss: &Loss, slab: &[V], x: &[V], sums: &mut [V], panels: &mut Panels<V>) {
    sums.fill(zero);
    match sums.split_at_mut(x.len()) {
        (gradient, []) => add_gradient(loss, slab, x, gradient),
        (gradient, hessian) => add_gradient_and_hessian(loss, slab, x, gradient, hessian, panels),
    }
}
