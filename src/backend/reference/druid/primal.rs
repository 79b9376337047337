//! The primal step.

use nalgebra::DVector;

use super::agent::Agent;
use super::curvature::Curvature;
use crate::method::druid::DruidRound;
use crate::problem::Loss;

/// xᵢ⁺ = xᵢ − Hᵢ⁻¹hᵢ.
pub(super) fn primal_step(druid: &DruidRound, loss: &Loss, agent: &mut Agent, degree: usize) {
    // hᵢ = ∇fᵢ(xᵢ) + φᵢ + (μ_z/2)(Lx)ᵢ + δᵢₗ(λ + μ_θ(xᵢ − θ))
    let gradient = agent.objective.gradient(loss, &agent.x);
    let mut h = &gradient + &agent.phi + &agent.gap * druid.mu_z;
    if let Some(anchor) = &agent.anchor {
        h += &anchor.lambda + (&agent.x - &anchor.theta) * druid.mu_theta;
    }
    let new = match &mut agent.curvature {
        Curvature::Gradient => &agent.x - h / agent.shift,
        Curvature::Secant(model) => model.step(&agent.x, gradient, &h, agent.shift),
        Curvature::Newton => {
            let shifts = DVector::repeat(h.len(), agent.shift);
            &agent.x - agent.objective.system(loss, &agent.x, shifts).solve(&h)
        }
    };
    // Σⱼ(xᵢ⁺ − zᵢⱼ), which the dual step needs if it over-relaxes.
    agent.gap += (&new - &agent.x) * degree as f64;
    agent.x = new;
}
