//! The span of one agent's rows, roughly. In it the agent's work does not grow with the features that it lacks.

use crate::krylov::{add_scaled, dot};
use crate::problem::SparseRows;

/// Its orthonormal basis is the columns that the rows touch, the last column, and then, if the other columns are centred, the one
/// direction in which that moves the rows.
pub(super) struct Subspace {
    columns: Vec<u32>,
    /// The length of the other columns' offsets. There is no such direction if it is 0.
    outside: f64,
}

impl Subspace {
    /// Moves the rows into their subspace.
    pub fn of(rows: &mut SparseRows) -> Self {
        const UNTOUCHED: u32 = u32::MAX;
        let mut places = vec![UNTOUCHED; rows.width];
        rows.matrix.columns.iter().for_each(|&column| places[column as usize] = 0);
        // Any intercept's, which a ridge term treats unlike the rest.
        places[rows.width - 1] = 0;
        let columns: Vec<u32> = (0..rows.width as u32).filter(|&j| places[j as usize] != UNTOUCHED).collect();
        columns.iter().zip(0..).for_each(|(&column, place)| places[column as usize] = place);
        rows.matrix.columns.iter_mut().for_each(|column| *column = places[*column as usize]);

        let untouched = rows.offsets.iter().zip(&places).filter(|&(_, &place)| place == UNTOUCHED);
        let outside = untouched.map(|(offset, _)| offset * offset).sum::<f64>().sqrt();
        let last = (outside > 0.0).then_some(outside);
        if !rows.offsets.is_empty() {
            rows.offsets = columns.iter().map(|&column| rows.offsets[column as usize]).chain(last).collect();
        }
        rows.width = columns.len() + usize::from(last.is_some());
        Self { columns, outside }
    }

    /// The coordinates of the projection of `v`. `offsets` are the basis's, for all columns.
    pub fn restrict(&self, v: &[f64], offsets: &[f64]) -> Vec<f64> {
        let along_offsets = (self.outside > 0.0).then(|| {
            // The touched columns may have far larger offsets, so they are not subtracted from a sum over all.
            let (mut sum, mut first) = (0.0, 0);
            for end in self.columns.iter().map(|&column| column as usize).chain([v.len()]) {
                sum += dot(&offsets[first..end], &v[first..end]);
                first = end + 1;
            }
            sum / self.outside
        });
        self.entries_of(v).chain(along_offsets).collect()
    }

    /// The entries of `v` at the touched columns.
    pub fn entries_of(&self, v: &[f64]) -> impl Iterator<Item = f64> {
        self.columns.iter().map(|&column| v[column as usize])
    }

    /// Gives `v` the projection `new`, and leaves the rest of it. The last coordinate of its present one is given.
    pub fn replace(&self, v: &mut [f64], old_along_offsets: f64, new: &[f64], offsets: &[f64]) {
        if let Some(along_offsets) = new.get(self.columns.len()) {
            add_scaled(v, (along_offsets - old_along_offsets) / self.outside, offsets);
        }
        self.columns.iter().zip(new).for_each(|(&column, &entry)| v[column as usize] = entry);
    }
}
