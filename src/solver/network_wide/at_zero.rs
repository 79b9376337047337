//! The sums at zero. They are taken once, and under squared loss they describe the whole objective.

use super::factor::Factor;
use super::objective::{Objective, ValueAndGradient};
use crate::problem::{BalancedPoint, RowWeights};

pub(crate) struct SumsAtZero {
    pub evaluated: ValueAndGradient,
    /// With cautious weights. A matrix-free job has none.
    pub factor: Option<Factor>,
}

impl SumsAtZero {
    pub fn take(objective: &Objective<'_>, is_matrix_free: bool) -> Self {
        let zero = BalancedPoint::zero(objective.dim());
        if is_matrix_free {
            return Self { evaluated: objective.value_and_gradient(&zero), factor: None };
        }
        let (evaluated, factor) = Factor::with_gradient(objective, &zero, RowWeights::Cautious);
        Self { evaluated, factor }
    }

    /// Whether their factor is also the one at ξ with these weights.
    pub fn have_factor(objective: &Objective<'_>, xi: &BalancedPoint, weights: RowWeights) -> bool {
        objective.loss.is_quadratic() || (weights == RowWeights::Cautious && xi.is_zero())
    }

    /// The value and gradient of a quadratic objective at ξ. That needs no pass over the rows, but has the
    /// rounding errors of the normal equations.
    pub fn extrapolate(&self, objective: &Objective<'_>, xi: &BalancedPoint) -> Option<ValueAndGradient> {
        let (first, (product, sizes)) = (&self.evaluated, self.factor.as_ref()?.product(xi));
        // The ridge term is part of the Hessian, and of the regularizer too.
        let ridge: f64 = objective.terms().iter().zip(&xi.0).map(|(term, t)| term.ridge * t * t).sum();
        let losses = first.losses + xi.dot(&first.gradient) + 0.5 * xi.dot(&product) - ridge;
        Some(ValueAndGradient {
            value: losses + objective.regularizer(xi),
            losses,
            gradient: &first.gradient + product,
            scatter: first.scatter.clone(),
            gradient_noise: &first.gradient_noise + sizes * f64::EPSILON,
            margin_noise: f64::EPSILON * xi.norm(),
        })
    }
}
