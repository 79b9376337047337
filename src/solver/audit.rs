//! The stopping test: how far the agents' own point is from optimal.
//!
//! It sums the agents' gradients and Hessians at that point and takes the proximal Newton step.
//! The step's end is a yardstick only: it never becomes an iterate or the result.

use super::context::Context;
use super::network_wide::{Hessian, Step, ValueAndGradient};
use super::recession;
use super::summation::Summation;
use super::yardstick::{Deviation, Errors, Least, NOISE_MARGIN, Yardstick, larger};
use crate::Result;
use crate::network::Cost;
use crate::problem::{BalancedPoint, RowWeights};

/// A second step this much shorter than the first shows that the quadratic model holds.
const CONTRACTION: f64 = 0.1;
/// A missing zero is worth some more rounds, but no more than it takes to reach this share of the tolerance.
const OFF_FACE_GOAL: f64 = 0.01;
/// A step below this share of the tolerance does not matter.
const NEGLIGIBLE_SHARE: f64 = 1e-4;
/// What is left of the objective after a step is summed anew if it is below this share, since a difference loses digits.
const CANCELLATION: f64 = 1e-3;
/// Beside a device, a quadratic's value comes from the sums at zero, and is off by about this share of the value there.
const NOISE_OF_EXTRAPOLATION: f64 = 1e3 * f64::EPSILON;
/// A sharpened audit takes up to this many more Newton steps, until its uncertainty is this share of the distance.
const SHARPENING_STEPS: usize = 10;
const SHARP: f64 = 1e-3;

pub(crate) struct Audit {
    /// The audited point, and the objective there.
    point: BalancedPoint,
    pub value: f64,
    pub yardstick: Yardstick,
    /// The errors of that point, and those of the yardstick itself.
    own: Errors,
    uncertainty: Errors,
    /// Whether the estimate can be relied on, which it cannot far from the optimum.
    pub trusted: bool,
    /// Whether the point is at every kink and bound that the optimum is at.
    on_face: bool,
    /// Whether the objective falls for ever along some ray.
    pub unbounded: bool,
    /// See [`Step::unresolved`]. The estimate leaves that coordinate out.
    pub unresolved: Option<usize>,
    pub cost: Cost,
}

/// How far from the optimum an audit finds a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    /// What is held to the tolerance.
    pub error: f64,
    /// The part of that which the criterion names, and the centred distance.
    pub of_criterion: f64,
    pub centred: f64,
}

impl Audit {
    /// The audit at ξ, on the host in f64, unless the objective's derivatives there are not finite.
    pub fn at(context: &Context<'_>, xi: &BalancedPoint) -> Option<Self> {
        Self::from_sums(&mut Summation::on_host(context), xi).ok().flatten()
    }

    /// The same from any sums. Only the host looks at single rows, so only it finds a problem unbounded.
    pub fn from_sums(summation: &mut Summation<'_>, xi: &BalancedPoint) -> Result<Option<Self>> {
        let (context, cost) = (summation.context, &mut Cost::default());
        // The agents' deviation from the optimum.
        cost.count_sum(context.graph, 1);
        let (objective, d, tolerance) = (&context.objective, context.dim(), context.settings.tolerance);
        let (quadratic, is_on_host) = (objective.loss.is_quadratic(), summation.is_on_host());
        let Some(hessian) = summation.hessian(xi, RowWeights::Exact)? else { return Ok(None) };
        let mut step_from = |xi: &BalancedPoint| -> Result<Option<(Step, ValueAndGradient)>> {
            cost.count_sum(context.graph, 2 * d + 2);
            let evaluated = summation.value_and_gradient(xi)?;
            let finite = evaluated.gradient_noise.norm_squared().is_finite();
            Ok(finite.then(|| (hessian.step(objective, xi, &evaluated, tolerance), evaluated)))
        };
        let Some(first) = step_from(xi)? else { return Ok(None) };
        let value = first.1.value;
        let cancels = is_on_host && value - first.0.decrease < CANCELLATION * value;
        // Far from the optimum the step can end where the loss overflows; it is then no guide.
        let second = if quadratic && !cancels { None } else { step_from(&first.0.goal)? };
        let ((last, at_last), first) = (second.as_ref().unwrap_or(&first), &first.0);

        let extrapolated = if quadratic && !is_on_host { context.at_zero().evaluated.value } else { 0.0 };
        let least =
            Least { value: at_last.value - last.decrease, noise: NOISE_OF_EXTRAPOLATION * extrapolated };
        let yardstick = Yardstick::new(context, &hessian, last, at_last, least);
        let correction = &last.goal - &first.goal;
        let of_correction = Errors {
            distance: second.as_ref().map(|_| yardstick.length(context, &correction)).unwrap_or_default(),
            gap: second.as_ref().map_or(0.0, |(step, _)| yardstick.gap(step.decrease.abs())),
        };
        let mut own = yardstick.errors_of_point(context, xi, first.decrease);
        own.gap += of_correction.gap;
        let sizes = yardstick.sizes(context, xi);
        if !yardstick.is_unique() && matches!(hessian, Hessian::Products(_)) {
            // Conjugate gradients add nothing along flat directions, so their step is the way to a near optimum.
            let step = objective.scalings.lengths((&last.goal - xi).as_slice()) / sizes;
            own.distance.centred = larger(own.distance.centred, step.centred);
        }

        // Steps at the level of rounding, or far below the tolerance, need not shrink any further.
        let (rounding, negligible) = (yardstick.rounding(context), NEGLIGIBLE_SHARE * tolerance);
        let contracts = of_correction.distance.centred
            <= CONTRACTION * own.distance.centred + NOISE_MARGIN * rounding.centred + negligible
            && of_correction.gap <= CONTRACTION * own.gap + negligible;
        let mut trusted = last.unsolved.is_some() && (quadratic || (second.is_some() && contracts));
        let mut unbounded = false;
        if objective.loss.decays() {
            // Two maxima for each of two rays.
            cost.count_sum(context.graph, 4);
        }
        if objective.loss.decays() && is_on_host {
            trusted = trusted && recession::has_settled(objective, xi, &correction);
            unbounded = !(trusted && last.unique) && recession::is_unbounded(context, xi, &correction);
            trusted &= !unbounded;
        }
        match &hessian {
            // A constant Hessian has been summed before.
            Hessian::Factored(_) if quadratic => {}
            Hessian::Factored(factor) => context.count_factor(cost, Some(factor)),
            Hessian::Products(products) => context.count_products(cost, products),
        }
        let unsolved = last.unsolved.unwrap_or_default() / sizes;
        Ok(Some(Self {
            point: xi.clone(),
            value,
            own,
            uncertainty: Errors { distance: rounding + unsolved + of_correction.distance, ..of_correction },
            yardstick,
            trusted,
            on_face: last.pinned.iter().all(|&j| xi[j] == last.goal[j]),
            unbounded,
            unresolved: last.unresolved.filter(|_| trusted),
            cost: *cost,
        }))
    }

    /// The same audit with a better yardstick, for a point that is too far from the optimum for two Newton steps to
    /// measure. It goes on from the step's end. If that leads nowhere, the audit stays as it is.
    pub(super) fn sharpen(mut self, context: &Context<'_>) -> Self {
        let mut optimum = self.yardstick.optimum.clone();
        for _ in 0..SHARPENING_STEPS {
            let is_sharp =
                self.trusted && self.uncertainty.distance.centred <= SHARP * self.own.distance.centred;
            if is_sharp || !self.yardstick.is_unique() {
                break;
            }
            let Some(later) = Self::at(context, &optimum).filter(|it| it.yardstick.is_unique()) else {
                break;
            };
            self.cost.add(later.cost);
            optimum = later.yardstick.optimum.clone();
            if later.trusted {
                let own =
                    later.yardstick.errors_of_point(context, &self.point, self.value - later.yardstick.least);
                self = Self { point: self.point, value: self.value, own, cost: self.cost, ..later };
            }
        }
        self
    }

    /// The error at which the run may stop.
    pub fn goal(&self, tolerance: f64) -> f64 {
        if self.on_face { tolerance } else { OFF_FACE_GOAL * tolerance }
    }

    /// The point from which the agents' deviation is to be measured.
    pub fn centre(&self) -> &BalancedPoint {
        self.yardstick.centre(&self.point)
    }

    /// The relative distance that rounding may hide.
    pub fn rounding(&self, context: &Context<'_>) -> f64 {
        self.yardstick.rounding(context).centred
    }

    /// The estimate, given the agents' deviation from the [centre](Self::centre).
    pub fn estimate(&self, context: &Context<'_>, agents: Deviation) -> Estimate {
        let measured = self.yardstick.errors_of_run(context, (&self.point, self.own), agents);
        let errors = Errors {
            distance: measured.distance + self.uncertainty.distance,
            gap: measured.gap + self.uncertainty.gap,
        };
        let error = self.yardstick.error(context, errors);
        let of_criterion = if self.yardstick.is_unique() { errors.distance.file.min(error) } else { error };
        Estimate { error, of_criterion, centred: errors.distance.centred }
    }

    /// The yardstick of an audited point that is itself the optimum.
    pub fn into_yardstick_at_point(mut self) -> Yardstick {
        (self.yardstick.optimum, self.yardstick.least) = (self.point, self.value);
        self.yardstick
    }
}
