//! Each column's mean and standard deviation, and the bases that follow from them.

use super::pass::{MAX, SUM, fold};
use crate::cluster::{Reduction, Share};
use crate::problem::{Basis, Problem};

pub(super) struct Columns {
    mean: Vec<f64>,
    /// The population standard deviation; exactly 0 for a constant column.
    deviation: Vec<f64>,
}

impl Columns {
    pub fn measure(problem: &Problem, share: &Share) -> Self {
        let (data, features) = (&problem.data, problem.data.features());
        let over_rows = |width: usize, how: Reduction, add_row: &(dyn Fn(&[f64], &mut [f64]) + Sync)| {
            let merge = if matches!(how, Reduction::Sum) { SUM } else { MAX };
            let mut result = fold(data.rows(), width, merge, |rows, (): &mut (), partial| {
                rows.for_each(|row| add_row(data.row(row), partial));
            });
            share.cluster.reduce(&mut result, how);
            result
        };
        let extremes = over_rows(2 * features, Reduction::Max, &|row, partial| {
            for (pair, &value) in partial.chunks_exact_mut(2).zip(row) {
                (pair[0], pair[1]) = (pair[0].max(value), pair[1].max(-value));
            }
        });
        // Sums are of values divided by the column's largest, so that squares neither overflow nor vanish.
        let size: Vec<f64> =
            extremes.chunks_exact(2).map(|pair| pair[0].max(pair[1]).max(f64::MIN_POSITIVE)).collect();
        let rows = share.all_rows as f64;
        let mut centre = over_rows(features, Reduction::Sum, &|row, partial| {
            partial.iter_mut().zip(row).zip(&size).for_each(|((sum, value), size)| *sum += value / size);
        });
        centre.iter_mut().for_each(|sum| *sum /= rows);
        let squares = over_rows(features, Reduction::Sum, &|row, partial| {
            for (((sum, value), size), centre) in partial.iter_mut().zip(row).zip(&size).zip(&centre) {
                *sum += (value / size - centre).powi(2);
            }
        });
        let column = |j: usize| match (extremes[2 * j], -extremes[2 * j + 1]) {
            (largest, least) if largest == least => (largest, 0.0),
            _ => (centre[j] * size[j], (squares[j] / rows).sqrt() * size[j]),
        };
        let (mean, deviation) = (0..features).map(column).unzip();
        Self { mean, deviation }
    }

    /// The basis in which the user poses the problem: the regularizer applies to its coordinates.
    pub fn posed(&self, problem: &Problem) -> Basis {
        let mut basis = Basis::identity(self.mean.len(), problem.intercept);
        if problem.standardize {
            basis.scale = self.deviation.iter().copied().map(or_one).collect();
            if problem.intercept {
                basis.centre.clone_from(&self.mean);
            }
        }
        basis
    }

    /// The best-conditioned basis in which the regularizer is still separable: columns of unit mean
    /// square, centred if there is an intercept to absorb that.
    pub fn balanced(&self, problem: &Problem) -> Basis {
        let mut basis = Basis::identity(self.mean.len(), problem.intercept);
        if problem.intercept {
            basis.centre.clone_from(&self.mean);
        }
        for (j, scale) in basis.scale.iter_mut().enumerate() {
            *scale = or_one(self.deviation[j].hypot(self.mean[j] - basis.centre[j]));
        }
        basis
    }
}

/// A column that is all zero is left as it is.
fn or_one(scale: f64) -> f64 {
    if scale > 0.0 { scale } else { 1.0 }
}
