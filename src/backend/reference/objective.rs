//! One agent's fᵢ.

use nalgebra::{DMatrix, DVector};

use crate::backend::Job;
use crate::network::schedule::AgentDraws;
use crate::problem::{Block, Loss, RowWeights, WeightedRows, local_bound};

pub(super) struct LocalObjective {
    /// One column for each of the agent's rows.
    rows: DMatrix<f64>,
    targets: Vec<f64>,
}

impl LocalObjective {
    pub fn new(job: &Job<'_>, agent: usize) -> Self {
        let mut block = Block::default();
        job.rows.read(job.rows.slots_of(agent), &mut block);
        Self {
            rows: DMatrix::from_vec(job.dim(), block.targets.len(), block.features),
            targets: block.targets,
        }
    }

    /// Each row a, with its target.
    pub fn rows(&self) -> impl Iterator<Item = (DVector<f64>, f64)> {
        self.rows.column_iter().zip(&self.targets).map(|(a, &target)| (a.into_owned(), target))
    }

    /// ∇fᵢ(x).
    pub fn gradient(&self, loss: &Loss, x: &DVector<f64>) -> DVector<f64> {
        let mut gradient = DVector::zeros(x.len());
        for (a, target) in self.rows() {
            let (slope, _) = loss.derivatives(a.dot(x), target);
            gradient += a * slope;
        }
        gradient
    }

    /// The same from `batch` of the n rows, drawn with replacement, times n/`batch`.
    pub fn batch_gradient(
        &self,
        loss: &Loss,
        x: &DVector<f64>,
        batch: u32,
        draws: AgentDraws,
    ) -> DVector<f64> {
        let (mut gradient, rows) = (DVector::zeros(x.len()), self.targets.len());
        for row in (0..batch as usize).take_while(|_| rows > 0).map(|number| draws.below(number, rows)) {
            let (slope, _) = loss.derivatives(self.rows.column(row).dot(x), self.targets[row]);
            gradient += self.rows.column(row) * slope;
        }
        gradient * (rows as f64 / f64::from(batch))
    }

    /// ∇²fᵢ(x) + shift·I.
    pub fn hessian(&self, loss: &Loss, x: &DVector<f64>, shift: f64) -> DMatrix<f64> {
        self.weighted_hessian(loss, x, RowWeights::Exact)
            + DMatrix::from_diagonal_element(x.len(), x.len(), shift)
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
