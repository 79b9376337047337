//! BFGS and L-BFGS. An agent's memory is laid out as in [`State::memory`](crate::backend::State).

use crate::backend::cpu::dense::{add_scaled, dot, symmetric_product};
use crate::backend::cpu::simd::{Real, Vector};
use crate::linalg::triangle;
use crate::method::druid::{LBFGS_PAIRS, SECANT_NOISE, Update};

/// One group's quasi-Newton step.
#[derive(Clone, Copy)]
pub(super) struct Secant<'a, V> {
    pub update: Update,
    pub shift: V,
    pub ceiling: V,
    /// Flags. The other lanes' memory stays as it is.
    pub awake: V,
    pub x: &'a [V],
    pub gradient: &'a [V],
}

impl<V: Vector> Secant<'_, V> {
    /// Learns from the last step, then replaces `h` by x − Hᵢ⁻¹h. `spare` has room for 2d vectors.
    #[inline(never)]
    pub fn step(&self, memory: &mut [V], h: &mut [V], spare: &mut [V]) {
        vectorized!(self.shift, {
            let (d, zero) = (h.len(), self.shift.constant(0.0));
            let (s, rest) = memory.split_at_mut(d);
            let (last_gradient, model) = rest.split_at_mut(d);
            let (q, direction) = spare[..2 * d].split_at_mut(d);
            for k in 0..d {
                q[k] = (self.gradient[k] - last_gradient[k]).add_product(s[k], self.shift);
            }
            let curvature = dot(zero, q, s);
            let learning = self.threshold(s).if_less(curvature, self.awake, zero);
            if self.update == Update::Bfgs {
                if learning.any() {
                    learn_matrix(
                        model,
                        s,
                        q,
                        learning.choose(zero.constant(1.0) / curvature, zero),
                        direction,
                    );
                }
                symmetric_product(zero, model, h, direction);
            } else {
                if learning.any() {
                    learn_pair(model, s, q, learning);
                }
                two_loops(model, self.ceiling, h, direction);
            }

            // Rounding has cost these lanes' models their definiteness.
            let broken = dot(zero, direction, h).if_less(zero, self.awake, zero);
            if broken.any() {
                reset(self.update, model, self.ceiling, broken);
                for k in 0..d {
                    direction[k] = broken.choose(h[k] / self.ceiling, direction[k]);
                }
            }
            for k in 0..d {
                h[k] = self.x[k] - direction[k];
                s[k] = self.awake.choose(h[k] - self.x[k], s[k]);
                last_gradient[k] = self.awake.choose(self.gradient[k], last_gradient[k]);
            }
        })
    }

    /// The qᵀs up to which a pair is noise, or so small that its reciprocal would overflow.
    #[inline(always)]
    fn threshold(&self, s: &[V]) -> V {
        let any = self.shift;
        let size =
            self.ceiling * dot(any, self.x, self.x).sqrt() + dot(any, self.gradient, self.gradient).sqrt();
        let noise = any.constant(SECANT_NOISE * V::Real::EPSILON) * size;
        let square = dot(any, s, s);
        let underflow = any.constant(V::Real::MIN_POSITIVE / V::Real::EPSILON);
        (any.constant(0.5) * self.shift * square).max(noise * square.sqrt()).max(underflow)
    }
}

/// Returns the models of the `flagged` lanes to their start.
#[inline(never)]
pub(super) fn reset<V: Vector>(update: Update, model: &mut [V], ceiling: V, flagged: V) {
    vectorized!(ceiling, {
        for entry in model.iter_mut() {
            *entry = flagged.choose(ceiling.constant(0.0), *entry);
        }
        let (start, mut order) = (ceiling.constant(1.0) / ceiling, 1);
        while update == Update::Bfgs && triangle(order) <= model.len() {
            let diagonal = &mut model[triangle(order) - 1];
            (*diagonal, order) = (flagged.choose(start, *diagonal), order + 1);
        }
    })
}

/// B += swᵀ + wsᵀ, with w = ρ(½(1 + ρqᵀBq)s − Bq). A lane with ρ = 0 stays as it is.
#[inline(always)]
fn learn_matrix<V: Vector>(inverse: &mut [V], s: &[V], q: &[V], rho: V, w: &mut [V]) {
    symmetric_product(rho, inverse, q, w);
    let weight = rho.constant(0.5) * rho.constant(1.0).add_product(rho, dot(rho, q, w));
    for (w, &s) in w.iter_mut().zip(s) {
        *w = rho.choose((s * weight - *w) * rho, rho.constant(0.0));
    }
    for i in 0..s.len() {
        let (own_s, own_w) = (s[i], w[i]);
        for ((entry, &s), &w) in inverse[triangle(i)..][..=i].iter_mut().zip(s).zip(&*w) {
            *entry = entry.add_product(own_s, w).add_product(own_w, s);
        }
    }
}

#[inline(always)]
fn learn_pair<V: Vector>(pairs: &mut [V], s: &[V], q: &[V], learning: V) {
    let d = s.len();
    for at in (2 * d..pairs.len()).rev() {
        pairs[at] = learning.choose(pairs[at - 2 * d], pairs[at]);
    }
    for k in 0..d {
        pairs[k] = learning.choose(s[k], pairs[k]);
        pairs[d + k] = learning.choose(q[k], pairs[d + k]);
    }
}

/// The two-loop recursion. Unused pairs are zero, and get no weight.
#[inline(always)]
fn two_loops<V: Vector>(pairs: &[V], ceiling: V, h: &[V], r: &mut [V]) {
    let (d, zero, one) = (h.len(), ceiling.constant(0.0), ceiling.constant(1.0));
    let (mut rhos, mut weights) = ([zero; LBFGS_PAIRS], [zero; LBFGS_PAIRS]);
    r.copy_from_slice(h);
    for n in 0..LBFGS_PAIRS {
        let (s, q) = pairs[2 * d * n..][..2 * d].split_at(d);
        let curvature = dot(zero, q, s);
        rhos[n] = curvature.choose(one / curvature, zero);
        weights[n] = dot(zero, s, r) * rhos[n];
        add_scaled(r, zero - weights[n], q);
    }
    let start = one / ceiling;
    for r in r.iter_mut() {
        *r = *r * start;
    }
    for n in (0..LBFGS_PAIRS).rev() {
        let (s, q) = pairs[2 * d * n..][..2 * d].split_at(d);
        add_scaled(r, weights[n].sub_product(dot(zero, q, r), rhos[n]), s);
    }
}
