//! The coupled prox with an agent in each lane: the twin of [`CoupledProx::apply`], whose module
//! explains the path and its pivots. All quantities are changes from the origin, which suits f32.

use super::weakly_coupled::WeaklyCoupled;
use crate::backend::cpu::dense::shared_product;
use crate::backend::cpu::simd::{Real, Vector};
use crate::backend::cpu::transpose::gather_to_lanes;
use crate::problem::prox::{CoupledProx, Segment};

/// The lanes take this many pivots at most. It bounds their memory; longer paths are left to the caller.
const MOST_PIVOTS: usize = 64;

/// A [`CoupledProx`] in the backend's precision.
pub(super) struct Tables<T> {
    origin: Vec<T>,
    theta: Vec<T>,
    places: Vec<[T; 3]>,
    /// For each coordinate, by the segment that it leaves, and by whether it falls or rises.
    crossings: Vec<[[Crossing<T>; 2]; 3]>,
    /// Row by row.
    gain: Vec<T>,
    root: Vec<T>,
    /// Column by column.
    tableau: Vec<T>,
    shortcut: WeaklyCoupled<T>,
}

/// What holds on entering a segment.
struct Crossing<T> {
    segment: u8,
    /// The change of ξ from the origin.
    moved: T,
    place: [T; 3],
}

/// How far a value can fall and rise on its segment, and a flag for whether ξ moves with it.
fn place(segment: Segment, value: f64) -> [f64; 3] {
    [value - segment.lower, segment.upper - value, f64::from(!segment.pinned)]
}

/// A thread's room for one group's paths.
pub(super) struct Paths<V: Vector> {
    /// What each varying value would still change by if no boundary came, and what ξ has changed by.
    remaining: Vec<V>,
    moved: Vec<V>,
    places: Vec<[V; 3]>,
    /// By coordinate, then by lane.
    segments: Vec<u8>,
    /// Each pivot's coordinate, or −1 in a lane that took none.
    pivots: Vec<V>,
    /// Each pivot's column c of the tableau as c/cⱼ, with 1/cⱼ in the place of the 1.
    columns: Vec<V>,
}

impl<T: Real> Tables<T> {
    pub fn new(prox: &CoupledProx) -> Self {
        let narrow = |values: &[f64]| values.iter().map(|&value| T::from_f64(value)).collect();
        let place = |j: usize| place(prox.stairs[j][prox.segments[j]], prox.varying[j]).map(T::from_f64);
        let crossing = |j: usize, from: usize, to: usize| {
            let (old, new) = (prox.stairs[j][from], prox.stairs[j][to]);
            let moved = T::from_f64(if new.pinned { new.fixed } else { old.fixed } - prox.xi[j]);
            Crossing { segment: to as u8, moved, place: self::place(new, old.fixed).map(T::from_f64) }
        };
        let ways = |j: usize, from: usize| {
            [from.saturating_sub(1), (from + 1).min(2)].map(|to| crossing(j, from, to))
        };
        Self {
            crossings: (0..prox.dim()).map(|j| [0, 1, 2].map(|from| ways(j, from))).collect(),
            origin: narrow(prox.origin.as_slice()),
            theta: narrow(prox.theta.as_slice()),
            places: (0..prox.dim()).map(place).collect(),
            gain: narrow(prox.gain.transpose().as_slice()),
            root: narrow(prox.root.transpose().as_slice()),
            tableau: narrow(prox.tableau.as_slice()),
            shortcut: WeaklyCoupled::new(prox),
        }
    }
}

impl<V: Vector> Paths<V> {
    pub fn new(zero: V, prox: &CoupledProx) -> Self {
        let (d, pivots) = (prox.dim(), prox.most_pivots.min(MOST_PIVOTS));
        Self {
            remaining: vec![zero; d],
            moved: vec![zero; d],
            places: vec![[zero; 3]; d],
            segments: vec![0; d * V::LANES],
            pivots: vec![zero; pivots],
            columns: vec![zero; pivots * d],
        }
    }

    /// Writes the prox of `v` in the `wanted` lanes, and flags those in which it has given up.
    #[inline(never)]
    pub fn apply(
        &mut self,
        prox: &CoupledProx,
        tables: &Tables<V::Real>,
        v: &[V],
        wanted: V,
        theta: &mut [V],
    ) -> V {
        vectorized!(wanted, {
            let (zero, one) = (wanted.constant(0.0), wanted.constant(1.0));
            for ((offset, &v), &origin) in theta.iter_mut().zip(v).zip(&tables.origin) {
                *offset = wanted.choose(v - zero.splat(origin), zero);
            }
            shared_product(zero, &tables.gain, theta, &mut self.remaining);
            let mut outside = zero;
            for ((moved, &change), &[fall, rise, free]) in
                self.moved.iter_mut().zip(&self.remaining).zip(&tables.places)
            {
                outside = change.if_less(zero, zero.splat(fall), zero.splat(rise)).if_less(
                    change.abs(),
                    one,
                    outside,
                );
                *moved = change * zero.splat(free);
            }
            let is_solved =
                !outside.any() || tables.shortcut.solve(&self.remaining, &mut self.moved, &mut self.columns);
            let unfinished = if is_solved { zero } else { self.trace_paths(zero, prox, tables) };
            shared_product(zero, &tables.root, &self.moved, theta);
            for (theta, &at_origin) in theta.iter_mut().zip(&tables.theta) {
                *theta = *theta + zero.splat(at_origin);
            }
            unfinished
        })
    }

    #[inline(always)]
    fn trace_paths(&mut self, zero: V, prox: &CoupledProx, tables: &Tables<V::Real>) -> V {
        let (d, one) = (self.moved.len(), zero.constant(1.0));
        for j in 0..d {
            let [fall, rise, free] = tables.places[j];
            (self.moved[j], self.places[j]) = (zero, [zero.splat(fall), zero.splat(rise), zero.splat(free)]);
            self.segments[j * V::LANES..][..V::LANES].fill(prox.segments[j] as u8);
        }
        let (mut count, mut failed) = (0, zero);
        loop {
            let pivot = self.walk(zero);
            let pivoting = pivot.if_less(zero, zero, one);
            if count == self.pivots.len() || !pivoting.any() {
                return failed.max(pivoting);
            }
            // Listing the lanes first leaves one branch to mispredict, and not one for each.
            let (mut starts, mut crossing, mut listed) = ([0; 16], [(0, 0); 16], 0);
            for (lane, start) in starts[..V::LANES].iter_mut().enumerate() {
                let j = pivot.lane(lane) as u32 as usize;
                (*start, crossing[listed]) = (j * d, (j, lane));
                listed += usize::from(pivoting.lane(lane) > 0.0);
            }
            for &(j, lane) in &crossing[..listed] {
                self.cross(tables, j, lane);
            }
            let (past, column) = self.columns[..(count + 1) * d].split_at_mut(count * d);
            gather_to_lanes(zero, &tables.tableau, &starts, column);
            for (&earlier, earlier_column) in self.pivots.iter().zip(past.chunks_exact(d)) {
                // A coordinate that has pivoted before starts again from the column it left then.
                exchange(column, earlier, earlier_column, earlier.if_equal(pivot, pivoting, zero));
            }

            // Only rounding can make the diagonal anything but negative.
            let diagonal = entry(column, pivot);
            failed = diagonal.if_less(zero, failed, failed.max(pivoting));
            let reciprocal = diagonal.if_less(zero, one / diagonal, zero);
            let mut index = zero;
            for (entry, remaining) in column.iter_mut().zip(&mut self.remaining) {
                (*entry, index) = (index.if_equal(pivot, reciprocal, *entry * reciprocal), index + one);
                *remaining = failed.choose(zero, *remaining);
            }
            exchange(&mut self.remaining, pivot, column, zero);
            self.pivots[count] = pivot;
            count += 1;
        }
    }

    /// Goes as far as the first boundary and returns its coordinate, or to the end and returns −1.
    #[inline(always)]
    fn walk(&mut self, zero: V) -> V {
        let one = zero.constant(1.0);
        let (mut least, mut first, mut index) = (one, zero - one, zero);
        for (&change, &[fall, rise, _]) in self.remaining.iter().zip(&self.places) {
            let fraction = change.if_less(zero, fall, rise).max(zero) / change.abs();
            // Ties go to the lowest index, which rules out cycling.
            (first, least) =
                (fraction.if_less(least, index, first), fraction.if_less(least, fraction, least));
            index = index + one;
        }
        for ((change, [fall, rise, free]), moved) in
            self.remaining.iter_mut().zip(&mut self.places).zip(&mut self.moved)
        {
            let step = *change * least;
            (*fall, *rise, *moved) = (*fall + step, *rise - step, moved.add_product(step, *free));
            *change = *change * (one - least);
        }
        first
    }

    /// Moves one lane's coordinate to the next segment of its staircase.
    #[inline(always)]
    fn cross(&mut self, tables: &Tables<V::Real>, j: usize, lane: usize) {
        let segment = &mut self.segments[j * V::LANES + lane];
        let rises = self.remaining[j].lane(lane) > 0.0;
        let crossing = &tables.crossings[j][usize::from(*segment)][usize::from(rises)];
        (*segment, self.moved[j].lanes_mut()[lane]) = (crossing.segment, crossing.moved);
        for (vector, &value) in self.places[j].iter_mut().zip(&crossing.place) {
            vector.lanes_mut()[lane] = value;
        }
    }
}

/// Each lane's entry at its own index, or 0 if that is −1.
#[inline(always)]
fn entry<V: Vector>(vectors: &[V], at: V) -> V {
    let (mut found, mut index) = (at.constant(0.0), at.constant(0.0));
    for &vector in vectors {
        (found, index) = (index.if_equal(at, vector, found), index + at.constant(1.0));
    }
    found
}

/// Rewrites a change for the tableau after a pivot. The `restarting` lanes get the pivot's own column.
#[inline(always)]
fn exchange<V: Vector>(change: &mut [V], pivot: V, column: &[V], restarting: V) {
    let (own, zero) = (entry(change, pivot), pivot.constant(0.0));
    let mut index = zero;
    for (change, &column) in change.iter_mut().zip(column) {
        *change = restarting.choose(column, index.if_equal(pivot, zero, *change).sub_product(own, column));
        index = index + pivot.constant(1.0);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::backend::cpu::arch::{Arch, WithVector};
    use crate::backend::fixture::relative_error;
    use crate::float::Float;
    use crate::problem::Term;
    use crate::problem::prox::PathScratch;
    use crate::random::{Purpose, Random};

    struct FollowPaths;

    impl WithVector for FollowPaths {
        type Output = ();

        fn run<V: Vector>(self, zero: V) {
            let mut random = Random::new(1, Purpose::Rows);
            let bounds = [(0.0, f64::INFINITY), (0.1, 0.5), (0.2, 0.2)].map(|(lower, upper)| Term {
                lower,
                upper,
                ..Term::FREE
            });
            let terms =
                bounds.into_iter().chain([0.0, 0.3].map(|ridge| Term { l1: 0.3, ridge, ..Term::FREE }));
            let (mut most_pivots, mut given_up) = (0, 0);
            let sizes = terms.flat_map(|term| [1, 2, 5, 13, 30, 90].map(|d| (term, d)));
            for ((term, d), coupling) in sizes.flat_map(|case| [(case, 0.3), (case, 0.003)]) {
                let root = DMatrix::from_fn(d, d, |i, j| {
                    f64::from(i == j) + coupling * random.normal() / (d as f64).sqrt()
                });
                let terms = (0..d).map(|j| if j == 3 { Term::FREE } else { term }).collect();
                let prox = CoupledProx::new(root, terms, DVector::from_fn(d, |_, _| random.normal()));
                let (tables, mut paths, mut scratch) =
                    (Tables::new(&prox), Paths::new(zero, &prox), PathScratch::new(&prox));
                for _ in 0..5 {
                    let (mut v, mut theta) = (vec![zero; d], vec![zero; d]);
                    v.iter_mut()
                        .for_each(|v| (0..V::LANES).for_each(|lane| v.set_lane(lane, random.normal())));
                    let unfinished = paths.apply(&prox, &tables, &v, zero.constant(1.0), &mut theta);
                    for lane in 0..V::LANES {
                        // The 1 keeps a prox that is all zero from making the error relative to nothing.
                        let read =
                            |all: &[V]| all.iter().map(|v| v.lane(lane)).chain([1.0]).collect::<Vec<_>>();
                        let mut expected = read(&v);
                        let pivots = prox.apply(&mut expected[..d], &mut scratch);
                        if unfinished.lane(lane) > 0.0 {
                            assert!(pivots >= MOST_PIVOTS && coupling == 0.3, "d = {d}, {term:?}");
                            given_up += 1;
                        } else {
                            let error = relative_error(&read(&theta), &expected);
                            assert!(error < 200.0 * V::Real::EPSILON, "{error:e} at d = {d}, {term:?}");
                            most_pivots = most_pivots.max(pivots);
                        }
                    }
                }
            }
            assert!(most_pivots > 40 && given_up > 0);
        }
    }

    #[test]
    fn the_lanes_follow_the_same_paths_as_one_agent_does() {
        for arch in Arch::available() {
            arch.dispatch(Float::F32, FollowPaths);
            arch.dispatch(Float::F64, FollowPaths);
        }
    }
}
