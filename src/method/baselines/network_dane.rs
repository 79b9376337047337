//! Network-DANE, by Li, Cen, Chen and Chi, with one Newton step on each agent's subproblem. P = I − Ch is Chebyshev
//! gossip, and S follows the agents' mean gradient:
//!
//! ```text
//! Y⁺ = PX,   S⁺ = PS + G(Y⁺) − G(Y),   xᵢ⁺ = yᵢ⁺ − (∇²fᵢ(yᵢ⁺) + ρI)⁻¹sᵢ⁺,   S⁰ = G(0)
//! ```
//!
//! It runs with U = S − G(Y), which sums disagreements, so that rounding errors do not add up.

use crate::Result;
use crate::method::parameter::Parameter;
use crate::method::program::{Guarantees, Program, Survey};

/// The place of G(Y) among the state vectors.
const GRADIENT: usize = 2;

pub fn program(name: &str) -> Result<Program> {
    Program::with_gossip(name, with_gossip_steps)
}

fn with_gossip_steps(name: &str, gossip_steps: u32) -> Result<Program> {
    let program = Program::new(name, |net, [x, u, gradient]| {
        let y = x - net.chebyshev(gossip_steps, x);
        let u = u - net.chebyshev(gossip_steps, u + gradient);
        let gradient = net.gradient(y);
        [y - net.solve(y, net.parameter(Parameter::Epsilon), u + gradient), u, gradient]
    })?;
    Ok(program.guarantees(Guarantees::EXACT).starts_at_gradient(GRADIENT).automatic(choose))
}

/// T = ⌈√χ⌉ cuts disagreement to about a quarter. Under exact mixing, ρ = M/4 keeps the steps stable however much the
/// agents differ, and it grows here with the condition number of Ch. Agents that are alike do better with far less.
fn choose(survey: &mut Survey<'_>) -> Result<()> {
    let r = survey.choose_gossip(|condition| condition.sqrt().ceil())?.residual;
    let condition = ((1.0 + r) / (1.0 - r)).powi(2);
    survey.choose(Parameter::Epsilon, |survey| Ok(condition * survey.largest_curvature() / 4.0)).map(drop)
}
