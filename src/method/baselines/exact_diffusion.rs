//! Exact diffusion, with W̃ = (I + W)/2:
//!
//! ```text
//! Ψ⁺ = X − αG(X),   Z⁺ = W̃(Z + Ψ⁺ − Ψ),   X⁺ = prox(Z⁺)
//! ```
//!
//! It runs with Y = Ψ − Z, which sums disagreements, so that rounding errors do not add up.

use crate::Result;
use crate::method::program::{Guarantees, Program};

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, y]| {
        let alpha = net.step();
        let psi = x - alpha * net.gradient(x);
        let y = y + 0.5 * net.disagreement(psi - y);
        [net.prox(alpha, psi - y), y]
    })?;
    let guarantees = Guarantees { under_minibatches: true, ..Guarantees::EXACT };
    // α < 2/M
    Ok(program.guarantees(guarantees).automatic_step(|survey| Ok(survey.safely_below(2.0))))
}
