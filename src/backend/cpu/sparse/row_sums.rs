//! The host's sums over all of a rank's rows, from their non-zeros: the twin of `cpu/row_sums.rs`.
//!
//! The rows are kept by columns as well. Each result then belongs to one thread, so nothing has to be merged and the
//! bits do not depend on the number of threads.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::backend::cpu::row_sums::rising_part_of_row;
use crate::krylov::add_scaled;
use crate::problem::{Csr, Loss, RowWeights, Rows, SparseRows};

/// About the entries that are worth a task.
const TASK_ENTRIES: usize = 1 << 14;
/// A long sum is taken this many terms at a time, which keeps its rounding error down.
const RUN: usize = 256;
/// The columns of a whitened Hessian that one task sums.
const STRIP: usize = 32;

/// Points and results are in the scaled coordinates of the basis that it was made with.
pub(crate) struct SparseSums {
    rows: SparseRows,
    columns: Csr,
}

fn total(terms: &[f64]) -> f64 {
    terms.chunks(RUN).map(|run| run.iter().sum::<f64>()).sum()
}

impl SparseSums {
    pub fn new(rows: Rows<'_>) -> Self {
        let rows = SparseRows::read(rows, 0..rows.len());
        Self { columns: rows.matrix.transposed(rows.width), rows }
    }

    /// A value for each row of `matrix`.
    fn each<T: Send>(matrix: &Csr, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        let rows_a_task = TASK_ENTRIES * matrix.rows() / (matrix.values.len() + matrix.rows() + 1) + 1;
        (0..matrix.rows()).into_par_iter().with_min_len(rows_a_task).map(value).collect()
    }

    /// A value for each row, from its margin at v.
    fn of_margins<T: Send>(&self, v: &[f64], value: impl Fn(usize, f64) -> T + Sync + Send) -> Vec<T> {
        let (matrix, offset) = (&self.rows.matrix, self.rows.offset_at(v));
        Self::each(matrix, |row| value(row, matrix.row_times(row, v) - offset))
    }

    /// Σ `term`(row, b) over one column's entries b.
    #[inline]
    fn column_sum(&self, column: usize, term: impl Fn(usize, f64) -> f64) -> f64 {
        let (rows, values) = self.columns.row(column);
        let of_run = |(rows, values): (&[u32], &[f64])| -> f64 {
            rows.iter().zip(values).map(|(&row, &value)| term(row as usize, value)).sum()
        };
        rows.chunks(RUN).zip(values.chunks(RUN)).map(of_run).sum()
    }

    /// Σ factor·a.
    fn sum_rows(&self, factors: &[f64]) -> Vec<f64> {
        let mut sums = Self::each(&self.columns, |j| self.column_sum(j, |row, b| factors[row] * b));
        add_scaled(&mut sums, -total(factors), &self.rows.offsets);
        sums
    }

    /// The diagonal of Σ w·aaᵀ.
    pub fn diagonal(&self, weights: &[f64]) -> Vec<f64> {
        let all = total(weights);
        Self::each(&self.columns, |j| {
            let o = self.rows.offsets.get(j).unwrap_or(&0.0);
            let sum = self.column_sum(j, |row, b| weights[row] * b * (b - 2.0 * o)) + all * o * o;
            if sum < 0.0 { 0.0 } else { sum }
        })
    }

    /// Σ w·aaᵀv.
    pub fn hessian_times(&self, weights: &[f64], v: &[f64]) -> Vec<f64> {
        self.sum_rows(&self.of_margins(v, |row, margin| weights[row] * margin))
    }

    pub fn weights(&self, loss: &Loss, point: &[f64], kind: RowWeights) -> Vec<f64> {
        self.of_margins(point, |row, margin| {
            let weight = kind.of(loss, margin, self.rows.targets[row]);
            if weight < 0.0 { 0.0 } else { weight }
        })
    }

    /// See [`loss_sums`](crate::backend::cpu::row_sums::loss_sums).
    pub fn loss_sums(&self, loss: &Loss, point: &[f64]) -> Vec<f64> {
        let of_row = |row: usize, margin: f64| {
            let target = self.rows.targets[row];
            let (slope, curvature) = loss.derivatives(margin, target);
            [slope, slope * slope, loss.value(margin, target), curvature]
        };
        let terms = self.of_margins(point, of_row);
        let [slopes, squares, values, curvatures] =
            [0, 1, 2, 3].map(|k| terms.iter().map(|terms| terms[k]).collect::<Vec<_>>());
        [self.sum_rows(&slopes), self.diagonal(&squares), vec![total(&values), total(&curvatures)]].concat()
    }

    /// Σ w·aaᵀ.
    pub fn hessian(&self, weights: &[f64]) -> DMatrix<f64> {
        let d = self.rows.width;
        let mut hessian = DMatrix::zeros(d, d);
        hessian.as_mut_slice().par_chunks_mut(d).enumerate().for_each(|(j, sums)| {
            for (row, value) in self.columns.entries(j) {
                let ((columns, values), weighted) = (self.rows.matrix.row(row), weights[row] * value);
                let from_diagonal =
                    columns.iter().zip(values).rev().take_while(|&(&other, _)| other as usize >= j);
                from_diagonal.for_each(|(&other, value)| sums[other as usize] += weighted * value);
            }
        });
        self.rows.add_offset_terms(weights, &mut hessian);
        hessian.fill_upper_triangle_with_lower_triangle();
        hessian
    }

    /// The same in whitened coordinates, as R⁻ᵀAᵀW(AR⁻¹). A direction that the rows hardly span is small in the
    /// bracket, before anything is squared, so it keeps the digits that a second pass is for.
    pub fn whitened_hessian(&self, weights: &[f64], backward: &DMatrix<f64>) -> DMatrix<f64> {
        let (d, rows) = (self.rows.width, &self.rows);
        let of_strip = |first: usize| {
            let strip = backward.columns(first, STRIP.min(d - first)).transpose();
            let (width, mut sums) = (strip.nrows(), strip.map(|_| 0.0));
            let (mut of_offsets, mut all) = (vec![0.0; width], vec![0.0; width]);
            let place = |column: usize| column * width..(column + 1) * width;
            for (column, offset) in rows.offsets.iter().enumerate() {
                add_scaled(&mut of_offsets, -offset, &strip.as_slice()[place(column)]);
            }
            let mut whitened = of_offsets.clone();
            for (row, &weight) in weights.iter().enumerate() {
                whitened.copy_from_slice(&of_offsets);
                rows.matrix
                    .entries(row)
                    .for_each(|(j, b)| add_scaled(&mut whitened, b, &strip.as_slice()[place(j)]));
                for (j, b) in rows.matrix.entries(row) {
                    add_scaled(&mut sums.as_mut_slice()[place(j)], weight * b, &whitened);
                }
                add_scaled(&mut all, weight, &whitened);
            }
            for (column, offset) in rows.offsets.iter().enumerate() {
                add_scaled(&mut sums.as_mut_slice()[place(column)], -offset, &all);
            }
            Vec::from((sums * backward).transpose().data)
        };
        let strips: Vec<Vec<f64>> = (0..d).into_par_iter().step_by(STRIP).map(of_strip).collect();
        let mut hessian = DMatrix::from_vec(d, d, strips.concat());
        hessian.fill_lower_triangle_with_upper_triangle();
        hessian
    }

    /// See [`margin_changes`](crate::backend::cpu::row_sums::margin_changes).
    pub fn margin_changes(&self, loss: &Loss, step: &[f64]) -> Vec<f64> {
        let offset = |j: usize| self.rows.offsets.get(j).unwrap_or(&0.0);
        let of_offsets: f64 =
            self.rows.offsets.iter().zip(step).map(|(offset, step)| (offset * step).abs()).sum();
        let of_row = |row: usize, change: f64| {
            let beyond_offset =
                |(j, b): (usize, f64)| ((b - offset(j)).abs() - offset(j).abs()) * step[j].abs();
            let terms = of_offsets + self.rows.matrix.entries(row).map(beyond_offset).sum::<f64>();
            let rising = rising_part_of_row(loss, change, self.rows.targets[row]);
            [change.abs(), rising, rising / terms]
        };
        // The maximum passes over the 0/0 of a row that does not move.
        let found = self.of_margins(step, of_row);
        (0..3).map(|k| found.iter().map(|found| found[k]).fold(0.0, f64::max)).collect()
    }
}
