//! CHOCO. Neighbours keep a copy X̂ of each other's iterates, and send compressed corrections to it:
//!
//! ```text
//! V = X − αG(X),   X̂⁺ = X̂ + Q(V − X̂),   X⁺ = V − γ(I − W)X̂⁺
//! ```

use crate::Result;
use crate::method::parameter::Parameter;
use crate::method::program::{Guarantees, Program, Survey};

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, copy]| {
        let v = x - net.step() * net.gradient(x);
        let copy = copy + net.compress(v - copy);
        [v - net.parameter(Parameter::ConsensusStep) * net.disagreement(copy), copy]
    })?;
    let guarantees = Guarantees { is_exact: false, under_link_failure: false, under_minibatches: true };
    Ok(program.guarantees(guarantees).automatic(choose))
}

/// A copy lags by about 1 + ω rounds, and γ must be short for that long a delay. The bias is in proportion to α/γ.
fn choose(survey: &mut Survey<'_>) -> Result<()> {
    let delay = 1.0 + 2.0 * survey.compression_variance();
    let gamma = survey.choose(Parameter::ConsensusStep, |_| Ok(delay.recip()))?;
    survey.choose(Parameter::Step, |survey| Ok(survey.safely_below(gamma.min(1.0)))).map(drop)
}
