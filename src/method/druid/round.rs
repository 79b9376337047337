//! DRUID's round, as a backend gets it. In working coordinates both penalties are the same round.

use std::ops::Range;

use super::shifts::{ShiftRule, Shifts};
use crate::linalg::triangle;
use crate::network::Part;
use crate::problem::prox::Prox;
use crate::problem::{Loss, RowWeights, Rows, WeightedRows};

/// The secant pairs that L-BFGS keeps.
pub(crate) const LBFGS_PAIRS: usize = 8;

/// A secant pair is skipped if it is within this many units of rounding of pure noise.
pub(crate) const SECANT_NOISE: f64 = 16.0;

/// The matrix Hᵢ of the primal step xᵢ⁺ = xᵢ − Hᵢ⁻¹hᵢ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Update {
    /// cᵢI.
    Gradient,
    /// ∇²fᵢ + cᵢI.
    Newton,
    /// Models of that.
    Bfgs,
    Lbfgs,
}

impl Update {
    /// Whether agents learn a model of their Hessians.
    pub fn is_quasi_newton(self) -> bool {
        matches!(self, Self::Bfgs | Self::Lbfgs)
    }

    /// The numbers that an agent keeps in [`DruidState::memory`](super::DruidState).
    pub fn memory(self, d: usize) -> usize {
        match self {
            Self::Gradient | Self::Newton => 0,
            Self::Bfgs => 2 * d + triangle(d),
            Self::Lbfgs => 2 * d + 2 * d * LBFGS_PAIRS,
        }
    }

    /// x, φ, the gap, θ, λ and the memory.
    pub fn record_len(self, d: usize) -> usize {
        5 * d + self.memory(d)
    }
}

named_enum! {
    /// Who updates the dual variables when only some agents are awake.
    #[derive(Default)]
    pub enum DualUpdate ("dual update") {
        /// Both ends of an edge, when either is awake; of two that wake at different rates, when the
        /// slower is. This keeps Σφᵢ = 0.
        #[default]
        Edge = "edge",
        /// Only the agents that are awake, as the paper prints it. This misses the optimum.
        Agent = "agent",
    }
}

/// Which of the owned agents hold θ and λ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchors {
    All,
    /// The agent with this local index.
    One(usize),
    /// None: the only anchor is on another rank.
    Elsewhere,
}

impl Anchors {
    pub fn include(self, agent: usize) -> bool {
        self == Self::All || self == Self::One(agent)
    }

    /// The agent's place among the anchors, if it is one.
    pub fn position(self, agent: usize) -> Option<usize> {
        self.include(agent).then_some(if self == Self::All { agent } else { 0 })
    }

    /// The places among the anchors of those that are among these agents.
    pub fn among(self, agents: Range<usize>) -> Range<usize> {
        match self {
            Self::All => agents,
            Self::One(agent) => 0..usize::from(agents.contains(&agent)),
            Self::Elsewhere => 0..0,
        }
    }

    /// How many of `owned` agents are anchors.
    pub fn count(self, owned: usize) -> usize {
        match self {
            Self::All => owned,
            Self::One(_) => 1,
            Self::Elsewhere => 0,
        }
    }
}

#[derive(Clone)]
pub(crate) struct DruidRound {
    pub update: Update,
    pub dual_update: DualUpdate,
    pub anchors: Anchors,
    /// That of an anchor's share of the regularizer, over μ_θ.
    pub prox: Prox,
    pub mu_z: f64,
    pub mu_theta: f64,
    /// α in (0, 2); 1 is the published round. Always 1 unless the schedule is synchronous.
    pub relaxation: f64,
    /// Whether Newton's Hessians may be summed in f32 where the rounds are in f64. The gradient is exact
    /// either way, and so is the fixed point.
    pub rough_hessians: bool,
    pub shift_rule: ShiftRule,
}

impl DruidRound {
    /// Whether the shift rule or the update needs each agent's Mᵢ.
    pub fn needs_bounds(&self) -> bool {
        self.shift_rule.share > 0.0 || self.update.is_quasi_newton()
    }

    /// Whether the shift rule needs the worst curvature that each agent can meet.
    pub fn caps_damping(&self, loss: &Loss) -> bool {
        self.shift_rule.damping > 0.0 && loss.curvature_bound().is_some()
    }

    /// Works the shift rule out on the host. `local_bounds` finds every owned agent's Mᵢ.
    pub fn shifts(
        &self,
        (rows, loss, part): (Rows<'_>, &Loss, &Part),
        local_bounds: fn(&WeightedRows<'_>) -> Vec<f64>,
    ) -> Shifts {
        let rule = &self.shift_rule;
        let measure =
            |weights: RowWeights| local_bounds(&WeightedRows { rows, loss, point: &rule.point, weights });
        let bounds = if self.needs_bounds() { measure(rule.weights) } else { Vec::new() };
        let worst = self.caps_damping(loss).then(|| measure(RowWeights::Worst));
        let mut largest_epsilon: f64 = 0.0;
        let shift = |agent: usize| {
            let anchor = if self.anchors.include(agent) { self.mu_theta } else { 0.0 };
            let coupling = self.mu_z * part.neighbours(agent).len() as f64 + anchor;
            let bound = if rule.share > 0.0 { bounds[agent] } else { 0.0 };
            let worst = worst.as_ref().map_or(f64::INFINITY, |worst| worst[agent]);
            let epsilon = rule.epsilon_of(coupling, bound, worst);
            largest_epsilon = largest_epsilon.max(epsilon);
            epsilon + coupling
        };
        let values: Vec<f64> = (0..part.owned()).map(shift).collect();
        let ceilings = match self.update.is_quasi_newton() {
            true => bounds.iter().zip(&values).map(|(bound, shift)| bound + shift).collect(),
            false => Vec::new(),
        };
        Shifts { values, ceilings, largest_epsilon }
    }
}
