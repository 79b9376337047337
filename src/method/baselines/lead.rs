//! LEAD: NIDS with compressed messages. H is a running mean of what agents would send, and they send its error:
//!
//! ```text
//! q = Q(X − αG(X) − αD − H),   V = H + q,   V_w = H_w + Wq
//! H⁺ = (1 − a)H + aV,   H_w⁺ = (1 − a)H_w + aV_w
//! D⁺ = D + (γ/2α)(V − V_w),   X⁺ = prox(X − αG(X) − αD⁺)
//! ```
//!
//! The first round sends nothing, so X¹ = prox(−αG(0)). It runs with H − H_w in place of H_w, which keeps the
//! differences exact.

use crate::Result;
use crate::method::parameter::Parameter;
use crate::method::program::{Guarantees, Program, Survey};

/// The places of H and H − H_w among the state vectors.
const H: usize = 2;
const H_DISAGREEMENT: usize = 3;

/// The a for messages that are nearly exact.
const AVERAGING: f64 = 0.5;

pub fn program(name: &str) -> Result<Program> {
    let program = Program::new(name, |net, [x, dual, h, h_disagreement]| {
        let (alpha, after_first_round) = (net.step(), net.round().min(1.0));
        let (a, gamma) = (net.parameter(Parameter::Averaging), net.parameter(Parameter::ConsensusStep));
        let descent = x - alpha * net.gradient(x);
        let q = net.compress_unbiased(after_first_round * (descent - alpha * dual - h));
        let q_disagreement = net.disagreement(q);
        let dual = dual + gamma / (2.0 * alpha) * (h_disagreement + q_disagreement);
        [net.prox(alpha, descent - alpha * dual), dual, h + a * q, h_disagreement + a * q_disagreement]
    })?;
    let guarantees = Guarantees { under_minibatches: true, ..Guarantees::EXACT };
    Ok(program.guarantees(guarantees).keeps_disagreement(H, H_DISAGREEMENT).automatic(choose))
}

/// H's error shrinks fastest at a = 1/(1 + ω). H then lags by 1/a rounds, so q has a variance of about ω/a² times the
/// square of a round's move, and γ must keep that from outgrowing the damping. A small γ slows the duals, whose rate is
/// in proportion to γ/α, so α gives way a little too.
fn choose(survey: &mut Survey<'_>) -> Result<()> {
    let variance = survey.compression_variance();
    let a = survey.choose(Parameter::Averaging, |_| Ok(AVERAGING.min(1.0 / (1.0 + variance))))?;
    let gamma = survey.choose(Parameter::ConsensusStep, |_| Ok((2.0 * a * a / variance).min(1.0)))?;
    survey
        .choose(Parameter::Step, |survey| Ok(gamma.min(1.0).sqrt().sqrt() / survey.largest_curvature()))
        .map(drop)
}
