//! Everything that a backend needs to run rounds.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{DualUpdate, Method, ShiftRule, Shifts};
use crate::network::{Part, Schedule};
use crate::problem::prox::Prox;
use crate::problem::{Basis, Loss, RowWeights, Rows, WeightedRows};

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

    /// How many of `owned` agents are anchors.
    pub fn count(self, owned: usize) -> usize {
        match self {
            Self::All => owned,
            Self::One(_) => 1,
            Self::Elsewhere => 0,
        }
    }
}

/// A job, in working coordinates. Agents are counted by local index.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub rows: Rows<'a>,
    pub loss: &'a Loss,
    pub part: &'a Arc<Part>,
    pub schedule: &'a Schedule,
    pub method: Method,
    pub dual_update: DualUpdate,
    pub anchors: Anchors,
    pub prox: &'a Prox,
    pub mu_z: f64,
    pub mu_theta: f64,
    /// α in (0, 2); 1 is the published round. Always 1 unless the schedule is synchronous.
    pub relaxation: f64,
    /// Whether Newton's Hessians may be summed in f32 where the rounds are in f64. The gradient is exact
    /// either way, and so is the fixed point.
    pub rough_hessians: bool,
    pub shift_rule: &'a ShiftRule,
    /// If the basis is expected to change, the run's first. A device keeps the rows in that one and
    /// derives every later version from them, so rounding errors do not add up, and a resumed run
    /// gets the same bits.
    pub first_basis: Option<&'a Basis>,
    /// The matrix U of [`Spread::file`](super::Spread), scaled so that its largest entry is 1.
    /// `None` is the identity.
    pub units: Option<&'a DMatrix<f64>>,
}

impl Job<'_> {
    /// d, the length of an iterate.
    pub fn dim(&self) -> usize {
        self.rows.dim()
    }

    /// Whether the shift rule or the method needs each agent's Mᵢ.
    pub fn needs_bounds(&self) -> bool {
        self.shift_rule.share > 0.0 || self.method.is_quasi_newton()
    }

    /// Whether the shift rule needs the worst curvature that each agent can meet.
    pub fn caps_damping(&self) -> bool {
        self.shift_rule.damping > 0.0 && self.loss.curvature_bound().is_some()
    }

    /// Works the shift rule out on the host. `local_bounds` finds every owned agent's Mᵢ.
    pub fn shifts(&self, local_bounds: fn(&WeightedRows<'_>) -> Vec<f64>) -> Shifts {
        let rule = self.shift_rule;
        let measure = |weights: RowWeights| {
            local_bounds(&WeightedRows { rows: self.rows, loss: self.loss, point: &rule.point, weights })
        };
        let bounds = if self.needs_bounds() { measure(rule.weights) } else { Vec::new() };
        let worst = self.caps_damping().then(|| measure(RowWeights::Worst));
        let mut largest_epsilon: f64 = 0.0;
        let shift = |agent: usize| {
            let anchor = if self.anchors.include(agent) { self.mu_theta } else { 0.0 };
            let coupling = self.mu_z * self.part.neighbours(agent).len() as f64 + anchor;
            let bound = if rule.share > 0.0 { bounds[agent] } else { 0.0 };
            let worst = worst.as_ref().map_or(f64::INFINITY, |worst| worst[agent]);
            let epsilon = rule.epsilon_of(coupling, bound, worst);
            largest_epsilon = largest_epsilon.max(epsilon);
            epsilon + coupling
        };
        let values: Vec<f64> = (0..self.part.owned()).map(shift).collect();
        let ceilings = match self.method.is_quasi_newton() {
            true => bounds.iter().zip(&values).map(|(bound, shift)| bound + shift).collect(),
            false => Vec::new(),
        };
        Shifts { values, ceilings, largest_epsilon }
    }
}

/// The size of a job: enough to estimate its memory before anything is allocated. Counts are floats
/// so that an absurd request cannot overflow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub agents: f64,
    pub anchors: f64,
    pub edges: f64,
    pub rows: f64,
    pub dim: usize,
    pub method: Method,
    /// Whether the loss is squares.
    pub quadratic: bool,
    /// Whether the job will have a [`Job::first_basis`].
    pub refreshed: bool,
}
