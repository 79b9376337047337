//! cᵢ = μ_z|Nᵢ| + δᵢₗμ_θ + εᵢ, which an agent adds to its Hessian's diagonal.
//!
//! A round has the rule for εᵢ and not the numbers. They depend on the basis, and a device must be able
//! to work them out anew without hearing from the host about each agent.

use crate::problem::RowWeights;

/// εᵢ = ε + `share`·Mᵢ, where Mᵢ bounds the eigenvalues of the agent's Hessian, and then any damping.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ShiftRule {
    pub epsilon: f64,
    pub share: f64,
    /// Adds this multiple of the undamped cᵢ, but no more than the worst curvature that the agent can
    /// meet, if the loss has a bound on that.
    pub damping: f64,
    /// Where Mᵢ is measured, in working coordinates, and with which weights.
    pub point: Vec<f64>,
    pub weights: RowWeights,
}

impl ShiftRule {
    /// The same ε for all agents.
    pub fn constant(epsilon: f64, dim: usize) -> Self {
        Self { epsilon, share: 0.0, damping: 0.0, point: vec![0.0; dim], weights: RowWeights::Worst }
    }

    /// εᵢ. `coupling` is μ_z|Nᵢ| + δᵢₗμ_θ.
    pub fn epsilon_of(&self, coupling: f64, bound: f64, worst_curvature: f64) -> f64 {
        let undamped = self.epsilon + self.share * bound;
        undamped + (self.damping * (coupling + undamped)).min(worst_curvature)
    }

    /// Whether all agents have the same εᵢ.
    pub fn is_constant(&self) -> bool {
        self.share == 0.0 && self.damping == 0.0
    }
}

/// The rule worked out on the host, for each owned agent.
pub(crate) struct Shifts {
    /// cᵢ, which is positive.
    pub values: Vec<f64>,
    /// cᵢ + Mᵢ, a bound on the eigenvalues of Hᵢ. Empty unless the method is BFGS or L-BFGS.
    pub ceilings: Vec<f64>,
    pub largest_epsilon: f64,
}
