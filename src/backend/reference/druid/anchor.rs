//! The anchors' step.

use nalgebra::DVector;

use super::agent::Agent;
use crate::method::druid::DruidRound;
use crate::problem::prox::{Prox, active_set};

/// θ⁺ = prox(x̂ + λ/μ_θ) and λ⁺ = λ + μ_θ(x̂ − θ⁺), with x̂ = αxᵢ⁺ + (1 − α)θ.
pub(super) fn anchor_step(druid: &DruidRound, agent: &mut Agent) {
    let Some(anchor) = &mut agent.anchor else { return };
    let relaxed = &agent.x * druid.relaxation + &anchor.theta * (1.0 - druid.relaxation);
    anchor.theta = prox(&druid.prox, &relaxed + &anchor.lambda / druid.mu_theta);
    anchor.lambda += (relaxed - &anchor.theta) * druid.mu_theta;
}

fn prox(prox: &Prox, mut v: DVector<f64>) -> DVector<f64> {
    match prox {
        Prox::Separable(terms) => DVector::from_fn(v.len(), |j, _| terms[j].prox(v[j])),
        Prox::Coupled(coupled) => &coupled.root * active_set::minimise(&coupled.root, &coupled.terms, &v).xi,
        Prox::Custom { prox, step, penalised } => {
            prox.prox(&mut v.as_mut_slice()[..*penalised], *step);
            v
        }
    }
}
