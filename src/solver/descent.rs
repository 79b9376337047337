//! Damped proximal Newton steps on all rows at once, from the start.
//!
//! They tell whether there is an optimum, and find it for a trace. Nothing of theirs reaches the agents, the automatic
//! parameters or a result's coefficients. In a cluster run they are collective.

use std::ops::ControlFlow;

use super::network_wide::{Objective, Step};
use super::summation::Summation;
use crate::problem::{BalancedPoint, RowWeights};

/// Newton's method needs about ten; separable classes would keep it going for ever.
const ITERATIONS: usize = 100;
/// A fall of the objective by less than this fraction may be rounding error.
pub(crate) const RESOLUTION: f64 = 1e-12;
/// The share of the model's decrease that a step must deliver.
const SUFFICIENT: f64 = 0.1;

/// The best point that the steps find, unless `visit` ends them. It sees each point with the whole step from there.
pub(crate) fn descend(
    summation: &mut Summation<'_>,
    mut visit: impl FnMut(&BalancedPoint, &Step) -> ControlFlow<()>,
) -> ControlFlow<(), BalancedPoint> {
    let (objective, tolerance) = (&summation.context.objective, summation.context.settings.tolerance);
    let (mut xi, mut last_length) = (objective.feasible_start(), f64::INFINITY);
    for _ in 0..ITERATIONS {
        let evaluated = objective.value_and_gradient(&xi);
        let mut step = |weights| {
            Some(summation.hessian(&xi, weights).ok()??.step(objective, &xi, &evaluated, tolerance))
        };
        let finite = evaluated.gradient_noise.norm_squared().is_finite();
        let Some(newton) = finite.then(|| step(RowWeights::Exact)).flatten() else { break };
        visit(&xi, &newton)?;
        let noise = RESOLUTION * evaluated.value.abs();
        if newton.decrease <= noise {
            // The objective can no longer judge a step, so take whole ones for as long as they shrink.
            let length = (&newton.goal - &xi).norm();
            if length >= 0.5 * last_length || objective.value(&newton.goal) > evaluated.value + 1e3 * noise {
                break;
            }
            (xi, last_length) = (newton.goal, length);
            continue;
        }
        let mut best = search(objective, &xi, evaluated.value, &newton);
        // Far from the optimum, the exact Hessian can lack curvature that is just ahead.
        if best.as_ref().is_none_or(|(point, _)| *point != newton.goal) && !objective.loss.is_quadratic() {
            let cautious =
                step(RowWeights::Cautious).and_then(|step| search(objective, &xi, evaluated.value, &step));
            best = best.into_iter().chain(cautious).min_by(|a, b| a.1.total_cmp(&b.1));
        }
        let Some((point, _)) = best else { break };
        xi = point;
    }
    ControlFlow::Continue(xi)
}

/// The farthest point, halving the step, at which the objective has fallen enough, with its value.
fn search(
    objective: &Objective<'_>,
    xi: &BalancedPoint,
    value: f64,
    step: &Step,
) -> Option<(BalancedPoint, f64)> {
    (0..50).map(|halvings| 0.5f64.powi(halvings)).find_map(|share| {
        // Counted back from the goal, so that a whole step keeps its exact zeros and bounds.
        let point = BalancedPoint(&step.goal.0 + (xi - &step.goal).0 * (1.0 - share));
        let found = objective.value(&point);
        (found < value - SUFFICIENT * share * step.decrease).then_some((point, found))
    })
}
