//! Sums over all rows, one row at a time.

use nalgebra::{DMatrix, DVector};

use super::round::DruidRunner;
use crate::Result;
use crate::backend::{LossSums, RowSums};
use crate::problem::RowWeights;

impl RowSums for DruidRunner {
    fn loss_sums(&mut self, point: &[f64]) -> Result<LossSums> {
        let point = DVector::from_column_slice(point);
        let (mut gradient, mut value, mut squares, mut curvature) = (DVector::zeros(self.dim), 0.0, 0.0, 0.0);
        for (a, target) in self.agents.iter().flat_map(|agent| agent.objective.rows()) {
            let margin = a.dot(&point);
            let (first, second) = self.loss.derivatives(margin, target);
            gradient += a * first;
            value += self.loss.value(margin, target);
            squares += first * first;
            curvature += second;
        }
        Ok(LossSums { gradient: gradient.data.into(), value, squares, curvature })
    }

    fn hessian(&mut self, point: &[f64], weights: RowWeights) -> Result<DMatrix<f64>> {
        let point = DVector::from_column_slice(point);
        let mut hessian = DMatrix::zeros(self.dim, self.dim);
        for (a, target) in self.agents.iter().flat_map(|agent| agent.objective.rows()) {
            hessian.ger(weights.of(&self.loss, a.dot(&point), target), &a, &a, 1.0);
        }
        Ok(hessian)
    }
}
