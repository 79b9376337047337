//! The matrices of a graph whose eigenvalues are estimated.

use crate::network::{EdgeWeights, Graph};

/// With D the degrees and A the adjacency matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Matrix {
    /// D − A.
    Laplacian,
    /// D⁻¹(D − A), which is symmetric in the inner product of D.
    Normalised,
    /// I − W, with the Metropolis weights.
    Metropolis,
    /// −(D + A), negated so that the eigenvalue of interest is the least here too.
    Unsigned,
}

impl Matrix {
    /// The weight of the edge between two neighbours.
    pub fn weight(self, graph: &Graph, agent: usize, other: u32) -> f64 {
        match self {
            Self::Metropolis => EdgeWeights::Metropolis.of(graph.degree(agent), graph.degree(other as usize)),
            _ => 1.0,
        }
    }

    /// An agent's weight in the inner product.
    pub fn mass(self, graph: &Graph, agent: usize) -> f64 {
        if self == Self::Normalised { graph.degree(agent).into() } else { 1.0 }
    }

    pub fn total_mass(self, graph: &Graph) -> f64 {
        (if self == Self::Normalised { 2 * graph.links() } else { graph.agents() }) as f64
    }

    /// What multiplies D − A to give it, if all agents have this degree. [`Self::Unsigned`] is no such multiple.
    pub fn scale_if_regular(self, degree: u32) -> f64 {
        match self {
            Self::Laplacian | Self::Unsigned => 1.0,
            Self::Normalised => 1.0 / f64::from(degree),
            Self::Metropolis => EdgeWeights::Metropolis.of(degree, degree),
        }
    }
}
