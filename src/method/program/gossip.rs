//! Chebyshev gossip: T exchanges that act like one with a well-conditioned I − W.
//!
//! With K = I − W and its eigenvalues other than zero in [λ₂, λ_max], Ch(X) = X − p(K)X. Here p is the polynomial of
//! degree T with p(0) = 1 that is smallest on that interval.

use super::language::{Network, Scalar, Vector};
use super::survey::Survey;
use crate::Result;
use crate::method::parameter::Parameter;
use crate::network::EdgeWeights;

/// The estimate of λ₂ is from above, so the interval starts at this share of it.
const GAP_MARGIN: f64 = 0.9;
/// The most steps that are chosen automatically. Only graphs thousands of agents wide would ask for more.
const MOST_AUTOMATIC_STEPS: f64 = 1000.0;

impl Network {
    /// Ch(x). It is summed from disagreements alone, so its sum over the agents is zero to its own rounding error.
    pub(crate) fn chebyshev<'a>(&'a self, steps: u32, x: Vector<'a>) -> Vector<'a> {
        let (least, largest) =
            (self.parameter(Parameter::GossipLeast), self.parameter(Parameter::GossipLargest));
        let (step, radius) = (2.0 / (largest + least), (largest - least) / (largest + least));
        // The three-term recurrence, divided by its value at zero so that nothing overflows.
        let (mut previous, mut current, mut weight) = (None, step * self.disagreement(x), self.constant(2.0));
        for _ in 1..steps {
            weight = 1.0 / (1.0 - radius * radius / 4.0 * weight);
            let next = weight * (current + step * self.disagreement(x - current));
            let next = previous.map_or(next, |previous| next + (1.0 - weight) * previous);
            previous = Some(std::mem::replace(&mut current, next));
        }
        current
    }

    /// [`Gossip::residual`], as a coefficient.
    pub(crate) fn chebyshev_residual(&self, steps: u32) -> Scalar<'_> {
        let condition = self.parameter(Parameter::GossipLargest) / self.parameter(Parameter::GossipLeast);
        let root = condition.powf(0.5);
        ((root - 1.0) / (root + 1.0)).powf(steps.into())
    }
}

/// What has been chosen for [`Network::chebyshev`].
pub(crate) struct Gossip {
    /// r = ((√χ − 1)/(√χ + 1))^T, with χ = λ_max/λ₂. Ch's eigenvalues are within 2r/(1 + r²) of 1.
    pub residual: f64,
}

impl Survey<'_> {
    /// Measures the interval, and chooses T. `automatic_steps` gives it from χ.
    pub fn choose_gossip(&mut self, automatic_steps: impl FnOnce(f64) -> f64) -> Result<Gossip> {
        let gap = GAP_MARGIN * self.metropolis_gap();
        // A lone agent's K is zero.
        let largest = self.choose(Parameter::GossipLargest, |survey| {
            Ok(survey.largest_eigenvalue(EdgeWeights::Metropolis).max(gap))
        })?;
        let condition = largest / self.choose(Parameter::GossipLeast, |_| Ok(gap))?;
        let steps = self
            .choose(Parameter::GossipSteps, |_| Ok(automatic_steps(condition).min(MOST_AUTOMATIC_STEPS)))?;
        let root = condition.sqrt();
        Ok(Gossip { residual: libm::pow((root - 1.0) / (root + 1.0), steps) })
    }
}
