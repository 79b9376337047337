//! P2D2, with B = (I − W)/2:
//!
//! ```text
//! zᵏ⁺¹ = zᵏ + xᵏ − xᵏ⁻¹ − α(∇ᵏ − ∇ᵏ⁻¹) − B(zᵏ + xᵏ − xᵏ⁻¹),   xᵏ⁺¹ = prox(zᵏ⁺¹)
//! ```
//!
//! It runs summed over the rounds, with y the sum of the terms in B, so that rounding errors do not add up.

use crate::Result;
use crate::method::program::{Guarantees, Program};
use crate::network::EdgeWeights;

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, y, z, last_step]| {
        let alpha = net.step();
        let y = y + 0.5 * net.disagreement(z + last_step);
        let z = x - (alpha * net.gradient(x) + y);
        let x_next = net.prox(alpha, z);
        [x_next, y, z, x_next - x]
    })?;
    // α < (1 − λ_max(B))/M
    Ok(program.guarantees(Guarantees::EXACT).automatic_step(|survey| {
        let largest_of_b = survey.largest_eigenvalue(EdgeWeights::Metropolis) / 2.0;
        Ok(survey.safely_below(1.0 - largest_of_b))
    }))
}
