//! The safeguard: an agent shortens its step until its own subproblem is sure not to rise.

use nalgebra::DVector;

use super::agent::Agent;
use crate::method::local::LocalRound;
use crate::method::local::constants::STEP_FRACTIONS;
use crate::problem::Loss;

/// The first fraction s of `step` that passes.
///
/// Let ψ(s) be the subproblem along the step, with the chord in place of l1. ψ is convex, so for the next
/// fraction t, ψ(s) − ψ(0) ≤ (s − t)ψ′(s) + tψ′(t). That needs no value of the loss, whose rounding errors
/// would hide a small step's gain.
pub(super) fn search(local: &LocalRound, loss: &Loss, agent: &Agent, step: &DVector<f64>) -> f64 {
    if loss.is_quadratic() {
        return 1.0;
    }
    let ridge: f64 = local.terms.iter().zip(step).map(|(term, step)| 2.0 * term.ridge * step * step).sum();
    let quadratic_part = local.mu * step.dot(&(&agent.private.penalty_sum * step)) + ridge;
    // A bound on ψ′(s). It uses that the whole step minimises Newton's model.
    let slope_at = |fraction: f64| {
        let of_row = |(a, target): (DVector<f64>, f64)| {
            let (margin, change) = (a.dot(&agent.message.x), a.dot(step));
            let (slope, curvature) = loss.derivatives(margin, target);
            (loss.derivatives(margin + fraction * change, target).0 - slope - curvature * change) * change
        };
        agent.objective.rows().map(of_row).sum::<f64>() - (1.0 - fraction) * quadratic_part
    };
    let passes = |&&[s, t]: &&[f64; 2]| (s - t) * slope_at(s) + t * slope_at(t) <= 0.0;
    let [.., shortest] = STEP_FRACTIONS;
    STEP_FRACTIONS.array_windows().find(passes).map_or(shortest, |[s, _]| *s)
}
