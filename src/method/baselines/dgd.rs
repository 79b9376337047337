//! Decentralized gradient descent:
//!
//! ```text
//! X⁺ = prox(WX − αG(X))
//! ```

use crate::Result;
use crate::method::program::{Guarantees, Program};
use crate::network::EdgeWeights;

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x]| {
        let alpha = net.step();
        [net.prox(alpha, net.mix(x) - alpha * net.gradient(x))]
    })?;
    let guarantees = Guarantees { is_exact: false, under_link_failure: true, under_minibatches: true };
    // α < (1 + λ_min(W))/M
    Ok(program.guarantees(guarantees).automatic_step(|survey| {
        let least_eigenvalue = 1.0 - survey.largest_eigenvalue(EdgeWeights::Metropolis);
        Ok(survey.safely_below(1.0 + least_eigenvalue))
    }))
}
