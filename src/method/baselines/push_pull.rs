//! Push-pull: gradient tracking for directed graphs. R's rows and C's columns sum to 1.
//!
//! ```text
//! X⁺ = R(X − αY),   Y⁺ = CY + G(X⁺) − G(X),   Y⁰ = G(0)
//! ```
//!
//! It runs with U = Y − G(X), which sums what agents hand on, so that rounding errors do not add up.

use crate::Result;
use crate::method::program::{Guarantees, Program};

/// The stable step is found for agents that are all alike, and real ones are not.
const SHARE_OF_STABLE: f64 = 0.6;

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, u]| {
        let y = u + net.gradient(x);
        [net.pull(x - net.step() * y), u - net.outflow(y)]
    })?;
    let guarantees = Guarantees { is_exact: true, under_link_failure: true, under_minibatches: true };
    Ok(program.guarantees(guarantees).automatic_step(|survey| {
        let limit = SHARE_OF_STABLE * survey.stable_push_pull_step();
        Ok(survey.safely_below(limit) * survey.link_uptime())
    }))
}
