//! Weighted sums of the rows' outer products, by matrix products: the form that suits many features.

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, DVector};

use super::{Block, Loss, Rows, SparseRows};

/// Rows read at a time: enough for a matrix product to run at speed, few enough to stay in cache.
const ROWS_AT_ONCE: usize = 256;

/// What stands in for each row's curvature in a Hessian.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RowWeights {
    /// The loss's second derivative.
    Exact,
    /// [`Loss::cautious_curvature`].
    Cautious,
    /// The cautious curvature, or this if it is larger.
    AtLeast(f64),
    /// The loss's bound on its curvature, or the cautious one if it has none.
    Worst,
    /// The square of the first derivative, which makes the matrix the scatter of the rows' gradients.
    SquaredSlope,
}

impl RowWeights {
    pub fn of(self, loss: &Loss, z: f64, y: f64) -> f64 {
        match self {
            Self::Exact => loss.derivatives(z, y).1,
            Self::Cautious => loss.cautious_curvature(z, y),
            Self::AtLeast(floor) => loss.cautious_curvature(z, y).max(floor),
            Self::Worst => loss.curvature_bound().unwrap_or_else(|| loss.cautious_curvature(z, y)),
            Self::SquaredSlope => loss.derivatives(z, y).0.powi(2),
        }
    }
}

/// Rows, each with its weight at one point.
#[derive(Clone, Copy)]
pub(crate) struct WeightedRows<'a> {
    pub rows: Rows<'a>,
    pub loss: &'a Loss,
    /// In the rows' working coordinates.
    pub point: &'a [f64],
    pub weights: RowWeights,
}

impl WeightedRows<'_> {
    /// A column for each of these rows, times the root of its weight.
    pub fn read<'b>(&self, slots: Range<usize>, block: &'b mut Block) -> DMatrixView<'b, f64> {
        let d = self.rows.dim();
        self.rows.read(slots, block);
        for (row, &target) in block.features.chunks_exact_mut(d).zip(&block.targets) {
            let margin = row.iter().zip(self.point).map(|(a, x)| a * x).sum();
            let root = self.weights.of(self.loss, margin, target).sqrt();
            row.iter_mut().for_each(|a| *a *= root);
        }
        DMatrixView::from_slice(&block.features, d, block.targets.len())
    }

    /// These rows without their zeros and before any whitening, with their weights.
    pub fn read_sparse(&self, slots: Range<usize>) -> (SparseRows, Vec<f64>) {
        let (rows, mut point) = (SparseRows::read(self.rows, slots), DVector::from_column_slice(self.point));
        if let Some(whitening) = &self.rows.basis.whitening {
            point = &whitening.backward * point;
        }
        let weight = |(margin, &target)| self.weights.of(self.loss, margin, target).max(0.0);
        let weights = rows.margins(point.as_slice()).zip(&rows.targets).map(weight).collect();
        (rows, weights)
    }

    /// Σ w·aaᵀ over these rows.
    pub fn hessian(&self, slots: Range<usize>, block: &mut Block) -> DMatrix<f64> {
        let mut hessian = DMatrix::zeros(self.rows.dim(), self.rows.dim());
        if !self.rows.data.is_stored_sparse() {
            self.add_products(slots, block, hessian.as_mut_slice());
            return hessian;
        }
        let (rows, weights) = self.read_sparse(slots);
        rows.add_hessian(&weights, &mut hessian);
        hessian.fill_upper_triangle_with_lower_triangle();
        match &self.rows.basis.whitening {
            Some(whitening) => whitening.backward.transpose() * hessian * &whitening.backward,
            None => hessian,
        }
    }

    /// The largest w·‖a‖² among these rows.
    pub fn largest_squared_length(&self, slots: Range<usize>, block: &mut Block) -> f64 {
        if self.rows.data.is_stored_sparse() && self.rows.basis.whitening.is_none() {
            let (rows, weights) = self.read_sparse(slots);
            return rows
                .squared_lengths()
                .zip(weights)
                .map(|(square, weight)| square * weight)
                .fold(0.0, f64::max);
        }
        in_blocks(slots).fold(0.0, |largest, slots| {
            self.read(slots, block).column_iter().map(|row| row.norm_squared()).fold(largest, f64::max)
        })
    }

    /// Adds Σ w·aaᵀ over these rows to a d × d matrix.
    pub fn add_products(&self, slots: Range<usize>, block: &mut Block, sum: &mut [f64]) {
        let d = self.rows.dim();
        for slots in in_blocks(slots) {
            let columns = self.read(slots, block);
            let transposed: DMatrix<f64> = columns.transpose();
            DMatrixViewMut::from_slice(sum, d, d).gemm(1.0, &columns, &transposed, 1.0);
        }
    }
}

fn in_blocks(slots: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    slots.clone().step_by(ROWS_AT_ONCE).map(move |start| start..slots.end.min(start + ROWS_AT_ONCE))
}
