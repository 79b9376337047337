//! PG-EXTRA, with W = I − L/τ for τ one more than the largest degree:
//!
//! ```text
//! zᵏ⁺¹ = zᵏ + Wxᵏ − W̃xᵏ⁻¹ − α(∇ᵏ − ∇ᵏ⁻¹),   xᵏ⁺¹ = prox(zᵏ⁺¹),   W̃ = (I + W)/2
//! ```
//!
//! It runs summed over the rounds, with y = Σₖ(W̃ − W)xᵏ, so that rounding errors do not add up.

use crate::Result;
use crate::method::program::{Guarantees, Program};
use crate::network::EdgeWeights;

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, y]| {
        let alpha = net.step();
        let half_disagreement = net.laplacian(x) / (2.0 * (net.max_degree() + 1.0));
        let y = y + half_disagreement;
        let z = x - (alpha * net.gradient(x) + y + half_disagreement);
        [net.prox(alpha, z), y]
    })?;
    // α < (1 + λ_min(W))/M
    Ok(program.guarantees(Guarantees::EXACT).automatic_step(|survey| {
        let least_eigenvalue =
            1.0 - survey.largest_eigenvalue(EdgeWeights::Unit) / (survey.max_degree() + 1.0);
        Ok(survey.safely_below(1.0 + least_eigenvalue))
    }))
}
