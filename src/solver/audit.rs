//! The stopping test: how far the agents' own point is from optimal.
//!
//! It sums the agents' gradients and Hessians at that point and measures the proximal Newton step.
//! The step's end is a yardstick only: it never becomes an iterate or the result.

use super::context::Context;
use super::network_wide::{Hessian, Objective};
use super::solution::Criterion;
use super::summation::Summation;
use crate::Result;
use crate::network::Cost;
use crate::problem::{BalancedPoint, Loss, Regularizer, RowWeights, Term};

/// A second step this much shorter than the first shows that the quadratic model holds.
const CONTRACTION: f64 = 0.1;
/// Where curvature decays exponentially, a step that still moves a margin this far is no guide.
const SETTLED_MARGIN: f64 = 0.01;
/// The classes count as separable if changing the data by this fraction would make them so.
const SEPARATION: f64 = 1e-6;
/// A missing zero is worth some more rounds, but no more than it takes to reach this share of the tolerance.
const OFF_FACE_GOAL: f64 = 0.01;
/// A length within this many times its rounding error may be only that.
const NOISE_MARGIN: f64 = 10.0;
/// The relative rounding error assumed of the fit where the minimiser is not unique.
const NOISE_OF_A_FIT: f64 = 1e3 * f64::EPSILON;
/// A step below this share of the tolerance does not matter.
const NEGLIGIBLE_SHARE: f64 = 1e-4;
/// A sharpened audit takes up to this many more Newton steps, until its uncertainty is this share of the distance.
const SHARPENING_STEPS: usize = 10;
const SHARP: f64 = 1e-3;

pub(crate) struct Audit {
    pub criterion: Criterion,
    /// The objective at the audited point.
    pub value: f64,
    /// The point from which the agents' spread is to be measured.
    pub target: BalancedPoint,
    /// What a distance is divided by.
    scale: f64,
    /// The error of the reported point.
    own: f64,
    /// The relative error of the yardstick itself, and the part of it that is rounding.
    uncertainty: f64,
    pub rounding: f64,
    /// Whether the estimate can be relied on, which it cannot far from the optimum.
    pub trusted: bool,
    /// Whether the point is at every kink and bound that the optimum is at.
    on_face: bool,
    /// Whether the objective falls for ever along some ray.
    pub unbounded: bool,
    pub cost: Cost,
}

impl Audit {
    /// The audit at ξ, on the host in f64, unless the objective's derivatives there are not finite.
    pub fn at(context: &Context<'_>, xi: &BalancedPoint) -> Option<Self> {
        Self::from_sums(&mut Summation::on_host(context), xi).ok().flatten()
    }

    /// The same from any sums. Only the host looks at single rows, so only it finds a problem unbounded.
    pub(super) fn from_sums(summation: &mut Summation<'_>, xi: &BalancedPoint) -> Result<Option<Self>> {
        let (context, cost) = (summation.context, &mut Cost::default());
        // The agents' spread about the target.
        cost.count_sum(context.graph, 1);
        let (objective, d) = (&context.objective, context.dim());
        let quadratic = objective.loss.is_quadratic();
        let Some(hessian) = summation.hessian(xi, RowWeights::Exact)? else { return Ok(None) };
        let mut step_from = |xi: &BalancedPoint| {
            cost.count_sum(context.graph, 2 * d + 2);
            let evaluated = summation.value_and_gradient(xi)?;
            let finite = evaluated.gradient_noise.norm_squared().is_finite();
            Result::Ok(finite.then(|| {
                (hessian.step(objective, xi, &evaluated, context.settings.tolerance), evaluated.value)
            }))
        };
        let Some((first, value)) = step_from(xi)? else { return Ok(None) };
        // Far from the optimum the step can end where the loss overflows; it is then no guide.
        let second = if quadratic { None } else { step_from(&first.goal)?.map(|(step, _)| step) };
        let last = second.as_ref().unwrap_or(&first);

        // Where the minimiser may not be unique, only what changes the fit counts as a distance.
        let in_file = |step: &BalancedPoint| objective.scalings.to_file(step).norm();
        let length = |step: &BalancedPoint| if last.unique { in_file(step) } else { hessian.length(step) };
        let (correction, size) = (&last.goal - &first.goal, length(&last.goal));
        let noise = if last.unique { last.noise } else { NOISE_OF_A_FIT * size };
        // Steps at the level of rounding, or far below the tolerance, need not shrink any further.
        let negligible = NOISE_MARGIN * noise + NEGLIGIBLE_SHARE * context.settings.tolerance * size;
        let correction_length = length(&correction);
        let contracts = correction_length <= CONTRACTION * length(&(&first.goal - xi)) + negligible;
        let mut trusted = last.unsolved.is_some() && (quadratic || (second.is_some() && contracts));
        let mut unbounded = false;
        let decays = matches!(objective.loss, Loss::Logistic | Loss::Poisson);
        if decays {
            // Two maxima for each of two rays.
            cost.count_sum(context.graph, 4);
        }
        if decays && summation.is_on_host() {
            let settled = objective.moves_margins_within(&correction, SETTLED_MARGIN);
            unbounded =
                !(trusted && settled) && [xi, &correction].into_iter().any(|ray| recedes(objective, ray));
            trusted &= settled;
        }

        // A yardstick that is mostly rounding error is a sign of zero only if it is small.
        let zero = size == 0.0 || size <= (NOISE_MARGIN * noise).min(context.settings.tolerance);
        let unit = if zero { 1.0 } else { size };
        let mut own = length(&(&last.goal - xi)) / unit;
        let (criterion, target, scale) = if last.unique {
            (if zero { Criterion::AbsoluteDistance } else { Criterion::Distance }, last.goal.clone(), unit)
        } else {
            // A perfect fit has no objective to be relative to; the fit's own size then stands in.
            let level = value.abs().max(context.settings.tolerance * 0.5 * unit * unit);
            own = own
                .max((first.decrease + second.as_ref().map_or(0.0, |step| step.decrease.max(0.0))) / level);
            (
                Criterion::ObjectiveGap,
                xi.clone(),
                Some(in_file(xi)).filter(|&size| size > 0.0 && !zero).unwrap_or(1.0),
            )
        };
        match &hessian {
            // A constant Hessian has been summed before.
            Hessian::Factored(_) if quadratic => {}
            Hessian::Factored(factor) => context.count_factor(cost, Some(factor)),
            Hessian::Products(products) => context.count_products(cost, products),
        }
        Ok(Some(Self {
            criterion,
            value,
            target,
            scale,
            own,
            uncertainty: (noise + last.unsolved.unwrap_or(0.0) + correction_length) / unit,
            rounding: noise / unit,
            trusted,
            on_face: last.pinned.iter().all(|&j| xi[j] == last.goal[j]),
            unbounded,
            cost: *cost,
        }))
    }

    /// The same audit of ξ with a better yardstick, for a point that is too far from the optimum for two Newton steps to
    /// measure. It goes on from the step's end. If that leads nowhere, the audit stays as it is.
    pub(super) fn sharpen(mut self, context: &Context<'_>, xi: &BalancedPoint) -> Self {
        let mut target = self.target.clone();
        for _ in 0..SHARPENING_STEPS {
            if self.criterion == Criterion::ObjectiveGap
                || (self.trusted && self.uncertainty <= SHARP * self.own)
            {
                break;
            }
            let Some(later) = Self::at(context, &target).filter(|it| it.criterion != Criterion::ObjectiveGap)
            else {
                break;
            };
            self.cost.add(later.cost);
            target = later.target.clone();
            if later.trusted {
                let own = context.objective.scalings.to_file(&(&target - xi)).norm() / later.scale;
                self = Self { value: self.value, own, cost: self.cost, ..later };
            }
        }
        self
    }

    /// The estimate at which the run may stop.
    pub fn goal(&self, tolerance: f64) -> f64 {
        if self.on_face { tolerance } else { OFF_FACE_GOAL * tolerance }
    }

    /// The estimate, given the agents' root mean square distance from `target` in the file's units.
    pub fn estimate(&self, spread: f64) -> f64 {
        let estimate = self.own.max(spread / self.scale) + self.uncertainty;
        if estimate.is_nan() || spread.is_nan() { f64::INFINITY } else { estimate }
    }
}

/// Whether some row's loss falls along `ray`, and neither another's nor the regularizer ever rises.
fn recedes(objective: &Objective<'_>, ray: &BalancedPoint) -> bool {
    let least = SEPARATION * ray.amax();
    let ray = BalancedPoint(ray.map(|entry| if entry.abs() > least { entry } else { 0.0 }));
    let free = |(term, &entry): (&Term, &f64)| {
        let bound = if entry > 0.0 { term.upper } else { term.lower };
        entry == 0.0 || (term.l1 == 0.0 && term.ridge == 0.0 && bound.is_infinite())
    };
    if matches!(objective.problem.regularizer, Regularizer::Custom(_))
        || !objective.terms().iter().zip(&ray.0).all(free)
    {
        return false;
    }
    let (largest, rising) = objective.margin_changes(&ray);
    largest > SETTLED_MARGIN && rising <= SEPARATION
}
