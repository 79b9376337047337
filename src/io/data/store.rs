//! The features of the rows that are kept, in the form that their file has.

use crate::problem::{Csr, is_sparse};
use crate::{Dataset, Result};

/// A file fills one of the two forms.
#[derive(Default)]
pub(super) struct Store {
    /// One row after another.
    dense: Vec<f64>,
    sparse: Csr,
}

impl Store {
    pub fn push(&mut self, features: impl Iterator<Item = f64>) {
        self.dense.extend(features);
    }

    pub fn push_entries(&mut self, entries: &[(usize, f64)]) {
        self.sparse.columns.extend(entries.iter().map(|&(column, _)| column as u32));
        self.sparse.values.extend(entries.iter().map(|&(_, value)| value));
        self.sparse.end_row();
    }

    /// Numbers the sparse columns from 0 in place of `first`, and then drops those from `end` on.
    pub fn renumber(&mut self, first: usize, end: Option<usize>) {
        let Csr { starts, columns, values } = &mut self.sparse;
        columns.iter_mut().for_each(|column| *column -= first as u32);
        let Some(end) = end else { return };
        let (mut read, mut written) = (0, 0);
        for row_end in &mut starts[1..] {
            let kept = columns[read..*row_end].partition_point(|&column| (column as usize) < end);
            columns.copy_within(read..read + kept, written);
            values.copy_within(read..read + kept, written);
            written += kept;
            read = std::mem::replace(row_end, written);
        }
        columns.truncate(written);
        values.truncate(written);
    }

    /// The bytes that are in use.
    pub fn bytes(&self) -> f64 {
        8.0 * (self.dense.len() + self.sparse.rows()) as f64
            + Csr::ENTRY_BYTES * self.sparse.values.len() as f64
    }

    /// The bytes that it takes to make a data set of this size. A dense file has no `entries`.
    pub fn bytes_for(rows: f64, features: usize, entries: Option<f64>) -> f64 {
        let dense = 8.0 * rows * features as f64;
        let Some(entries) = entries else { return dense };
        let sparse = 8.0 * rows + Csr::ENTRY_BYTES * entries;
        // A data set that fills its rows in lets the entries go only afterwards.
        if is_sparse(rows, features, entries) { sparse } else { sparse + dense }
    }

    pub fn into_dataset(self, features: usize, targets: Vec<f64>) -> Result<Dataset> {
        if self.sparse.rows() == 0 {
            let mut values = self.dense;
            values.shrink_to_fit();
            return Dataset::new(features, values, targets);
        }
        let Csr { starts, mut columns, mut values } = self.sparse;
        columns.shrink_to_fit();
        values.shrink_to_fit();
        Dataset::from_csr(features, starts, columns, values, targets)
    }
}
