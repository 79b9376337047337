//! Everything that a backend needs to run rounds.

use std::sync::Arc;

use crate::method::{Round, Workload};
use crate::network::{Part, Schedule};
use crate::problem::{Basis, Loss, Rows, Units};

/// A job, in working coordinates. Agents are counted by local index.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub rows: Rows<'a>,
    /// Whether the backend keeps only the rows' non-zeros. It does not follow from how the data set stores them, and is
    /// never so under the local penalty.
    pub is_sparse: bool,
    pub loss: &'a Loss,
    pub part: &'a Arc<Part>,
    pub schedule: &'a Schedule,
    pub round: Round<'a>,
    /// If the basis is expected to change, the run's first. A device keeps the rows in that one and
    /// derives every later version from them, so rounding errors do not add up, and a resumed run
    /// gets the same bits.
    pub first_basis: Option<&'a Basis>,
    /// The matrix U of [`Spread::file`](super::Spread), scaled so that its largest entry is 1.
    /// `None` is the identity.
    pub units: Option<&'a Units>,
    /// If this is an excerpt, the agents of the whole job. A device then takes the kernels that it would for that.
    pub whole_agents: Option<usize>,
}

impl Job<'_> {
    /// d, the length of an iterate.
    pub fn dim(&self) -> usize {
        self.rows.dim()
    }

    /// Whether the cpu backend may sum Newton's Hessians in f32. Those of sparse rows are always in f64.
    pub fn allows_rough_hessians(&self) -> bool {
        self.round.allows_rough_hessians() && !self.is_sparse
    }
}

/// The size of a job: enough to estimate its memory before anything is allocated. Counts are floats
/// so that an absurd request cannot overflow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub agents: f64,
    /// The agents that hold the regularizer.
    pub anchors: f64,
    pub edges: f64,
    pub rows: f64,
    pub dim: usize,
    pub workload: Workload,
    /// Whether the loss is squares.
    pub quadratic: bool,
    /// Whether the job will have a [`Job::first_basis`].
    pub refreshed: bool,
    /// Given if the job [is sparse](Job::is_sparse).
    pub sparse: Option<SparseShape>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SparseShape {
    /// The non-zeros, with the intercept's column.
    pub entries: f64,
    pub is_whitened: bool,
}

/// About the products with a Hessian that a solve on sparse rows takes.
const PRODUCTS_A_SOLVE: usize = 30;

impl Shape {
    /// The multiply-adds in a round, roughly.
    pub fn work_of_round(&self) -> f64 {
        let d = self.dim as f64;
        let (gradients, factorizations, solves) = match self.workload {
            Workload::Druid(_) => (1, usize::from(self.workload.uses_hessians()), 0),
            // A product with a matrix for each edge and agent is about as much as so many solves.
            Workload::Local { .. } => (1, 1, 1 + (self.edges / self.agents) as usize),
            Workload::Program(size) => (size.gradients, size.factorizations, size.solves),
        };
        let products = 2.0 * self.agents * d * d;
        let mixing = 2.0 * self.edges * d * self.workload.messages().vectors as f64;
        if let Some(SparseShape { entries, is_whitened }) = self.sparse {
            let pass = 2.0 * entries + if is_whitened { products } else { self.agents * d };
            return (gradients + PRODUCTS_A_SOLVE * solves.max(factorizations)) as f64 * pass + mixing;
        }
        let (gradient, factorization) = match self.quadratic {
            _ if let Some(batch) = self.workload.batch() => (2.0 * self.agents * f64::from(batch) * d, 0.0),
            true => (products, 0.0),
            false => (2.0 * self.rows * d, self.rows * d * d / 2.0 + self.agents * d * d * d / 6.0),
        };
        gradients as f64 * gradient
            + factorizations as f64 * factorization
            + solves as f64 * products
            + mixing
    }
}
