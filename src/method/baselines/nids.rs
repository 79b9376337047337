//! NIDS, with W̃ = (I + W)/2:
//!
//! ```text
//! z¹ = −α∇⁰,   zᵏ⁺¹ = zᵏ − xᵏ + W̃(2xᵏ − xᵏ⁻¹ − α(∇ᵏ − ∇ᵏ⁻¹)),   xᵏ⁺¹ = prox(zᵏ⁺¹)
//! ```
//!
//! It runs summed over the rounds, with y = xᵏ⁻¹ − α∇ᵏ⁻¹ − zᵏ, so that rounding errors do not add up.

use crate::Result;
use crate::method::program::{Guarantees, Program};

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, y, z]| {
        let (alpha, after_first_round) = (net.step(), net.round().min(1.0));
        let descent = x - alpha * net.gradient(x);
        let y = y + 0.5 * after_first_round * net.disagreement(x - z + descent - y);
        let z = descent - y;
        [net.prox(alpha, z), y, z]
    })?;
    let guarantees = Guarantees { under_minibatches: true, ..Guarantees::EXACT };
    // α < 2/M
    Ok(program.guarantees(guarantees).automatic_step(|survey| Ok(survey.safely_below(2.0))))
}
