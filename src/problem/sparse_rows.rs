//! Some rows in a basis's scaled coordinates, without their zeros, and the products with them.
//!
//! Centring would fill the rows. So they are A = B − 1oᵀ, where B is as sparse as the data and the *offsets* o are
//! applied to vectors. That loses digits if a column's mean is far above its deviation, but such a column is
//! mostly full, and is centred in B.

use std::ops::Range;

use nalgebra::DMatrix;

use super::csr::Csr;
use super::rows::Rows;
use crate::krylov::{add_scaled, dot};

pub(crate) struct SparseRows {
    /// B, with any intercept's column.
    pub matrix: Csr,
    pub width: usize,
    /// Empty if they are all zero.
    pub offsets: Vec<f64>,
    pub targets: Vec<f64>,
}

impl SparseRows {
    /// These slots, whatever the data's storage. Any whitening of the basis is left to the caller.
    pub fn read(rows: Rows<'_>, slots: Range<usize>) -> Self {
        let (basis, features) = (rows.basis, rows.data.features());
        let entries = |slot: usize| rows.data.entries(rows.holdings.row_in(slot));
        let (mut offsets, mut centred) = (basis.offsets(), Vec::new());
        if !offsets.is_empty() {
            let mut counts = vec![0; features];
            slots.clone().flat_map(entries).for_each(|(column, _)| counts[column] += 1);
            centred.extend((0..features).filter(|&column| 2 * counts[column] > slots.len()));
            centred.iter().for_each(|&column| offsets[column] = 0.0);
        }

        let mut matrix = Csr::default();
        let len = slots.clone().map(|slot| entries(slot).count() + usize::from(basis.intercept)).sum();
        matrix.reserve(slots.len(), len);
        let scaled = |column: usize, value: f64| (value - basis.centre[column]) / basis.scale[column];
        for slot in slots.clone() {
            let mut pending = centred.iter().copied().peekable();
            for (column, value) in entries(slot) {
                while let Some(absent) = pending.next_if(|&other| other < column) {
                    matrix.push(absent, scaled(absent, 0.0));
                }
                match pending.next_if_eq(&column) {
                    Some(_) => matrix.push(column, scaled(column, value)),
                    None => matrix.push(column, value / basis.scale[column]),
                }
            }
            pending.for_each(|absent| matrix.push(absent, scaled(absent, 0.0)));
            if basis.intercept {
                matrix.push(features, basis.constant);
            }
            matrix.end_row();
        }
        Self { matrix, width: basis.dim(), offsets, targets: slots.map(|slot| rows.target(slot)).collect() }
    }

    pub fn len(&self) -> usize {
        self.targets.len()
    }

    /// oᵀv, which every margin at v lacks.
    pub fn offset_at(&self, v: &[f64]) -> f64 {
        if self.offsets.is_empty() { 0.0 } else { dot(&self.offsets, v) }
    }

    /// Av.
    pub fn margins(&self, v: &[f64]) -> impl Iterator<Item = f64> {
        let offset = self.offset_at(v);
        (0..self.len()).map(move |row| self.matrix.row_times(row, v) - offset)
    }

    /// Sets `sum` to Σ factor·a over some rows a. `factor` is given the row and its margin at v.
    #[inline]
    pub fn sum_rows(
        &self,
        rows: impl Iterator<Item = usize>,
        v: &[f64],
        mut factor: impl FnMut(usize, f64) -> f64,
        sum: &mut [f64],
    ) {
        let (offset, mut factors) = (self.offset_at(v), 0.0);
        sum.fill(0.0);
        for row in rows {
            let factor = factor(row, self.matrix.row_times(row, v) - offset);
            self.matrix.entries(row).for_each(|(column, value)| sum[column] += factor * value);
            factors += factor;
        }
        add_scaled(sum, -factors, &self.offsets);
    }

    /// Sets `image` to AᵀWAv, where W has the `weights` on its diagonal.
    pub fn hessian_times(&self, weights: &[f64], v: &[f64], image: &mut [f64]) {
        self.sum_rows(0..self.len(), v, |row, margin| weights[row] * margin, image);
    }

    /// Adds AᵀWA to the lower triangle of `sum`.
    pub fn add_hessian(&self, weights: &[f64], sum: &mut DMatrix<f64>) {
        let all = sum.as_mut_slice();
        for (row, weight) in weights.iter().enumerate() {
            let (columns, values) = self.matrix.row(row);
            for (first, (&column, value)) in columns.iter().zip(values).enumerate() {
                let (sums, weighted) =
                    (&mut all[column as usize * self.width..][..self.width], weight * value);
                for (&other, value) in columns[first..].iter().zip(&values[first..]) {
                    sums[other as usize] += weighted * value;
                }
            }
        }
        self.add_offset_terms(weights, sum);
    }

    /// Turns BᵀWB into AᵀWA, in the lower triangle of `sum`.
    pub fn add_offset_terms(&self, weights: &[f64], sum: &mut DMatrix<f64>) {
        if self.offsets.is_empty() {
            return;
        }
        // The difference is goᵀ + ogᵀ, with g = Bᵀw − ½(Σw)o.
        let mut g = vec![0.0; self.width];
        for (row, weight) in weights.iter().enumerate() {
            self.matrix.entries(row).for_each(|(column, value)| g[column] += weight * value);
        }
        add_scaled(&mut g, -0.5 * weights.iter().sum::<f64>(), &self.offsets);
        for (j, column) in sum.as_mut_slice().chunks_exact_mut(self.width).enumerate() {
            add_scaled(&mut column[j..], -self.offsets[j], &g[j..]);
            add_scaled(&mut column[j..], -g[j], &self.offsets[j..]);
        }
    }

    /// ‖a‖² of each row.
    pub fn squared_lengths(&self) -> impl Iterator<Item = f64> {
        let (of_offsets, offset) = (self.offset_at(&self.offsets), |j| self.offsets.get(j).unwrap_or(&0.0));
        (0..self.len()).map(move |row| {
            of_offsets + self.matrix.entries(row).map(|(j, b)| b * (b - 2.0 * offset(j))).sum::<f64>()
        })
    }
}
