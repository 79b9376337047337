//! One agent's coupled prox: follow the solution along the line from the origin to the agent's v.
//!
//! When a varying value reaches the end of its segment, it becomes fixed and its partner starts to
//! vary. That exchange is a pivot of the tableau. Only the pivots' columns are kept (the product
//! form), so k pivots cost O(k²d) and the shared tableau is never copied.

use std::hint::select_unpredictable;

use nalgebra::DVector;

use super::CoupledProx;
use super::active_set::minimise;

/// Working memory, made once for a thread.
pub(crate) struct PathScratch {
    varying: Vec<f64>,
    /// How much each varying value would still change if no boundary came.
    remaining: Vec<f64>,
    segments: Vec<usize>,
    /// The pivots so far, and the tableau's column as it was just before each.
    pivots: Vec<usize>,
    columns: Vec<f64>,
}

impl PathScratch {
    pub fn new(prox: &CoupledProx) -> Self {
        let d = prox.dim();
        Self {
            varying: vec![0.0; d],
            remaining: vec![0.0; d],
            segments: vec![0; d],
            pivots: Vec::with_capacity(prox.most_pivots),
            columns: Vec::with_capacity(prox.most_pivots * d),
        }
    }

    /// The fraction of the remaining way at which a coordinate first leaves its segment, and which.
    fn first_boundary(&self, prox: &CoupledProx) -> Option<(f64, usize)> {
        // Which way a coordinate moves and whether it gets there are coin tosses, so nothing branches on them.
        let (mut least, mut first) = (1.0, usize::MAX);
        let segments = prox.stairs.iter().zip(&self.segments).map(|(stairs, &at)| &stairs[at]);
        for (j, ((&w, &change), segment)) in
            self.varying.iter().zip(&self.remaining).zip(segments).enumerate()
        {
            let room = [w - segment.lower, segment.upper - w][usize::from(change > 0.0)];
            // With no change this is infinite or NaN, and neither is ever the least.
            let fraction = room.max(0.0) / change.abs();
            // Ties go to the lowest index, which rules out cycling.
            first = select_unpredictable(fraction < least, j, first);
            least = fraction.min(least);
        }
        (first != usize::MAX).then_some((least, first))
    }

    /// Appends column `j` of the tableau as the pivots so far have left it.
    fn push_column(&mut self, prox: &CoupledProx, j: usize) {
        let d = prox.dim();
        let earlier = self.pivots.iter().rposition(|&pivot| pivot == j);
        match earlier {
            None => self.columns.extend_from_slice(&prox.tableau.as_slice()[j * d..][..d]),
            Some(at) => self.columns.extend_from_within(at * d..(at + 1) * d),
        }
        let (past, column) = self.columns.split_at_mut(self.pivots.len() * d);
        if earlier.is_some() {
            // A pivot turns its own column c into c/cⱼ, with 1/cⱼ on the diagonal.
            let inverse = 1.0 / column[j];
            column.iter_mut().for_each(|entry| *entry *= inverse);
            column[j] = inverse;
        }
        for (&pivot, pivot_column) in
            self.pivots.iter().zip(past.chunks_exact(d)).skip(earlier.map_or(0, |at| at + 1))
        {
            exchange(column, pivot, pivot_column);
        }
    }
}

/// Rewrites a change of w for the tableau after a pivot at `j`, whose column was `column`.
fn exchange(change: &mut [f64], j: usize, column: &[f64]) {
    let partner = -change[j] / column[j];
    change.iter_mut().zip(column).for_each(|(entry, c)| *entry += partner * c);
    change[j] = partner;
}

impl CoupledProx {
    /// Replaces `v` by its prox and returns the number of pivots taken. It allocates only if the path stops short.
    pub fn apply(&self, v: &mut [f64], scratch: &mut PathScratch) -> usize {
        let d = self.dim();
        scratch.remaining.fill(0.0);
        for ((column, input), origin) in
            self.gain.as_slice().chunks_exact(d).zip(&*v).zip(self.origin.as_slice())
        {
            scratch.remaining.iter_mut().zip(column).for_each(|(change, k)| *change += k * (input - origin));
        }
        scratch.varying.copy_from_slice(self.varying.as_slice());
        scratch.segments.copy_from_slice(&self.segments);
        scratch.pivots.clear();
        scratch.columns.clear();

        loop {
            let boundary = scratch.first_boundary(self);
            let rising = boundary.is_some_and(|(_, j)| scratch.remaining[j] > 0.0);
            let fraction = boundary.map_or(1.0, |(fraction, _)| fraction);
            for (w, change) in scratch.varying.iter_mut().zip(&mut scratch.remaining) {
                *w += fraction * *change;
                *change *= 1.0 - fraction;
            }
            let Some((_, j)) = boundary else { break };
            if scratch.pivots.len() == self.most_pivots {
                self.solve_anew(v);
                return scratch.pivots.len();
            }
            scratch.push_column(self, j);
            let column = &scratch.columns[scratch.pivots.len() * d..];
            // Only rounding can make the diagonal anything but negative.
            if column[j] >= 0.0 {
                self.solve_anew(v);
                return scratch.pivots.len();
            }
            exchange(&mut scratch.remaining, j, column);
            scratch.varying[j] = self.stairs[j][scratch.segments[j]].fixed;
            scratch.segments[j] = if rising { scratch.segments[j] + 1 } else { scratch.segments[j] - 1 };
            scratch.pivots.push(j);
        }

        v.copy_from_slice(self.theta.as_slice());
        for (j, column) in self.root.as_slice().chunks_exact(d).enumerate() {
            let segment = &self.stairs[j][scratch.segments[j]];
            let moved = (if segment.pinned { segment.fixed } else { scratch.varying[j] }) - self.xi[j];
            v.iter_mut().zip(column).for_each(|(theta, r)| *theta += r * moved);
        }
        scratch.pivots.len()
    }

    /// By the active-set method, which needs no table. An input that is not finite stays as it is.
    fn solve_anew(&self, v: &mut [f64]) {
        let input = DVector::from_column_slice(v);
        if input.norm_squared().is_finite() {
            v.copy_from_slice((&self.root * minimise(&self.root, &self.terms, &input).xi).as_slice());
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::problem::Term;

    #[test]
    fn the_path_and_the_active_set_agree_on_an_optimal_point() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let kinds = [
            Term { l1: 0.4, ..Term::FREE },
            Term { l1: 0.2, ridge: 0.3, ..Term::FREE },
            Term { lower: 0.0, ..Term::FREE },
            Term { lower: 0.1, upper: 0.5, ..Term::FREE },
            Term { lower: 0.2, upper: 0.2, ..Term::FREE },
        ];
        let mut pivots = 0;
        for (d, term) in [1, 2, 5, 12, 30].into_iter().flat_map(|d| kinds.map(|term| (d, term))) {
            let r =
                DMatrix::from_fn(d, d, |i, j| rng.random_range(-1.0..1.0) + if i == j { 1.5 } else { 0.0 });
            let terms: Vec<Term> = (0..d).map(|j| if j == 3 { Term::FREE } else { term }).collect();
            let mut point = || DVector::from_fn(d, |_, _| rng.random_range(-2.0..2.0));
            let prox = CoupledProx::new(r.clone(), terms.clone(), point());
            let mut limited = CoupledProx::new(r.clone(), terms.clone(), point());
            limited.most_pivots = 1;
            let mut scratch = PathScratch::new(&prox);
            for _ in 0..20 {
                let v = point();
                let xi = minimise(&r, &terms, &v).xi;
                let descent = r.tr_mul(&(&v - &r * &xi));
                for j in 0..d {
                    assert!((terms[j].prox(xi[j] + descent[j]) - xi[j]).abs() < 1e-10, "d {d}, {term:?}");
                }
                let mut theta = v.clone();
                pivots += prox.apply(theta.as_mut_slice(), &mut scratch);
                assert!((theta - &r * &xi).norm() < 1e-8, "d {d}, {term:?}");
                let mut cut_short = v.clone();
                assert!(limited.apply(cut_short.as_mut_slice(), &mut scratch) <= 1);
                assert!((cut_short - &r * xi).norm() < 1e-8, "d {d}, {term:?}");
            }
        }
        assert!(pivots > 1000);
    }
}
