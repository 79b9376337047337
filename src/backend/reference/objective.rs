//! One agent's fᵢ.

use std::sync::Arc;

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::sparse::SparseMatrix;
use crate::backend::Job;
use crate::network::schedule::AgentDraws;
use crate::problem::{Block, Loss, RowWeights, WeightedRows, local_bound};

pub(super) struct LocalObjective {
    matrix: Matrix,
    targets: Vec<f64>,
}

/// A, the agent's rows.
enum Matrix {
    /// Aᵀ, with one column for each row.
    Dense(DMatrix<f64>),
    Sparse(SparseMatrix),
}

/// ∇²fᵢ at some point plus a diagonal matrix, ready for solves.
pub(super) enum NewtonSystem<'a> {
    /// Only a Hessian that has overflowed fails to factor.
    Factored(Option<Cholesky<f64, Dyn>>),
    ByProducts {
        matrix: &'a SparseMatrix,
        curvatures: DVector<f64>,
        shifts: DVector<f64>,
    },
}

impl NewtonSystem<'_> {
    /// Without a factor it gives NaN, which shows as divergence.
    pub fn solve(&self, right: &DVector<f64>) -> DVector<f64> {
        match self {
            Self::Factored(factor) => factor.as_ref().map_or(right * f64::NAN, |factor| factor.solve(right)),
            Self::ByProducts { matrix, curvatures, shifts } => matrix.solve(curvatures, shifts, right),
        }
    }
}

impl LocalObjective {
    /// Those of all owned agents.
    pub fn of_agents(job: &Job<'_>) -> impl Iterator<Item = Self> {
        let basis = Arc::new(job.rows.basis.clone());
        (0..job.part.owned()).map(move |agent| {
            if job.is_sparse {
                let (matrix, targets) = SparseMatrix::read(job, &basis, agent);
                return Self { matrix: Matrix::Sparse(matrix), targets };
            }
            let mut block = Block::default();
            job.rows.read(job.rows.slots_of(agent), &mut block);
            let columns = DMatrix::from_vec(job.dim(), block.targets.len(), block.features);
            Self { matrix: Matrix::Dense(columns), targets: block.targets }
        })
    }

    /// Each row a, with its target.
    pub fn rows(&self) -> impl Iterator<Item = (DVector<f64>, f64)> {
        let unit = |row: usize| DVector::from_fn(self.targets.len(), |other, _| f64::from(other == row));
        self.targets.iter().enumerate().map(move |(row, &target)| match &self.matrix {
            Matrix::Dense(columns) => (columns.column(row).into_owned(), target),
            Matrix::Sparse(matrix) => (matrix.transpose_times(&unit(row)), target),
        })
    }

    /// A function of each row's margin at x and its target.
    fn of_margins(&self, x: &DVector<f64>, function: impl Fn(f64, f64) -> f64) -> DVector<f64> {
        let margins = match &self.matrix {
            Matrix::Dense(columns) => columns.tr_mul(x),
            Matrix::Sparse(matrix) => matrix.times(x),
        };
        DVector::from_fn(margins.len(), |row, _| function(margins[row], self.targets[row]))
    }

    /// Σ factor·a.
    fn sum_rows(&self, factors: &DVector<f64>) -> DVector<f64> {
        match &self.matrix {
            Matrix::Dense(columns) if factors.is_empty() => DVector::zeros(columns.nrows()),
            Matrix::Dense(columns) => columns * factors,
            Matrix::Sparse(matrix) => matrix.transpose_times(factors),
        }
    }

    /// ∇fᵢ(x).
    pub fn gradient(&self, loss: &Loss, x: &DVector<f64>) -> DVector<f64> {
        self.sum_rows(&self.of_margins(x, |z, y| loss.derivatives(z, y).0))
    }

    /// The same from `batch` of the n rows, drawn with replacement, times n/`batch`.
    pub fn batch_gradient(
        &self,
        loss: &Loss,
        x: &DVector<f64>,
        batch: u32,
        draws: AgentDraws,
    ) -> DVector<f64> {
        let (slopes, rows) = (self.of_margins(x, |z, y| loss.derivatives(z, y).0), self.targets.len());
        let mut drawn = DVector::zeros(rows);
        for row in (0..batch as usize).take_while(|_| rows > 0).map(|number| draws.below(number, rows)) {
            drawn[row] += slopes[row];
        }
        self.sum_rows(&drawn) * (rows as f64 / f64::from(batch))
    }

    /// ∇²fᵢ(x), with `shifts` added to its diagonal.
    pub fn system(&self, loss: &Loss, x: &DVector<f64>, shifts: DVector<f64>) -> NewtonSystem<'_> {
        if let Matrix::Sparse(matrix) = &self.matrix {
            let curvatures = self.of_margins(x, |z, y| loss.derivatives(z, y).1);
            return NewtonSystem::ByProducts { matrix, curvatures, shifts };
        }
        let hessian = self.weighted_hessian(loss, x, RowWeights::Exact) + DMatrix::from_diagonal(&shifts);
        NewtonSystem::Factored(hessian.cholesky())
    }

    /// Σ w·aaᵀ, with each row's weight at x.
    pub fn weighted_hessian(&self, loss: &Loss, x: &DVector<f64>, weights: RowWeights) -> DMatrix<f64> {
        let mut hessian = DMatrix::zeros(x.len(), x.len());
        for (a, target) in self.rows() {
            hessian.ger(weights.of(loss, a.dot(x), target), &a, &a, 1.0);
        }
        hessian
    }
}

pub(crate) fn local_bounds(weighted: &WeightedRows<'_>) -> Vec<f64> {
    (0..weighted.rows.agents()).map(|agent| local_bound(weighted, agent, &mut Block::default())).collect()
}
