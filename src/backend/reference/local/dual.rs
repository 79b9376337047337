//! The dual step.

use nalgebra::{DMatrix, DVector};

use super::agent::{Message, Private};
use crate::method::local::LocalRound;

/// One of an agent's edges, after a round's exchange.
pub(super) struct Edge<'a> {
    /// Pᵢⱼ, if each end has a matrix from the other.
    pub penalty: Option<DMatrix<f64>>,
    /// xⱼ, if the link is up.
    pub other: Option<&'a DVector<f64>>,
    pub is_active: bool,
}

pub(super) fn dual<'a>(
    local: &LocalRound,
    (own, private): (&Message, &mut Private),
    edges: impl ExactSizeIterator<Item = Edge<'a>>,
) {
    let [mut over_links, mut over_active_edges, mut disagreement] =
        [(); 3].map(|()| DVector::zeros(own.x.len()));
    // Pᵢ stands in for a Pᵢⱼ that does not exist yet, and a lone agent counts as having such an edge.
    private.penalty_sum = &own.penalty * edges.len().max(1) as f64;
    for edge in edges {
        let Some(penalty) = edge.penalty else { continue };
        private.penalty_sum += &penalty - &own.penalty;
        let Some(other) = edge.other else { continue };
        let difference = &own.x - other;
        let pull = penalty * &difference;
        if edge.is_active {
            over_active_edges += &pull;
        }
        over_links += pull;
        disagreement += difference.component_mul(&difference);
    }
    let alpha = local.relaxation;
    // φᵢ⁺ = φᵢ + α(μ/2) ΣⱼPᵢⱼ(xᵢ⁺ − xⱼ⁺), and zᵢⱼ⁺ = α(xᵢ⁺ + xⱼ⁺)/2 + (1 − α)zᵢⱼ.
    private.phi += over_active_edges * (0.5 * alpha * local.mu);
    private.gap = over_links * (0.5 * alpha) + &private.gap * (1.0 - alpha);
    private.disagreement = disagreement;
}
