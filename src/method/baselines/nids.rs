//! NIDS, with W̃ = I − γ(I − W). Its authors write cα for γ:
//!
//! ```text
//! z¹ = −α∇⁰,   zᵏ⁺¹ = zᵏ − xᵏ + W̃(2xᵏ − xᵏ⁻¹ − α(∇ᵏ − ∇ᵏ⁻¹)),   xᵏ⁺¹ = prox(zᵏ⁺¹)
//! ```
//!
//! It runs summed over the rounds, with y = xᵏ⁻¹ − α∇ᵏ⁻¹ − zᵏ, so that rounding errors do not add up.

use crate::Result;
use crate::method::parameter::Parameter;
use crate::method::program::{Guarantees, Program, Survey};
use crate::network::EdgeWeights;

/// The γ that suits any graph: W̃ = (I + W)/2.
const ON_ANY_GRAPH: f64 = 0.5;

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, y, z]| {
        let (alpha, gamma) = (net.step(), net.parameter(Parameter::ConsensusStep));
        let after_first_round = net.round().min(1.0);
        let descent = x - alpha * net.gradient(x);
        let y = y + gamma * after_first_round * net.disagreement(x - z + descent - y);
        let z = descent - y;
        [net.prox(alpha, z), y, z]
    })?;
    let guarantees = Guarantees { under_minibatches: true, ..Guarantees::EXACT };
    Ok(program.guarantees(guarantees).automatic(choose))
}

/// α < 2/M and γ ≤ 1/(1 − λ_min(W)). With α given by hand, NIDS asks nothing of the network.
fn choose(survey: &mut Survey<'_>) -> Result<()> {
    survey.choose(Parameter::Step, |survey| Ok(survey.safely_below(2.0)))?;
    let largest = |survey: &mut Survey<'_>| match survey.is_given(Parameter::Step) || survey.agents() == 1 {
        true => Ok(ON_ANY_GRAPH),
        false => Ok(survey.largest_eigenvalue(EdgeWeights::Metropolis).recip()),
    };
    survey.choose(Parameter::ConsensusStep, largest).map(drop)
}
