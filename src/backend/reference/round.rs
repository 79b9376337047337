//! One round of DRUID. With α = 1 it is the paper's Algorithm 1; docs/algorithm.md has the rest.

use nalgebra::DVector;

use super::Network;
use super::curvature::Curvature;
use crate::Result;
use crate::backend::{DualUpdate, Halo};
use crate::network::schedule::Round;
use crate::problem::prox::{Prox, active_set};

impl Network {
    pub(super) fn round(&mut self, round: u32, halo: &mut Option<&mut dyn Halo>) -> Result<()> {
        let (part, schedule) = (self.part.clone(), self.schedule.clone());
        let draws = schedule.round(round, &part);
        for i in (0..part.owned()).filter(|&i| draws.is_awake(i)) {
            self.primal_step(i);
            self.anchor_step(i);
        }
        let broadcast = self.broadcast(halo)?;
        for i in 0..part.owned() {
            self.dual_step(i, &broadcast, draws);
        }
        Ok(())
    }

    /// xᵢ⁺ = xᵢ − Hᵢ⁻¹hᵢ.
    fn primal_step(&mut self, i: usize) {
        let agent = &mut self.agents[i];
        // hᵢ = ∇fᵢ(xᵢ) + φᵢ + (μ_z/2)(Lx)ᵢ + δᵢₗ(λ + μ_θ(xᵢ − θ))
        let gradient = agent.gradient(&self.loss);
        let mut h = &gradient + &agent.phi + &agent.gap * self.mu_z;
        if let Some(anchor) = &agent.anchor {
            h += &anchor.lambda + (&agent.x - &anchor.theta) * self.mu_theta;
        }
        let new = match &mut agent.curvature {
            Curvature::Gradient => &agent.x - h / agent.shift,
            Curvature::Secant(model) => model.step(&agent.x, gradient, &h, agent.shift),
            // Only a Hessian that has overflowed fails to factor; the NaN shows as divergence.
            Curvature::Newton => {
                &agent.x - agent.hessian(&self.loss).cholesky().map_or(&h * f64::NAN, |f| f.solve(&h))
            }
        };
        // Σⱼ(xᵢ⁺ − zᵢⱼ), which the dual step needs if it over-relaxes.
        agent.gap += (&new - &agent.x) * self.part.neighbours(i).len() as f64;
        agent.x = new;
    }

    /// θ⁺ = prox(x̂ + λ/μ_θ) and λ⁺ = λ + μ_θ(x̂ − θ⁺), with x̂ = αxᵢ⁺ + (1 − α)θ.
    fn anchor_step(&mut self, i: usize) {
        let agent = &mut self.agents[i];
        let Some(anchor) = &mut agent.anchor else { return };
        let relaxed = &agent.x * self.relaxation + &anchor.theta * (1.0 - self.relaxation);
        anchor.theta = prox(&self.prox, &relaxed + &anchor.lambda / self.mu_theta);
        anchor.lambda += (relaxed - &anchor.theta) * self.mu_theta;
    }

    /// The iterates of the owned agents, then the ghosts'.
    fn broadcast(&self, halo: &mut Option<&mut dyn Halo>) -> Result<Vec<DVector<f64>>> {
        let mut iterates: Vec<DVector<f64>> = self.agents.iter().map(|agent| agent.x.clone()).collect();
        if let Some(halo) = halo {
            halo.send(&iterates[..self.part.boundary].iter().flatten().copied().collect::<Vec<f64>>())?;
            iterates.extend(halo.receive()?.chunks_exact(self.dim).map(DVector::from_column_slice));
        }
        Ok(iterates)
    }

    /// φᵢ⁺ = φᵢ + α(μ_z/2) Σ (xᵢ⁺ − xⱼ⁺), over the edges that are active.
    fn dual_step(&mut self, i: usize, iterates: &[DVector<f64>], draws: Round<'_>) {
        let (agent, alpha) = (&mut self.agents[i], self.relaxation);
        let mut laplacian = DVector::zeros(self.dim);
        let mut booked = DVector::zeros(self.dim);
        for j in self.part.neighbours(i).iter().map(|&j| j as usize).filter(|&j| draws.link_is_up(i, j)) {
            let difference = &iterates[i] - &iterates[j];
            let activates = |a: usize, b: usize| draws.is_awake(a) && self.schedule.activates(a, b);
            let active = match self.dual_update {
                DualUpdate::Edge => activates(i, j) || activates(j, i),
                DualUpdate::Agent => draws.is_awake(i),
            };
            if active {
                booked += &difference;
            }
            laplacian += difference;
        }
        agent.phi += booked * (0.5 * alpha * self.mu_z);
        // zᵢⱼ⁺ = α(xᵢ⁺ + xⱼ⁺)/2 + (1 − α)zᵢⱼ, summed over the neighbours.
        agent.gap = laplacian * (0.5 * alpha) + &agent.gap * (1.0 - alpha);
    }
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
