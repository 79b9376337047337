//! One agent's rows without their zeros, as a linear map from working coordinates to margins.

use std::sync::Arc;

use nalgebra::DVector;

use crate::backend::Job;
use crate::krylov::SOLVE_TOLERANCE;
use crate::problem::{Basis, Csr, SparseRows};

/// Far more than the other backends allow themselves.
const MOST_STEPS: usize = 100_000;

/// The matrix (B − 1oᵀ)R⁻¹, with the basis's R if it has one. [`SparseRows`] explains B and o.
pub(super) struct SparseMatrix {
    entries: Csr,
    offsets: Option<DVector<f64>>,
    basis: Arc<Basis>,
}

impl SparseMatrix {
    /// With the rows' targets.
    pub fn read(job: &Job<'_>, basis: &Arc<Basis>, agent: usize) -> (Self, Vec<f64>) {
        let SparseRows { matrix, offsets, targets, .. } =
            SparseRows::read(job.rows, job.rows.slots_of(agent));
        let offsets = (!offsets.is_empty()).then(|| offsets.into());
        (Self { entries: matrix, offsets, basis: basis.clone() }, targets)
    }

    pub fn times(&self, v: &DVector<f64>) -> DVector<f64> {
        let v = self.basis.whitening.as_ref().map_or_else(|| v.clone(), |whitening| &whitening.backward * v);
        let offset = self.offsets.as_ref().map_or(0.0, |offsets| offsets.dot(&v));
        DVector::from_fn(self.entries.rows(), |row, _| {
            self.entries.entries(row).map(|(j, b)| b * v[j]).sum::<f64>() - offset
        })
    }

    pub fn transpose_times(&self, factors: &DVector<f64>) -> DVector<f64> {
        let mut sum = DVector::zeros(self.basis.dim());
        for (row, factor) in factors.iter().enumerate() {
            self.entries.entries(row).for_each(|(j, b)| sum[j] += factor * b);
        }
        if let Some(offsets) = &self.offsets {
            sum -= offsets * factors.sum();
        }
        self.basis.whitening.as_ref().map_or_else(|| sum.clone(), |whitening| whitening.backward.tr_mul(&sum))
    }

    /// Solves (AᵀWA + S)u = `right` by conjugate gradients, where W and S have these diagonals.
    pub fn solve(&self, weights: &DVector<f64>, shifts: &DVector<f64>, right: &DVector<f64>) -> DVector<f64> {
        let (mut solution, mut residual, mut search) = (right * 0.0, right.clone(), right.clone());
        let goal = SOLVE_TOLERANCE * right.norm();
        for _ in 0..MOST_STEPS {
            let square = residual.norm_squared();
            if square.sqrt() <= goal || !square.is_normal() {
                break;
            }
            let image = self.transpose_times(&self.times(&search).component_mul(weights))
                + search.component_mul(shifts);
            let length = square / search.dot(&image);
            solution += &search * length;
            residual -= image * length;
            search = &residual + search * (residual.norm_squared() / square);
        }
        solution
    }
}
