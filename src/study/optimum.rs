//! The centralized optimum, from which a trace measures errors.
//!
//! It only measures: nothing that is found here reaches the agents, the automatic parameters, the
//! stopping test or a result. In a cluster run, finding it is collective.

use std::ops::ControlFlow;

use crate::solver::descent::{RESOLUTION, descend};
use crate::solver::{Audit, Context, Deviation, Summation, Yardstick};
use crate::{Criterion, Regularizer};

/// The optimum has been found if it is this near, or within this many times the rounding error.
const FOUND: f64 = 1e-9;
const ROUNDING_ERRORS: f64 = 100.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Optimum {
    /// Unless there is no optimum, or it was not found.
    pub yardstick: Option<Yardstick>,
    /// G(x⁰) − G(x*), or 1 if that is only rounding error.
    gain: f64,
    /// x* in the file's units, and what a distance from it is divided by, if it is the only one.
    pub point: Option<(Vec<f64>, f64)>,
    /// Why a measure is missing or means something else than usual.
    pub caveat: Option<&'static str>,
}

impl Optimum {
    pub fn find(context: &Context<'_>) -> Self {
        let (objective, summation) = (&context.objective, &mut Summation::for_any_penalty(context));
        let best = descend(summation, |_, _| ControlFlow::Continue(())).continue_value();
        let audit = best.and_then(|xi| Audit::from_sums(summation, &xi).ok()?);
        let missing = |caveat| Self { caveat: Some(caveat), ..Self::default() };
        let is_found = |audit: &Audit| {
            let near = FOUND + ROUNDING_ERRORS * audit.rounding(context);
            audit.trusted
                && audit.unresolved.is_none()
                && audit.estimate(context, Deviation::default()).centred <= near
        };
        let yardstick = match audit {
            Some(audit) if audit.unbounded => {
                return missing(match objective.problem.regularizer {
                    Regularizer::None => {
                        "the problem has no finite optimum to measure errors from; add a regularizer"
                    }
                    _ => "the problem has no finite optimum to measure errors from",
                });
            }
            Some(audit) if is_found(&audit) => audit.into_yardstick_at_point(),
            _ => return missing("the centralized optimum was not found, so errors cannot be measured"),
        };
        let caveat = match yardstick.criterion {
            Criterion::Distance => None,
            Criterion::AbsoluteDistance => Some("the optimum is zero, so errors are absolute"),
            Criterion::ObjectiveGap
                if context.representation.is_matrix_free && context.representation.is_wide =>
            {
                Some("the optimum is not known to be unique, so the fit is measured in place of the distance")
            }
            Criterion::ObjectiveGap => {
                Some("the optimum is not unique, so the fit is measured in place of the distance")
            }
        };
        let gain = objective.value(&objective.reference_point()) - yardstick.least;
        let (x, size) =
            (objective.to_file(&yardstick.optimum), yardstick.sizes(context, &yardstick.optimum).file);
        Self {
            gain: if gain > RESOLUTION * yardstick.least.abs() { gain } else { 1.0 },
            point: yardstick.is_unique().then(|| (x.0.data.into(), size)),
            yardstick: Some(yardstick),
            caveat,
        }
    }

    /// |G − G(x*)| / (G(x⁰) − G(x*)).
    pub fn cost_error(&self, objective: f64) -> Option<f64> {
        self.yardstick.as_ref().map(|yardstick| (objective - yardstick.least).abs() / self.gain)
    }
}
