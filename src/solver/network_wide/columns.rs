//! Each column's mean and standard deviation, and the bases that follow from them.

use std::array::from_fn;

use rayon::prelude::*;

use crate::cluster::{Reduction, Share};
use crate::problem::{Basis, Csr, Problem, Values};

/// About the numbers in a block of rows. It stays in the cache, so the data is read from memory once.
const BLOCK_NUMBERS: usize = 1 << 15;
/// The fewest rows in a block, so that the summaries are small beside the data.
const FEWEST_ROWS: usize = 256;
/// A column is constant if its values differ by no more than this share of their size, as 0.3 and 0.1 + 0.2 do.
const ONLY_ROUNDING: f64 = 16.0 * f64::EPSILON;

pub(super) struct Columns {
    mean: Vec<f64>,
    /// The population standard deviation; exactly 0 for a constant column.
    deviation: Vec<f64>,
    /// For each column that varies only by rounding, the constant that it stands for.
    pub rounded_constants: Vec<Option<f64>>,
}

/// The columns of a block of rows.
struct Summary {
    rows: f64,
    /// Each column's largest value, and then each one's least, negated.
    extremes: Vec<f64>,
    /// In units of the block's [`sizes`], so that squares neither overflow nor vanish: the mean, and
    /// the sum of the squared distances from it.
    mean: Vec<f64>,
    squares: Vec<f64>,
}

impl Summary {
    fn of(values: &[f64], features: usize) -> Self {
        match features {
            8.. => Self::in_groups_of::<8>(values, features),
            4.. => Self::in_groups_of::<4>(values, features),
            _ => Self::in_groups_of::<1>(values, features),
        }
    }

    /// Takes `N` columns at a time, whose sums then stay in vector registers. The last group may overlap the one before.
    fn in_groups_of<const N: usize>(values: &[f64], features: usize) -> Self {
        let count = (values.len() / features) as f64;
        let (mut extremes, mut mean, mut squares) =
            (vec![0.0; 2 * features], vec![0.0; features], vec![0.0; features]);
        for first in (0..features).step_by(N).map(|first| first.min(features - N)) {
            let rows = || values[first..].chunks(features).filter_map(<[f64]>::first_chunk::<N>);
            // The values are finite, so the comparison needs none of the care that `f64::max` takes.
            let larger = |a: f64, b: f64| if a > b { a } else { b };
            let (mut largest, mut least_negated) = ([f64::NEG_INFINITY; N], [f64::NEG_INFINITY; N]);
            for row in rows() {
                largest = from_fn(|j| larger(largest[j], row[j]));
                least_negated = from_fn(|j| larger(least_negated[j], -row[j]));
            }
            let unit: [f64; N] = from_fn(|j| size(largest[j], least_negated[j]).recip());
            let centre = rows()
                .fold([0.0; N], |sum, row| from_fn(|j| sum[j] + row[j] * unit[j]))
                .map(|sum| sum / count);
            let square = rows()
                .fold([0.0; N], |sum, row| from_fn(|j| sum[j] + (row[j] * unit[j] - centre[j]).powi(2)));
            extremes[first..][..N].copy_from_slice(&largest);
            extremes[features + first..][..N].copy_from_slice(&least_negated);
            mean[first..][..N].copy_from_slice(&centre);
            squares[first..][..N].copy_from_slice(&square);
        }
        Self { rows: count, extremes, mean, squares }
    }

    /// The zeros enter only by their number.
    fn of_sparse(matrix: &Csr, features: usize) -> Self {
        let entries = || matrix.columns.iter().zip(&matrix.values).map(|(&j, &value)| (j as usize, value));
        let (rows, mut extremes) = (matrix.rows() as f64, vec![f64::NEG_INFINITY; 2 * features]);
        let mut include = |j: usize, value: f64| {
            (extremes[j], extremes[features + j]) =
                (extremes[j].max(value), extremes[features + j].max(-value));
        };
        let mut zeros = vec![rows; features];
        for (j, value) in entries() {
            include(j, value);
            zeros[j] -= 1.0;
        }
        (0..features).filter(|&j| zeros[j] > 0.0).for_each(|j| include(j, 0.0));
        let (units, mut mean) = (sizes(&extremes).map(f64::recip).collect::<Vec<_>>(), vec![0.0; features]);
        entries().for_each(|(j, value)| mean[j] += value * units[j]);
        mean.iter_mut().for_each(|sum| *sum /= rows);
        let mut squares: Vec<f64> =
            zeros.iter().zip(&mean).map(|(zeros, mean)| zeros * mean * mean).collect();
        entries().for_each(|(j, value)| squares[j] += (value * units[j] - mean[j]).powi(2));
        Self { rows, extremes, mean, squares }
    }
}

/// The largest absolute value in each column, or some positive number.
fn sizes(extremes: &[f64]) -> impl Iterator<Item = f64> {
    let (largest, least) = extremes.split_at(extremes.len() / 2);
    largest.iter().zip(least).map(|(&largest, &least)| size(largest, least))
}

fn size(largest: f64, least_negated: f64) -> f64 {
    largest.max(least_negated).max(f64::MIN_POSITIVE)
}

impl Columns {
    pub fn measure(problem: &Problem, share: &Share) -> Self {
        let (features, rows) = (problem.data.features(), share.all_rows as f64);
        let blocks: Vec<Summary> = match problem.data.values() {
            Values::Dense(values) => {
                let blocks = values.par_chunks(features * FEWEST_ROWS.max(BLOCK_NUMBERS / features));
                blocks.map(|values| Summary::of(values, features)).collect()
            }
            Values::Sparse(matrix) if matrix.rows() == 0 => Vec::new(),
            Values::Sparse(matrix) => vec![Summary::of_sparse(matrix, features)],
        };

        let mut extremes = vec![f64::NEG_INFINITY; 2 * features];
        for block in &blocks {
            extremes.iter_mut().zip(&block.extremes).for_each(|(all, own)| *all = all.max(*own));
        }
        share.cluster.reduce(&mut extremes, Reduction::Max);
        let size: Vec<f64> = sizes(&extremes).collect();
        // A term gets the block, the column, and the factor from the block's units to those of all.
        let total = |term: &dyn Fn(&Summary, usize, f64) -> f64| {
            let mut sums = vec![0.0; features];
            for block in &blocks {
                sizes(&block.extremes)
                    .enumerate()
                    .for_each(|(j, own)| sums[j] += term(block, j, own / size[j]));
            }
            share.cluster.reduce(&mut sums, Reduction::Sum);
            sums
        };
        let centre = total(&|block, j, factor| block.rows / rows * block.mean[j] * factor);
        let squares = total(&|block, j, factor| {
            block.squares[j] * factor * factor + block.rows * (block.mean[j] * factor - centre[j]).powi(2)
        });
        let range = |j: usize| extremes[j] + extremes[features + j];
        let constant = |j: usize| (range(j) <= ONLY_ROUNDING * extremes[j].abs()).then_some(extremes[j]);
        let column = |j: usize| match constant(j) {
            Some(value) => (value, 0.0),
            None => (centre[j] * size[j], (squares[j] / rows).sqrt() * size[j]),
        };
        let (mean, deviation) = (0..features).map(column).unzip();
        let rounded_constants = (0..features).map(|j| constant(j).filter(|_| range(j) > 0.0)).collect();
        Self { mean, deviation, rounded_constants }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Cluster, Dataset, Graph, Partition};

    #[test]
    fn blocks_of_very_different_sizes_give_the_whole_columns_statistics() {
        let rows = 3 * BLOCK_NUMBERS;
        let row = |i: usize| [1e9 + (i % 3) as f64, if i < 100 { 1e200 } else { 1e-200 }, 7.0];
        let data = Dataset::new(3, (0..rows).flat_map(row).collect(), vec![0.0; rows]).unwrap();
        let graph = Graph::from_edges(1, &[]).unwrap();
        let share =
            Share::new(&Cluster::default(), &graph, data.targets(), &Partition::default(), 0).unwrap();
        let Columns { mean, deviation, .. } = Columns::measure(&Problem::new(data), &share);

        let rare = 100.0 / rows as f64;
        let expected =
            [(1e9 + 1.0, (2.0f64 / 3.0).sqrt()), (1e200 * rare, 1e200 * (rare * (1.0 - rare)).sqrt())];
        for (j, expected) in expected.into_iter().enumerate() {
            assert!((mean[j] / expected.0 - 1.0).abs() < 1e-12, "{mean:?}");
            assert!((deviation[j] / expected.1 - 1.0).abs() < 1e-6, "{deviation:?}");
        }
        assert_eq!((mean[2], deviation[2]), (7.0, 0.0));
    }
}
