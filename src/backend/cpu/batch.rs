//! The agents' objectives as batched f64 operations, on which the baselines are written.

use std::ops::Range;

use super::arch::Arch;
use super::arena::{Arena, Buffer};
use super::dense;
use super::layout::LaneLayout;
use super::objective::{Lanes, Objectives, Point, Source};
use super::pieces::Pieces;
use super::simd::{F64s, Vector};
use super::sums::Sums;
use super::tasks::{self, PerThread};
use super::transpose::{from_lanes, to_lanes};
use crate::backend::{Job, Method};
use crate::linalg::triangle;
use crate::problem::Loss;

/// Each vector holds d numbers for each owned agent, one agent after another. The operations run on
/// the current pool, and give the same bits for any number of threads.
pub(crate) trait Batch: Send {
    /// ∇fᵢ(xᵢ).
    fn gradients(&mut self, x: &[f64], gradients: &mut [f64]);

    /// Factors ∇²fᵢ(xᵢ) + shiftᵢ·I + diag(`diagonal`), with one positive shift an agent. Under
    /// squares it does not depend on `x`, so once is enough. The job's method must be ESOM.
    fn factor(&mut self, x: &[f64], shifts: &[f64], diagonal: &[f64]);

    /// Solves in place with the last factors.
    fn solve(&mut self, vectors: &mut [f64]);
}

/// Of the job, only the rows, the loss, the part and the method matter.
pub(crate) fn batch(job: &Job<'_>) -> Box<dyn Batch> {
    with_token!(Arch::widest(), |simd| Box::new(Batched::new(F64s::zero(simd), job)))
}

struct Batched<V: Vector> {
    zero: V,
    dim: usize,
    loss: Loss,
    /// The length of the sums that the method needs.
    sums_len: usize,
    shards: Vec<Shard<V>>,
    pieces: Pieces<V>,
    scratch: PerThread<Scratch<V>>,
}

struct Shard<V> {
    agents: Range<usize>,
    objectives: Objectives<V>,
    factors: Buffer<V>,
}

struct Scratch<V: Vector> {
    x: Vec<V>,
    sums: Sums<V>,
}

impl<V: Vector> AsMut<Sums<V>> for Scratch<V> {
    fn as_mut(&mut self) -> &mut Sums<V> {
        &mut self.sums
    }
}

impl<V: Vector<Real = f64>> Batched<V> {
    fn new(zero: V, job: &Job<'_>) -> Self {
        let (d, factors) = (job.dim(), matches!(job.method, Method::Esom(_)));
        // Newton's layout sizes the tasks for Hessians, but under squares it would drop the Gram matrices.
        let method = if factors && !job.loss.is_quadratic() { Method::Newton } else { Method::Gradient };
        let layout = LaneLayout::new(&Job { method, ..*job }, V::LANES);
        let arena = Arena::default();
        let mut pieces = Pieces::new(zero, &layout, &arena);
        pieces.read(zero, &layout, job.loss);
        let source = Source { zero, layout, loss: job.loss, pieces: &pieces };
        let shards = tasks::map(layout.shards(&job.part.offsets, 0), &|agents| {
            let groups = if factors { agents.len().div_ceil(V::LANES) } else { 0 };
            let mut objectives = Objectives::new(zero, &layout, &arena, agents.clone());
            objectives.read(&source, agents.clone(), &|_| zero);
            Shard { agents: agents.clone(), objectives, factors: arena.filled(zero, groups * triangle(d)) }
        });
        let sums_len = if factors { d + triangle(d) } else { d };
        Self { zero, dim: d, loss: job.loss.clone(), sums_len, shards, pieces, scratch: PerThread::new() }
    }

    fn provide_scratch(&mut self) {
        let (zero, d) = (self.zero, self.dim);
        self.scratch.provide(|| Scratch { x: vec![zero; d], sums: Sums::new(zero, d, self.sums_len) });
    }
}

impl<V: Vector<Real = f64>> Batch for Batched<V> {
    fn gradients(&mut self, x: &[f64], gradients: &mut [f64]) {
        self.provide_scratch();
        let Self { zero, dim: d, ref loss, ref mut pieces, ref scratch, .. } = *self;
        pieces.evaluate(loss, (x, d), d, &|_| true, scratch);
        let pieces = &*pieces;
        let span = |shard: &Shard<V>| shard.agents.start * d..shard.agents.end * d;
        tasks::for_each_with(&mut self.shards, gradients, &span, &|shard, out| {
            let (points, Scratch { x, sums }) = (x[span(shard)].chunks(d * V::LANES), &mut *scratch.get());
            vectorized!(zero, {
                for (group, (point, out)) in points.zip(out.chunks_mut(d * V::LANES)).enumerate() {
                    to_lanes(zero, point, d, x);
                    let at = Point { loss, pieces, group, x, awake: Lanes::MAX };
                    from_lanes(shard.objectives.gradient(at, sums), out);
                }
            })
        });
    }

    fn factor(&mut self, x: &[f64], shifts: &[f64], diagonal: &[f64]) {
        self.provide_scratch();
        let Self { zero, dim: d, ref loss, ref mut pieces, ref scratch, .. } = *self;
        pieces.evaluate(loss, (x, d), d + triangle(d), &|_| true, scratch);
        let pieces = &*pieces;
        tasks::for_each(&mut self.shards, &|Shard { agents, objectives, factors }| {
            let points = x[agents.start * d..agents.end * d].chunks(d * V::LANES);
            let groups = points.zip(shifts[agents.clone()].chunks(V::LANES));
            let Scratch { x, sums } = &mut *scratch.get();
            vectorized!(zero, {
                for (group, ((point, shifts), factor)) in
                    groups.zip(factors.chunks_mut(triangle(d))).enumerate()
                {
                    to_lanes(zero, point, d, x);
                    let at = Point { loss, pieces, group, x, awake: Lanes::MAX };
                    factor.copy_from_slice(objectives.hessian(at, sums));
                    for (j, &entry) in diagonal.iter().enumerate() {
                        factor[triangle(j) + j] = factor[triangle(j) + j] + zero.constant(entry);
                    }
                    let mut shift = zero.constant(1.0);
                    shift.lanes_mut()[..shifts.len()].copy_from_slice(shifts);
                    dense::factor(factor, d, shift);
                }
            })
        });
    }

    fn solve(&mut self, vectors: &mut [f64]) {
        self.provide_scratch();
        let Self { zero, dim: d, ref scratch, .. } = *self;
        let span = |shard: &Shard<V>| shard.agents.start * d..shard.agents.end * d;
        tasks::for_each_with(&mut self.shards, vectors, &span, &|shard, vectors| {
            let x = &mut scratch.get().x;
            for (group, factor) in vectors.chunks_mut(d * V::LANES).zip(shard.factors.chunks(triangle(d))) {
                to_lanes(zero, group, d, x);
                dense::solve(zero, factor, x);
                from_lanes(x, group);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVectorView};

    use super::*;
    use crate::backend::fixture::{Case, relative_error};
    use crate::problem::Block;

    #[test]
    fn gradients_and_solves_match_the_dense_forms() {
        for (loss, d) in [(Loss::Logistic, 5), (Loss::Squares, 5), (Loss::Logistic, 42), (Loss::Squares, 42)]
        {
            let mut case = Case { loss: loss.clone(), ..Case::new(Method::Esom(1), d, 701) };
            (case.rows[9], case.rows[30]) = (100, 3000);
            let fixture = case.build().unwrap();
            let job = fixture.job();
            let x: Vec<f64> = (0..701 * d).map(|k| (k as f64).sin()).collect();
            let (mut batch, mut gradients, mut solved) = (batch(&job), x.clone(), x.clone());
            let shifts = fixture.shifts();
            batch.factor(&x, &shifts, &[]);
            batch.gradients(&x, &mut gradients);
            batch.solve(&mut solved);

            let (mut block, mut expected) = (Block::default(), [Vec::new(), Vec::new()]);
            for (agent, x) in x.chunks(d).map(|x| DVectorView::from_slice(x, d)).enumerate() {
                job.rows.read(job.rows.slots_of(agent), &mut block);
                let (mut gradient, mut hessian) = (x * 0.0, DMatrix::identity(d, d) * shifts[agent]);
                for (row, &target) in block.features.chunks(d).zip(&block.targets) {
                    let row = DVectorView::from_slice(row, d);
                    let (slope, curvature) = loss.derivatives(row.dot(&x), target);
                    gradient += row * slope;
                    hessian.ger(curvature, &row, &row, 1.0);
                }
                expected[0].extend(&gradient);
                expected[1].extend(&hessian.cholesky().unwrap().solve(&x));
            }
            assert!(relative_error(&gradients, &expected[0]) < 1e-12, "{loss}, d = {d}");
            assert!(relative_error(&solved, &expected[1]) < 1e-12, "{loss}, d = {d}");
        }
    }
}
