//! Sums over the host's rows at one point, in f64, on the vector kernels and without a copy of the rows.

use std::ops::Range;

use nalgebra::DMatrix;

use super::arch::Arch;
use super::hessian::{STAGE, Stage, Upcoming};
use super::loss::{derivatives, rising_part, values, weights};
use super::reader::{Deal, Reader};
use super::simd::{F64s, Single, Vector};
use super::slab::{BLOCK, blocks, margins_and_targets};
use super::spans::{MAX, SUM, fold};
use crate::linalg::triangle;
use crate::problem::{Block, Loss, RowWeights, Rows, WeightedRows};

/// Past this many coefficients, a Hessian for each lane outgrows the cache and matrix products are faster.
pub(super) const MOST_IN_LANES: usize = 64;

/// The gradient, the sums of the squares of its terms, the losses' sum and their curvatures'.
pub(crate) fn loss_sums(rows: Rows<'_>, loss: &Loss, point: &[f64]) -> Vec<f64> {
    in_lanes(rows, loss, point, None)
}

/// [`loss_sums`] and Σ w·aaᵀ, in one pass unless there are many features.
pub(crate) fn loss_sums_and_hessian(weighted: &WeightedRows<'_>) -> (Vec<f64>, DMatrix<f64>) {
    let WeightedRows { rows, loss, point, .. } = *weighted;
    let d = rows.dim();
    if d > MOST_IN_LANES {
        let add_span = |span, sum: &mut [f64]| weighted.add_products(span, &mut Block::default(), sum);
        return (
            loss_sums(rows, loss, point),
            DMatrix::from_vec(d, d, fold(rows.len(), d * d, SUM, &add_span)),
        );
    }
    let mut slopes = in_lanes(rows, loss, point, Some(weighted.weights));
    let packed = slopes.split_off(2 * d + 2);
    (slopes, DMatrix::from_fn(d, d, |i, j| packed[triangle(i.max(j)) + i.min(j)]))
}

/// The sums of [`loss_sums`] and then, if there are weights, the packed Hessian.
fn in_lanes(rows: Rows<'_>, loss: &Loss, point: &[f64], weights: Option<RowWeights>) -> Vec<f64> {
    let len = 2 * point.len() + 2 + weights.map_or(0, |_| triangle(point.len()));
    fold(rows.len(), len, SUM, &|span, sums| {
        with_token!(Arch::widest(), |simd| Span::new(F64s::zero(simd), rows, loss, point, span)
            .sum(weights, sums));
    })
}

/// How far a change of one row's margin goes in a direction in which its loss will in the end rise; at most 0 if it will not.
pub(crate) fn rising_part_of_row(loss: &Loss, change: f64, target: f64) -> f64 {
    rising_part(loss, Single(change), Single(target)).0
}

/// How far `step` moves any row's margin; how far it moves one in a direction in which the row's loss will in the end
/// rise; and the same as a fraction of the terms that make up the change.
pub(crate) fn margin_changes(rows: Rows<'_>, loss: &Loss, step: &[f64]) -> Vec<f64> {
    fold(rows.len(), 3, MAX, &|span, largest| {
        with_token!(Arch::widest(), |simd| {
            Span::new(F64s::zero(simd), rows, loss, step, span).margin_changes(largest);
        });
    })
}

/// Some consecutive slots, which are read a few blocks at a time over all lanes.
struct Span<'a, W> {
    reader: Reader<'a, W>,
    rows: Rows<'a>,
    loss: &'a Loss,
    point: Vec<W>,
    unread: Range<usize>,
    slab: Vec<W>,
}

impl<'a, W: Vector<Real = f64, Wide = W>> Span<'a, W> {
    fn new(zero: W, rows: Rows<'a>, loss: &'a Loss, point: &[f64], slots: Range<usize>) -> Self {
        let point = point.iter().map(|&x| zero.splat(x)).collect();
        Self { reader: Reader::new(zero, rows, loss), rows, loss, point, unread: slots, slab: Vec::new() }
    }

    /// Reads up to this many whole blocks into the slab. Returns the rows that are not padding, if any.
    fn read(&mut self, most_blocks: usize, is_requested: bool) -> Option<usize> {
        let (first, count) = (self.unread.start, self.unread.len().min(most_blocks * BLOCK * W::LANES));
        let depth = count.div_ceil(W::LANES).next_multiple_of(BLOCK);
        self.slab.resize(depth * (self.point.len() + 1), self.point[0]);
        let mut deal = Deal::along(first..first + count, W::LANES);
        deal.is_requested = is_requested;
        self.reader.fill(&deal, &mut self.slab);
        self.unread.start += count;
        (count > 0).then_some(count)
    }

    #[inline(never)]
    fn sum(mut self, kind: Option<RowWeights>, totals: &mut [f64]) {
        vectorized!(self.point[0], {
            let (d, zero) = (self.point.len(), self.point[0].constant(0.0));
            let (mut sums, mut stage) = (vec![zero; totals.len()], Stage::new(zero));
            let (gradient, rest) = sums.split_at_mut(d);
            let (squares, rest) = rest.split_at_mut(d);
            let (scalars, hessian) = rest.split_at_mut(2);
            let mut lane_numbers = zero;
            (0..W::LANES).for_each(|lane| lane_numbers.set_lane(lane, lane as f64));
            // Rows that lie in order are asked for while the products of those before them are summed.
            let is_requested = kind.is_some() && self.rows.holdings.order.is_none();
            while let Some(count) = self.read(if kind.is_some() { STAGE } else { 1 }, is_requested) {
                let mut unseen = zero.constant(count as f64);
                for (block, stage_weights) in blocks(&self.slab, d).zip(&mut stage.weights) {
                    let (z, targets) = margins_and_targets(block, &self.point);
                    let (slopes, curvatures) = derivatives(self.loss, z, targets);
                    for (k, column) in block.as_chunks::<BLOCK>().0[..d].iter().enumerate() {
                        let (mut sum, mut square) = (gradient[k], squares[k]);
                        for n in 0..BLOCK {
                            let term = column[n] * slopes[n];
                            (sum, square) = (sum + term, square.add_product(term, term));
                        }
                        (gradient[k], squares[k]) = (sum, square);
                    }
                    // Padding has no features, but it has a loss.
                    let losses = values(self.loss, z, targets);
                    for n in 0..BLOCK {
                        scalars[0] = scalars[0] + lane_numbers.if_less(unseen, losses[n], zero);
                        scalars[1] = scalars[1] + lane_numbers.if_less(unseen, curvatures[n], zero);
                        unseen = unseen - zero.constant(W::LANES as f64);
                    }
                    if let Some(kind) = kind {
                        *stage_weights = weights(kind, self.loss, (z, targets), (slopes, curvatures));
                    }
                }
                if kind.is_some() {
                    let (data, end) = (self.rows.data, self.unread.start);
                    let read =
                        data.values().dense().get((end - count) * data.features()..end * data.features());
                    let upcoming = read.filter(|_| is_requested).map_or(Upcoming::NONE, Upcoming::after);
                    stage.add_products(&self.slab, d, hessian, upcoming);
                }
            }
            for (total, sum) in totals.iter_mut().zip(&sums) {
                *total += sum.sum();
            }
        })
    }

    #[inline(never)]
    fn margin_changes(mut self, totals: &mut [f64]) {
        vectorized!(self.point[0], {
            let zero = self.point[0].constant(0.0);
            let mut largest = [zero; 3];
            while self.read(1, false).is_some() {
                let (changes, targets) = margins_and_targets(&self.slab, &self.point);
                let mut terms = [zero; BLOCK];
                for (column, &step) in self.slab.as_chunks::<BLOCK>().0.iter().zip(&self.point) {
                    for n in 0..BLOCK {
                        terms[n] = terms[n] + (column[n] * step).abs();
                    }
                }
                for n in 0..BLOCK {
                    let rising = rising_part(self.loss, changes[n], targets[n]);
                    let found = [changes[n].abs(), rising, rising / terms[n]];
                    // The 0/0 of a row that does not move is below nothing.
                    for (largest, found) in largest.iter_mut().zip(found) {
                        *largest = largest.if_less(found, found, *largest);
                    }
                }
            }
            for (total, largest) in totals.iter_mut().zip(largest) {
                *total = largest.lanes().iter().copied().fold(0.0, f64::max);
            }
        })
    }
}
