//! ESOM-K: the proximal method of multipliers, with K terms of a series in place of the Newton step.
//! With Dᵢ = ∇²fᵢ + (ε + 2α(1 − wᵢᵢ))I and C = 2α diag(I − W) − α(I − W):
//!
//! ```text
//! r = ∇f + q + α(I − W)x,   u = −D⁻¹r,   K times u ← D⁻¹(Cu − r),   x ← x + u,   q ← q + α(I − W)x
//! ```

use crate::Result;
use crate::method::parameter::Parameter;
use crate::method::program::{Guarantees, Program, Survey};

pub fn program(name: &str, inner_exchanges: u32) -> Result<Program> {
    let program = Program::new(name, |net, [x, q, disagreement]| {
        let alpha = net.step();
        let diagonal = 2.0 * alpha * (1.0 - net.self_weight());
        let solve_d = |v| net.solve(x, net.parameter(Parameter::Epsilon) + diagonal, v);

        let r = net.gradient(x) + q + alpha * disagreement;
        let [u] = net.repeat(inner_exchanges, [solve_d(-r)], |[u]| {
            [solve_d(diagonal * u - alpha * net.disagreement(u) - r)]
        });
        let x = x + u;
        let disagreement = net.disagreement(x);
        [x, q + alpha * disagreement, disagreement]
    })?;
    Ok(program
        .guarantees(Guarantees::EXACT)
        .automatic_step(move |survey| balanced_step(survey, inner_exchanges)))
}

/// With s = 1 − wᵢᵢ, and μ and M an agent's least and largest curvature, the mean of the iterates
/// converges at the rate (K + 1)μ/2αs and the duals at αλ₂(I − W)/M. This α makes the two equal.
fn balanced_step(survey: &mut Survey<'_>, inner_exchanges: u32) -> Result<f64> {
    let curvature = survey.typical_curvature()?;
    if survey.agents() == 1 {
        return Ok(curvature);
    }
    let exchanges = f64::from(inner_exchanges) + 1.0;
    Ok(curvature / survey.mean_weight_of_neighbours() * (exchanges / (2.0 * survey.spectral_gap())).sqrt())
}
