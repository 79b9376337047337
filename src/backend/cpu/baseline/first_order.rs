//! PG-EXTRA, P2D2 and NIDS. With their recursions summed over the rounds, they differ only in the
//! vector v that an agent sends:
//!
//! ```text
//! y⁺ = y + Bv,   z = x − α∇f(x) − y⁺,   x⁺ = prox(z),   λ⁺ = (z − x⁺)/α,   where B = (I − W)/2
//! ```
//!
//! and in that PG-EXTRA takes Bv off z once more.

use super::{Agents, Weights, each_agent};
use crate::backend::{Halo, Job, Method};
use crate::problem::prox::Prox;
use crate::{Error, Result};

pub(super) struct FirstOrder {
    method: Method,
    step: f64,
    prox: Prox,
}

impl FirstOrder {
    pub fn new(job: &Job<'_>) -> Result<Self> {
        if matches!(job.prox, Prox::Coupled(_)) {
            return Err(Error::invalid("a baseline has no curvature penalty"));
        }
        Ok(Self { method: job.method, step: job.mu_z, prox: job.prox.clone() })
    }

    pub fn round(
        &self,
        round: u32,
        agents: &mut Agents,
        weights: &Weights,
        halo: &mut Option<&mut dyn Halo>,
    ) -> Result<()> {
        let Agents { dim, objectives, x, dual, carried, subgradient, gradient, message } = agents;
        let (d, alpha, method) = (*dim, self.step, self.method);
        objectives.gradients(x, gradient);
        each_agent(d, [&mut message[..x.len()]], |i, [v]| {
            let [x, y, last, lambda, gradient] =
                [&*x, &*dual, &*carried, &*subgradient, &*gradient].map(|all| &all[i * d..][..d]);
            match method {
                // zᵏ⁻¹ + xᵏ⁻¹ − xᵏ⁻²
                Method::P2d2 => (0..d).for_each(|j| v[j] = x[j] + alpha * lambda[j] + last[j]),
                // The first step is each agent's own.
                Method::Nids if round == 0 => v.fill(0.0),
                // 2xᵏ − xᵏ⁻¹ − α(∇ᵏ − ∇ᵏ⁻¹)
                Method::Nids => (0..d).for_each(|j| v[j] = x[j] - alpha * (gradient[j] + lambda[j]) - y[j]),
                _ => v.copy_from_slice(x),
            }
        });
        weights.exchange(message, d, halo)?;

        let again = if method == Method::PgExtra { 0.5 } else { 0.0 };
        each_agent(d, [x, dual, carried, subgradient], |i, [x, y, last, z]| {
            let gradient = &gradient[i * d..][..d];
            weights.disagreement(i, message, z);
            for j in 0..d {
                y[j] += 0.5 * z[j];
                z[j] = x[j] - (alpha * gradient[j] + y[j] + again * z[j]);
                (last[j], x[j]) = (x[j], z[j]);
            }
            self.prox(x);
            for j in 0..d {
                (last[j], z[j]) = (x[j] - last[j], (z[j] - x[j]) / alpha);
            }
        });
        Ok(())
    }

    fn prox(&self, z: &mut [f64]) {
        match &self.prox {
            Prox::Separable(terms) => z.iter_mut().zip(terms).for_each(|(z, term)| *z = term.prox(*z)),
            Prox::Custom { prox, step, penalised } => prox.prox(&mut z[..*penalised], *step),
            Prox::Coupled(_) => unreachable!("refused when the job was loaded"),
        }
    }
}
