//! The network's Hessian at one point, in whichever form a job has it.

use super::factor::Factor;
use super::objective::{Objective, ValueAndGradient};
use super::products::HessianProducts;
use super::step::Step;
use crate::problem::BalancedPoint;

pub(crate) enum Hessian<'a> {
    Factored(Factor),
    Products(HessianProducts<'a>),
}

impl Hessian<'_> {
    /// The proximal Newton step from ξ. `tolerance` is the relative distance that it has to be able to measure.
    pub fn step(
        &self,
        objective: &Objective<'_>,
        xi: &BalancedPoint,
        evaluated: &ValueAndGradient,
        tolerance: f64,
    ) -> Step {
        match self {
            Self::Factored(factor) => Step::from(objective, xi, evaluated, factor),
            Self::Products(products) => Step::by_products(products, xi, evaluated, tolerance),
        }
    }
}
