//! The centralized optimum, by damped proximal Newton steps on all rows at once.
//!
//! It only measures: nothing that is found here reaches the agents, the automatic parameters, the
//! stopping test or a result. In a cluster run, finding it is collective.

use nalgebra::DVector;

use crate::problem::{BalancedPoint, PosedPoint, RowWeights};
use crate::solver::network_wide::{Objective, Step};
use crate::solver::{Audit, Context};
use crate::{Criterion, Regularizer};

/// Newton's method needs about ten; separable classes would keep it going for ever.
const ITERATIONS: usize = 100;
/// A fall of the objective by less than this fraction may be rounding error.
const RESOLUTION: f64 = 1e-12;
/// The share of the model's decrease that a step must deliver.
const SUFFICIENT: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(super) struct Optimum {
    /// G(x*), and what an excess over it is divided by.
    cost: Option<(f64, f64)>,
    /// x* in the file's units, and what a distance from it is divided by, if it is the only one.
    pub point: Option<(Vec<f64>, f64)>,
    /// Why a measure is missing or means something else than usual.
    pub caveat: Option<&'static str>,
}

impl Optimum {
    pub fn find(context: &Context<'_>) -> Self {
        let objective = &context.objective;
        let start = feasible_start(objective);
        let xi = descend(context, start.clone());
        let missing = |caveat| Self { caveat: Some(caveat), ..Self::default() };
        let criterion = match Audit::at(context, &xi) {
            Some(audit) if audit.unbounded => {
                return missing(match objective.problem.regularizer {
                    Regularizer::None => {
                        "the problem has no finite optimum to measure errors from; add a regularizer"
                    }
                    _ => "the problem has no finite optimum to measure errors from",
                });
            }
            Some(audit) if audit.trusted && audit.estimate(0.0) <= 1e-9 + 100.0 * audit.rounding => {
                audit.criterion
            }
            _ => return missing("the centralized optimum was not found, so errors cannot be measured"),
        };
        let (value, x) = (objective.value(&xi), objective.to_file(&xi));
        let excess = objective.value(&start) - value;
        let cost = Some((value, if excess > RESOLUTION * value.abs() { excess } else { 1.0 }));
        let (length, caveat) = match criterion {
            Criterion::Distance => (Some(x.iter().fold(0.0, |length: f64, x| length.hypot(*x))), None),
            Criterion::AbsoluteDistance => (Some(1.0), Some("the optimum is zero, so errors are absolute")),
            Criterion::ObjectiveGap if context.representation.is_matrix_free => (
                None,
                Some("the optimum is not known to be unique, so there is a cost error but no distance"),
            ),
            Criterion::ObjectiveGap => {
                (None, Some("the optimum is not unique, so there is a cost error but no distance"))
            }
        };
        Self { cost, point: length.map(|length| (x.0.data.into(), length)), caveat }
    }

    pub fn exists(&self) -> bool {
        self.cost.is_some()
    }

    /// |G − G(x*)| / (G(x⁰) − G(x*)).
    pub fn cost_error(&self, objective: f64) -> Option<f64> {
        self.cost.map(|(least, unit)| (objective - least).abs() / unit)
    }
}

/// Zero, or the nearest point to it that the constraints allow.
fn feasible_start(objective: &Objective<'_>) -> BalancedPoint {
    let (mut start, features) = (DVector::zeros(objective.dim()), objective.scalings.penalised());
    let coefficients = &mut start.as_mut_slice()[..features];
    match &objective.problem.regularizer {
        Regularizer::Custom(custom) => custom.prox(coefficients, f64::EPSILON),
        built_in => coefficients.fill(built_in.term().prox(0.0)),
    }
    objective.scalings.to_balanced(&PosedPoint(start))
}

/// The best point that can be found. The caller judges it.
fn descend(context: &Context<'_>, mut xi: BalancedPoint) -> BalancedPoint {
    let objective = &context.objective;
    let mut last_length = f64::INFINITY;
    for _ in 0..ITERATIONS {
        let evaluated = objective.value_and_gradient(&xi);
        let step = |weights| {
            Some(context.hessian(&xi, weights)?.step(objective, &xi, &evaluated, context.settings.tolerance))
        };
        let finite = evaluated.gradient_noise.norm_squared().is_finite();
        let Some(newton) = finite.then(|| step(RowWeights::Exact)).flatten() else { break };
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
    xi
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
