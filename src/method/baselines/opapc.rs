//! OPAPC, by Kovalev, Salim and Richtárik: an accelerated primal-dual method over Chebyshev gossip Ch. With that
//! gossip's residual r, and θ = (1 + r²)/(η(1 + r)²):
//!
//! ```text
//! X_g = τX + (1 − τ)X_f,   V = X − η(G(X_g) − μX_g)
//! Z⁺ = Z + θ·Ch((V − ηZ)/(1 + ημ)),   X⁺ = (V − ηZ⁺)/(1 + ημ)
//! X_f⁺ = X_g + (2τ/(2 − τ))(X⁺ − X)
//! ```

use crate::Result;
use crate::method::parameter::Parameter;
use crate::method::program::{Guarantees, Program, Survey};

/// The least share of the mean Hessian's curvature at which a proved μ is taken.
const USEFUL_BOUND: f64 = 0.25;

pub fn program(name: &str) -> Result<Program> {
    Program::with_gossip(name, with_gossip_steps)
}

fn with_gossip_steps(name: &str, gossip_steps: u32) -> Result<Program> {
    let program = Program::new(name, |net, [x, x_f, z]| {
        let (eta, tau) = (net.step(), net.parameter(Parameter::Momentum));
        let (mu, r) = (net.parameter(Parameter::StrongConvexity), net.chebyshev_residual(gossip_steps));
        let theta = (1.0 + r * r) / (eta * (1.0 + r) * (1.0 + r));

        let x_g = x_f + tau * (x - x_f);
        // The step from X before Z has moved. It is zero at the optimum, so rounding does not move X from there.
        let step = -eta / (1.0 + eta * mu) * (net.gradient(x_g) + z + mu * (x - x_g));
        let z_step = theta * net.chebyshev(gossip_steps, x + step);
        let step = step - eta / (1.0 + eta * mu) * z_step;
        [x + step, x_g + 2.0 * tau / (2.0 - tau) * step, z + z_step]
    })?;
    Ok(program.guarantees(Guarantees::EXACT).automatic(choose))
}

/// T = ⌊√χ⌋, τ = min(1, (1 + r)/(2√κ(1 − r))) with κ = M/μ, and η = 1/4τM.
fn choose(survey: &mut Survey<'_>) -> Result<()> {
    let r = survey.choose_gossip(|condition| condition.sqrt().floor())?.residual;
    let mu = survey.choose(Parameter::StrongConvexity, strong_convexity)?;
    let tau = survey.choose(Parameter::Momentum, |survey| {
        Ok((1.0 + r) / (2.0 * (survey.largest_curvature() / mu).sqrt() * (1.0 - r)))
    })?;
    survey.choose(Parameter::Step, |survey| Ok(1.0 / (4.0 * tau * survey.largest_curvature()))).map(drop)
}

/// The proved μ, unless the mean Hessian shows that to be far too cautious, as a tiny ridge term is.
fn strong_convexity(survey: &mut Survey<'_>) -> Result<f64> {
    let (proved, of_mean) = (survey.least_curvature(), survey.least_mean_curvature()?);
    if proved >= USEFUL_BOUND * of_mean {
        return Ok(proved);
    }
    survey.warn(
        "opapc needs every agent's objective to be strongly convex, as enough of `reg=ridge` makes it without an \
         intercept; μ is that of the mean Hessian instead, so it has no guarantee here"
            .into(),
    );
    Ok(of_mean)
}
