//! The features of the rows that are kept, in the form that their file has.

use super::indicators::Expansion;
use crate::problem::{Csr, is_left_out, is_sparse};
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

    /// Dense rows of `before` numbers and codes, as rows of `after` columns. They are sparse if that is much smaller.
    pub fn expanded(&self, expansion: &Expansion, before: usize, after: usize) -> Self {
        let rows = self.dense.len() / before;
        let (mut expanded, mut entries) = (Self::default(), Vec::new());
        let is_sparse = is_sparse(rows as f64, after, self.dense.len() as f64);
        if !is_sparse {
            expanded.dense = vec![0.0; rows * after];
        }
        for (at, row) in self.dense.chunks_exact(before).enumerate() {
            expansion.expand(row, &mut entries);
            if is_sparse {
                entries.retain(|&(_, value)| !is_left_out(value));
                expanded.push_entries(&entries);
            } else {
                entries.iter().for_each(|&(column, value)| expanded.dense[at * after + column] = value);
            }
        }
        expanded
    }

    /// The bytes of such rows, with at most so many entries.
    pub fn bytes_to_expand(rows: f64, features: usize, entries: f64) -> f64 {
        Self::bytes_for(rows, features, is_sparse(rows, features, entries).then_some(entries))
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
