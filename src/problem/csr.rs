//! A matrix in compressed sparse row form.

use std::ops::Range;

use crate::{Error, Result};

/// Each row's columns are ascending.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csr {
    /// Row i has the entries `starts[i]..starts[i + 1]`.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Default for Csr {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }
}

/// Whether sparse storage leaves a value out. It keeps −0, since a checkpoint knows its data by the bits.
pub(crate) fn is_left_out(value: f64) -> bool {
    value.to_bits() == 0
}

impl Csr {
    /// A column index and a value.
    pub const ENTRY_BYTES: f64 = 12.0;

    /// Checks a user's arrays. As in SciPy, a row's entries may come in any order, and those of one column add up.
    pub fn from_arrays(
        width: usize,
        starts: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<f64>,
    ) -> Result<Self> {
        if columns.len() != values.len() {
            return Err(Error::invalid(format!(
                "{} column indices for {} values",
                columns.len(),
                values.len()
            )));
        }
        if starts.first() != Some(&0) || starts.last() != Some(&values.len()) || !starts.is_sorted() {
            return Err(Error::invalid(format!(
                "the row starts must rise from 0 to the number of values, which is {}",
                values.len()
            )));
        }
        let mut matrix = Self { starts, columns, values };
        if let Some(at) = matrix.columns.iter().position(|&column| column as usize >= width) {
            return Err(Error::invalid(format!(
                "row {} has the column index {}, but {width} features count from 0 to {}",
                matrix.row_of(at) + 1,
                matrix.columns[at],
                width.saturating_sub(1)
            )));
        }
        let is_tidy = (0..matrix.rows()).all(|row| matrix.row(row).0.is_sorted_by(|a, b| a < b));
        if !is_tidy || matrix.values.iter().any(|&value| is_left_out(value)) {
            matrix.tidy();
        }
        Ok(matrix)
    }

    /// Sorts each row, adds up the entries of one column and drops zeros, in place.
    fn tidy(&mut self) {
        let (mut entries, mut read, mut written) = (Vec::new(), 0, 0);
        for row in 0..self.rows() {
            let unread = std::mem::replace(&mut read, self.starts[row + 1])..read;
            entries.clear();
            entries.extend(unread.map(|at| (self.columns[at], self.values[at])));
            entries.sort_by_key(|&(column, _)| column);
            for same in entries.chunk_by(|a, b| a.0 == b.0) {
                let sum: f64 = same.iter().map(|&(_, value)| value).sum();
                if !is_left_out(sum) {
                    (self.columns[written], self.values[written]) = (same[0].0, sum);
                    written += 1;
                }
            }
            self.starts[row + 1] = written;
        }
        self.columns.truncate(written);
        self.values.truncate(written);
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The row in which an entry lies.
    pub fn row_of(&self, entry: usize) -> usize {
        self.starts.partition_point(|&start| start <= entry) - 1
    }

    #[inline]
    pub fn entries_of(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// A row's columns and values.
    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        (&self.columns[self.entries_of(row)], &self.values[self.entries_of(row)])
    }

    #[inline]
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (columns, values) = self.row(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    /// The product of a row with a dense vector.
    #[inline]
    pub fn row_times(&self, row: usize, v: &[f64]) -> f64 {
        // Separate sums hide the latency of an addition.
        const SUMS: usize = 4;
        let (columns, values) = self.row(row);
        let ((columns, last_columns), (values, last_values)) =
            (columns.as_chunks::<SUMS>(), values.as_chunks::<SUMS>());
        let mut sums = [0.0; SUMS];
        for (columns, values) in columns.iter().zip(values) {
            (0..SUMS).for_each(|k| sums[k] += values[k] * v[columns[k] as usize]);
        }
        let rest = last_columns.iter().zip(last_values).map(|(&column, value)| value * v[column as usize]);
        rest.sum::<f64>() + (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    pub fn reserve(&mut self, rows: usize, entries: usize) {
        self.starts.reserve_exact(rows);
        self.columns.reserve_exact(entries);
        self.values.reserve_exact(entries);
    }

    /// Adds an entry to the row that is being built.
    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    pub fn end_row(&mut self) {
        self.starts.push(self.values.len());
    }

    /// The transpose of this matrix of `width` columns.
    pub fn transposed(&self, width: usize) -> Self {
        let mut starts = vec![0; width + 1];
        self.columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..width).for_each(|column| starts[column + 1] += starts[column]);
        let (mut next, len) = (starts.clone(), self.values.len());
        let (mut columns, mut values) = (vec![0; len], vec![0.0; len]);
        for row in 0..self.rows() {
            for (column, value) in self.entries(row) {
                (columns[next[column]], values[next[column]]) = (row as u32, value);
                next[column] += 1;
            }
        }
        Self { starts, columns, values }
    }
}
