//! Gradient tracking, in which Y follows the agents' mean gradient:
//!
//! ```text
//! X⁺ = WX − αY,   Y⁺ = WY + G(X⁺) − G(X),   Y⁰ = G(0)
//! ```
//!
//! It runs with U = Y − G(X), which sums disagreements, so that rounding errors do not add up.

use crate::Result;
use crate::method::program::{Guarantees, Program};
use crate::network::EdgeWeights;

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, u]| {
        let y = u + net.gradient(x);
        [x - net.step() * y - net.disagreement(x), u - net.disagreement(y)]
    })?;
    let guarantees = Guarantees { is_exact: true, under_link_failure: true, under_minibatches: true };
    // At α = (1 + λ_min(W))²/2M, the mode in which neighbours alternate becomes unstable.
    Ok(program.guarantees(guarantees).automatic_step(|survey| {
        let least_eigenvalue = (1.0 - survey.largest_eigenvalue(EdgeWeights::Metropolis)).min(0.0);
        Ok(survey.safely_below((1.0 + least_eigenvalue).powi(2) / 2.0) * survey.link_uptime())
    }))
}
