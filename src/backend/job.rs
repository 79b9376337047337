//! Everything that a backend needs to run rounds.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{DualUpdate, Method};
use crate::network::{Part, Schedule};
use crate::problem::prox::Prox;
use crate::problem::{Loss, Rows};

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

/// A job, in working coordinates. Per-agent slices cover the owned agents, by local index.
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
    /// cᵢ = μ_z|Nᵢ| + δᵢₗμ_θ + εᵢ, which is positive.
    pub shifts: &'a [f64],
    /// cᵢ + Mᵢ, a bound on the eigenvalues of Hᵢ. Empty unless the method is BFGS or L-BFGS.
    pub ceilings: &'a [f64],
    /// The matrix U of [`Spread::file`](super::Spread), scaled so that its largest entry is 1.
    /// `None` is the identity.
    pub units: Option<&'a DMatrix<f64>>,
}

impl Job<'_> {
    /// d, the length of an iterate.
    pub fn dim(&self) -> usize {
        self.rows.dim()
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
}
