//! The proximal Newton step of a group's agents, by an active-set method in every lane at once.
//!
//! Each solve is on the *face* of the coordinates that are not pinned at a kink or a bound. If its result leaves
//! the face, coordinates are pinned. Otherwise those are released whose multipliers are out of range. Once the
//! signs have settled, the first solve is the last.

use crate::backend::cpu::dense::{add, factor_with_floor, solve, symmetric_product};
use crate::backend::cpu::simd::{Real, Vector};
use crate::linalg::triangle;
use crate::method::local::constants::PIVOT_FLOOR;
use crate::problem::Term;
use crate::problem::prox::most_pivots;

/// The first solves pin all coordinates that leave the face. That is quick, but can cycle. Later ones stop at
/// the first that leaves, so that the objective only falls.
const BOLD_SOLVES: usize = 8;
/// A multiplier that is out of range by fewer units of rounding than this releases nothing.
const MULTIPLIER_NOISE: f64 = 4.0;

/// Minimise hᵀ(y − x) + ½‖y − x‖² in the norm of a packed matrix, plus l1 or bounds.
#[derive(Clone, Copy)]
pub(super) struct Subproblem<'a, V> {
    pub terms: &'a [Term],
    pub x: &'a [V],
    pub h: &'a [V],
    pub matrix: &'a [V],
}

/// The flags of a face's free coordinates, and then the factor on those that are free in any lane.
pub(super) struct Factor<'a, V> {
    pub vectors: &'a mut [V],
    /// Whether it is of this matrix.
    pub is_current: bool,
}

pub(super) struct ActiveSet<V> {
    zero: V,
    /// The results: the minimiser y, y − x, and the subgradient of the terms at y.
    pub y: Vec<V>,
    pub step: Vec<V>,
    pub multiplier: Vec<V>,
    /// h + H(y − x).
    residual: Vec<V>,
    free: Vec<V>,
    /// The side of the kink that a free coordinate is on: 1 or −1.
    sign: Vec<V>,
    /// The coordinates that are free in any lane, with the direction in each.
    moving: Vec<usize>,
    direction: Vec<V>,
}

impl<V: Vector> ActiveSet<V> {
    pub fn new(zero: V, d: usize) -> Self {
        let [y, step, multiplier, residual, free, sign, direction] = [(); 7].map(|()| vec![zero; d]);
        Self { zero, y, step, multiplier, residual, free, sign, moving: Vec::with_capacity(d), direction }
    }

    /// Solves in the `wanted` lanes, and returns the flags of those that have stopped short.
    #[inline(never)]
    pub fn minimise(&mut self, problem: Subproblem<'_, V>, mut factor: Factor<'_, V>, wanted: V) -> V {
        vectorized!(wanted, {
            let (zero, one) = (self.zero, self.zero.constant(1.0));
            let is_smooth = problem.terms.iter().all(|term| term.is_smooth());
            self.start(problem);
            let (mut unfinished, mut least_value) = (wanted, zero.constant(f64::INFINITY));
            for solves in 0..BOLD_SOLVES + most_pivots(problem.x.len()) {
                self.solve_on_face(problem, &mut factor);
                let is_blocked = self.walk(problem, unfinished, solves < BOLD_SOLVES);
                if is_smooth {
                    return zero;
                }
                self.update_residual(problem);
                let mut arrived = is_blocked.choose(zero, unfinished);
                if solves >= BOLD_SOLVES {
                    // Only rounding can bring a face back.
                    let value = arrived.choose(self.value(problem), least_value);
                    (arrived, least_value) = (value.if_less(least_value, one, zero), value);
                }
                unfinished = is_blocked.max(self.release(problem, arrived));
                if !unfinished.any() {
                    break;
                }
            }
            for (k, term) in problem.terms.iter().enumerate() {
                let slope = self.sign[k] * zero.constant(term.l1);
                self.multiplier[k] = is_free(term, self.y[k]).choose(slope, zero - self.residual[k]);
            }
            unfinished
        })
    }

    /// Whether each coordinate of one lane's y is at a kink or a bound, as the vectors' type rounds those.
    #[inline(never)]
    pub fn read_pinned(&self, terms: &[Term], lane: usize, pinned: &mut [bool]) {
        vectorized!(self.zero, {
            for ((pinned, term), &y) in pinned.iter_mut().zip(terms).zip(&self.y) {
                *pinned = is_free(term, y).lane(lane) == 0.0;
            }
        })
    }

    /// From the feasible point that is nearest to x.
    #[inline(always)]
    fn start(&mut self, problem: Subproblem<'_, V>) {
        let (zero, one) = (self.zero, self.zero.constant(1.0));
        let mut moved = zero;
        for (k, term) in problem.terms.iter().enumerate() {
            let y = zero.constant(term.upper).min(zero.constant(term.lower).max(problem.x[k]));
            (self.y[k], self.step[k]) = (y, y - problem.x[k]);
            (self.free[k], self.sign[k]) = (is_free(term, y), y.if_less(zero, zero - one, one));
            moved = moved + self.step[k].abs();
        }
        if moved.any() { self.update_residual(problem) } else { self.residual.copy_from_slice(problem.h) }
    }

    #[inline(always)]
    fn update_residual(&mut self, problem: Subproblem<'_, V>) {
        symmetric_product(self.zero, problem.matrix, &self.step, &mut self.residual);
        add(&mut self.residual, problem.h);
    }

    /// Sets the direction to the face's minimiser.
    #[inline(always)]
    fn solve_on_face(&mut self, problem: Subproblem<'_, V>, factor: &mut Factor<'_, V>) {
        let (zero, one) = (self.zero, self.zero.constant(1.0));
        let (flags, root) = factor.vectors.split_at_mut(self.free.len());
        let mut changes = zero;
        self.moving.clear();
        for (k, (&free, flag)) in self.free.iter().zip(flags).enumerate() {
            changes = changes + (free - std::mem::replace(flag, free)).abs();
            if free.any() {
                self.moving.push(k);
            }
        }
        if changes.any() || !factor.is_current {
            // In a lane where a coordinate is pinned, it gets a row of the identity.
            for (i, &k) in self.moving.iter().enumerate() {
                let (from, row) = (&problem.matrix[triangle(k)..][..=k], &mut root[triangle(i)..][..=i]);
                for (entry, &l) in row.iter_mut().zip(&self.moving) {
                    *entry = from[l] * self.free[k] * self.free[l];
                }
                row[i] = self.free[k].choose(from[k], one);
            }
            let least_pivot = zero.constant(V::Real::MIN_POSITIVE / V::Real::EPSILON);
            factor_with_floor(root, self.moving.len(), least_pivot, PIVOT_FLOOR);
            factor.is_current = true;
        }
        for (direction, &k) in self.direction.iter_mut().zip(&self.moving) {
            let slope = self.residual[k].add_product(self.sign[k], zero.constant(problem.terms[k].l1));
            *direction = self.free[k].choose(zero - slope, zero);
        }
        solve(zero, root, &mut self.direction[..self.moving.len()]);
    }

    /// Moves the `unfinished` lanes along the direction, and returns those in which it has pinned a coordinate.
    #[inline(always)]
    fn walk(&mut self, problem: Subproblem<'_, V>, unfinished: V, is_bold: bool) -> V {
        let (zero, one) = (self.zero, self.zero.constant(1.0));
        let mut fraction = one;
        if !is_bold {
            for (&direction, &k) in self.direction.iter().zip(&self.moving) {
                fraction = fraction.min(self.exit(&problem.terms[k], k, direction).0);
            }
        }
        let mut is_blocked = zero;
        for (&direction, &k) in self.direction.iter().zip(&self.moving) {
            let term = &problem.terms[k];
            let (exit, end) = self.exit(term, k, direction);
            let leaves = exit.if_less(fraction, unfinished, exit.if_equal(fraction, unfinished, zero));
            let on_the_way = self.onto_face(term, k, self.y[k].add_product(fraction, direction));
            self.y[k] = unfinished.choose(leaves.choose(end, on_the_way), self.y[k]);
            self.step[k] = self.y[k] - problem.x[k];
            self.free[k] = leaves.choose(zero, self.free[k]);
            is_blocked = is_blocked.max(leaves);
        }
        is_blocked
    }

    /// The fraction of its `direction` after which a coordinate leaves the face, or 2, and where it does.
    #[inline(always)]
    fn exit(&self, term: &Term, k: usize, direction: V) -> (V, V) {
        let goal = self.y[k] + direction;
        let end = self.onto_face(term, k, goal);
        let fraction = self.zero.constant(1.0).min((end - self.y[k]) / direction);
        (end.if_equal(goal, self.zero.constant(2.0), fraction), end)
    }

    #[inline(always)]
    fn onto_face(&self, term: &Term, k: usize, value: V) -> V {
        let zero = self.zero;
        if term.l1 > 0.0 {
            (value * self.sign[k]).if_less(zero, zero, value)
        } else {
            zero.constant(term.upper).min(zero.constant(term.lower).max(value))
        }
    }

    /// The subproblem's objective.
    #[inline(always)]
    fn value(&self, problem: Subproblem<'_, V>) -> V {
        let (mut value, half) = (self.zero, self.zero.constant(0.5));
        for (k, term) in problem.terms.iter().enumerate() {
            value = value.add_product(half * (problem.h[k] + self.residual[k]), self.step[k]);
            value = value.add_product(self.zero.constant(term.l1), self.y[k].abs() - problem.x[k].abs());
        }
        value
    }

    /// In the lanes that have `arrived` at their face's minimiser, frees the coordinates whose multipliers are out
    /// of range. Returns the lanes that had any.
    #[inline(always)]
    fn release(&mut self, problem: Subproblem<'_, V>, arrived: V) -> V {
        let (zero, one) = (self.zero, self.zero.constant(1.0));
        let mut has_released = zero;
        for (k, term) in problem.terms.iter().enumerate().filter(|(_, term)| term.lower < term.upper) {
            let (residual, l1) = (self.residual[k], zero.constant(term.l1));
            let excess = match term.l1 > 0.0 {
                true => residual.abs() - l1,
                false => self.y[k].if_equal(zero.constant(term.lower), zero - residual, residual),
            };
            let noise = (problem.h[k].abs() + l1) * zero.constant(MULTIPLIER_NOISE * V::Real::EPSILON);
            let releases = self.free[k].choose(zero, noise.if_less(excess, arrived, zero));
            self.free[k] = self.free[k].max(releases);
            self.sign[k] = releases.choose(residual.if_less(zero, one, zero - one), self.sign[k]);
            has_released = has_released.max(releases);
        }
        has_released
    }
}

/// The opposite of [`Term::is_pinned_at`], as flags.
#[inline(always)]
fn is_free<V: Vector>(term: &Term, y: V) -> V {
    let (zero, one) = (y.constant(0.0), y.constant(1.0));
    if term.l1 > 0.0 {
        y.if_equal(zero, zero, one)
    } else {
        y.if_equal(y.constant(term.lower), zero, y.if_equal(y.constant(term.upper), zero, one))
    }
}
