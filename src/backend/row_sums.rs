//! Sums over the owned agents' rows at one point, taken by a backend from its own copy of them.

use nalgebra::DMatrix;

use crate::Result;
use crate::problem::RowWeights;

/// Points and results are in working coordinates, and cover the losses without the regularizer.
pub(crate) trait RowSums {
    fn loss_sums(&mut self, point: &[f64]) -> Result<LossSums>;

    /// Σ w·aaᵀ.
    fn hessian(&mut self, point: &[f64], weights: RowWeights) -> Result<DMatrix<f64>>;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LossSums {
    pub gradient: Vec<f64>,
    pub value: f64,
    /// The sums of the squares of the rows' first derivatives, and of their second derivatives.
    pub squares: f64,
    pub curvature: f64,
}
