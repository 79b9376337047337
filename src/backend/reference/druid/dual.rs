//! The dual step.

use nalgebra::DVector;

use super::agent::Agent;
use crate::method::DualUpdate;
use crate::method::druid::DruidRound;
use crate::network::schedule::Draws;

/// φᵢ⁺ = φᵢ + α(μ_z/2) Σ (xᵢ⁺ − xⱼ⁺) over the edges that are active. `inbox` has each neighbour j with xⱼ⁺.
pub(super) fn dual_step<'a>(
    druid: &DruidRound,
    draws: Draws<'_>,
    (i, agent): (usize, &mut Agent),
    inbox: impl Iterator<Item = (usize, &'a DVector<f64>)>,
) {
    let mut over_links_up = DVector::zeros(agent.x.len());
    let mut over_active_edges = DVector::zeros(agent.x.len());
    for (j, other) in inbox.filter(|&(j, _)| draws.link_is_up(i, j)) {
        let difference = &agent.x - other;
        let is_active = match druid.dual_update {
            DualUpdate::Edge => draws.edge_is_active(i, j),
            DualUpdate::Agent => draws.is_awake(i),
        };
        if is_active {
            over_active_edges += &difference;
        }
        over_links_up += difference;
    }
    let alpha = druid.relaxation;
    agent.phi += over_active_edges * (0.5 * alpha * druid.mu_z);
    // zᵢⱼ⁺ = α(xᵢ⁺ + xⱼ⁺)/2 + (1 − α)zᵢⱼ, summed over the neighbours.
    agent.gap = over_links_up * (0.5 * alpha) + &agent.gap * (1.0 - alpha);
}
