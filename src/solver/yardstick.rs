//! The one measure of a run's error. The stopping test takes it from an estimate of the optimum, and a trace from the
//! optimum itself.
//!
//! The error is the largest of the relative distance and the relative objective gap, for the reported point and for the
//! agents. Each alone can be fooled: one huge coefficient hides the others in a distance, and an ill-conditioned
//! direction hides in the gap. The distance is taken in the file's units, and again for centred data.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::context::Context;
use super::network_wide::{Hessian, HessianProducts, Step, ValueAndGradient};
use super::solution::Criterion;
use crate::cluster::Reduction;
use crate::problem::{BalancedPoint, Lengths, ORIGIN_FACTOR, RowWeights, WorkingCoordinates};

/// A length within this many times its rounding error may be only that.
pub(super) const NOISE_MARGIN: f64 = 10.0;
/// The agents' margins cannot be expected to come nearer to the optimum's than this many times their rounding error.
const MARGIN_NOISES: f64 = 30.0;
/// About the numbers in the iterates that one thread measures at a time.
const NUMBERS_A_TASK: usize = 1 << 14;

#[derive(Clone, Debug)]
pub(crate) struct Yardstick {
    pub criterion: Criterion,
    /// The optimum or, under [`Criterion::ObjectiveGap`], one of them.
    pub optimum: BalancedPoint,
    /// G(x*), and what an excess over it is divided by.
    pub least: f64,
    level: f64,
    /// What distances, and changes of the fit, are divided by.
    sizes: Lengths,
    fit_size: f64,
    /// How many times the tolerance the centred distance may be.
    centred_allowance: f64,
    /// Which of the two sizes is zero, so that the distance is absolute.
    is_zero: [bool; 2],
    /// How far rounding may have put the optimum from the true one.
    noise: Lengths,
    curvature: Curvature,
}

/// The Hessian near the optimum.
#[derive(Clone, Debug)]
enum Curvature {
    /// R, with H = RᵀR.
    Root(DMatrix<f64>),
    /// In a matrix-free job: the roots of H's diagonal.
    DiagonalRoots(DVector<f64>),
}

/// Relative errors.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    pub distance: Lengths,
    pub gap: f64,
}

/// The agents' root mean square distance from a point, also in the norm of the Hessian.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deviation {
    pub distance: Lengths,
    fit: f64,
}

impl Deviation {
    /// What a backend's own sum shows of it, which is a lower bound.
    pub fn of_centred(distance: f64) -> Self {
        Self { distance: Lengths { centred: distance, file: 0.0 }, fit: 0.0 }
    }
}

/// The value of the objective at the end of a step, and its rounding error.
pub(super) struct Least {
    pub value: f64,
    pub noise: f64,
}

impl Yardstick {
    /// For the optimum at the end of a `step` with this `hessian`, from a point at which the objective was `evaluated`.
    pub(super) fn new(
        context: &Context<'_>,
        hessian: &Hessian<'_>,
        step: &Step,
        evaluated: &ValueAndGradient,
        least: Least,
    ) -> Self {
        let (objective, tolerance) = (&context.objective, context.settings.tolerance);
        let (sizes, noise) = (objective.sizes(&step.goal), step.noise);
        // An optimum that is mostly rounding error is a sign of zero only if it is small.
        let is_zero = [(sizes.centred, noise.centred), (sizes.file, noise.file)]
            .map(|(size, noise)| size <= (NOISE_MARGIN * noise).min(tolerance));
        let criterion = match (step.unique, is_zero[1]) {
            (false, _) => Criterion::ObjectiveGap,
            (true, false) => Criterion::Distance,
            (true, true) => Criterion::AbsoluteDistance,
        };

        // A change of every margin by e costs about ½ne².
        let cost_of = |change: f64| 0.5 * objective.share.all_rows as f64 * change * change;
        let rounded_data = f64::EPSILON * objective.largest_terms(&step.goal);
        let is_perfect_fit = objective.loss.is_of_residual()
            && least.value <= cost_of(NOISE_MARGIN * rounded_data).max(least.noise);
        // A perfect fit has no objective to be relative to. Its margins must then be right to the tolerance.
        let level =
            if is_perfect_fit { tolerance * cost_of(objective.margin_unit()) } else { least.value.abs() };
        let floor = cost_of(MARGIN_NOISES * evaluated.margin_noise) / tolerance;

        let curvature = match hessian {
            Hessian::Factored(factor) => Curvature::Root(factor.root()),
            Hessian::Products(products) => Curvature::DiagonalRoots(products.diagonal.map(f64::sqrt)),
        };
        let mut yardstick = Self {
            criterion,
            optimum: step.goal.clone(),
            least: least.value,
            level: level.max(floor).max(f64::MIN_POSITIVE),
            sizes,
            fit_size: 1.0,
            centred_allowance: objective.centred_allowance(sizes.centred),
            is_zero,
            noise,
            curvature,
        };
        if !step.unique {
            let fit_size = yardstick.fit_length(context, &objective.without_origin(&step.goal));
            yardstick.fit_size = if fit_size > 0.0 { fit_size } else { 1.0 };
        }
        yardstick
    }

    pub fn is_unique(&self) -> bool {
        self.criterion != Criterion::ObjectiveGap
    }

    /// What the agents are measured from, when the run reports `point`. Without a single optimum, they have to agree
    /// with that point.
    pub fn centre<'a>(&'a self, point: &'a BalancedPoint) -> &'a BalancedPoint {
        if self.is_unique() { &self.optimum } else { point }
    }

    /// What distances from that centre are divided by.
    pub fn sizes(&self, context: &Context<'_>, point: &BalancedPoint) -> Lengths {
        let Lengths { centred, file } =
            if self.is_unique() { self.sizes } else { context.objective.sizes(point) };
        let or_one = |size: f64, is_zero: bool| if is_zero || size == 0.0 { 1.0 } else { size };
        Lengths { centred: or_one(centred, self.is_zero[0]), file: or_one(file, self.is_zero[1]) }
    }

    /// The relative length of a step. Without a single optimum, only what changes the fit counts.
    pub fn length(&self, context: &Context<'_>, step: &BalancedPoint) -> Lengths {
        match self.is_unique() {
            true => context.objective.scalings.lengths(step.as_slice()) / self.sizes(context, &self.optimum),
            false => Lengths::both(self.fit_length(context, step) / self.fit_size),
        }
    }

    /// The relative rounding error of the optimum.
    pub fn rounding(&self, context: &Context<'_>) -> Lengths {
        /// That assumed of the fit.
        const NOISE_OF_A_FIT: f64 = 1e3 * f64::EPSILON;
        if self.is_unique() {
            self.noise / self.sizes(context, &self.optimum)
        } else {
            Lengths::both(NOISE_OF_A_FIT)
        }
    }

    /// The relative size of an excess over the least objective.
    pub fn gap(&self, excess: f64) -> f64 {
        excess / self.level
    }

    /// The errors of a point whose objective is above the least by `excess`.
    pub fn errors_of_point(&self, context: &Context<'_>, point: &BalancedPoint, excess: f64) -> Errors {
        Errors { distance: self.length(context, &(&self.optimum - point)), gap: self.gap(excess) }
    }

    /// The errors of a run, given those of its `point` and the agents' deviation from the [centre](Self::centre).
    pub fn errors_of_run(
        &self,
        context: &Context<'_>,
        (point, of_point): (&BalancedPoint, Errors),
        agents: Deviation,
    ) -> Errors {
        let mut of_agents = agents.distance / self.sizes(context, point);
        // Their slopes are never exactly at a kink, and a column far from zero magnifies that error in the intercept.
        of_agents.file = of_agents.file.min(ORIGIN_FACTOR * of_agents.centred);
        let combine = if self.is_unique() { larger } else { f64::hypot };
        Errors {
            distance: of_point.distance.zip_map(of_agents, combine),
            gap: larger(of_point.gap, self.gap(0.5 * agents.fit * agents.fit)),
        }
    }

    /// The one number that is held to the tolerance.
    pub fn error(&self, context: &Context<'_>, Errors { distance, gap }: Errors) -> f64 {
        // Of the point's magnified error, only rounding is forgiven.
        let beyond_rounding = distance.file - NOISE_MARGIN * self.rounding(context).file;
        let in_file = larger(beyond_rounding, distance.file.min(ORIGIN_FACTOR * distance.centred));
        larger(larger(distance.centred / self.centred_allowance, in_file), gap)
    }

    /// The deviation from `centre` of all ranks' `iterates`, which are in working coordinates.
    pub fn deviation(
        &self,
        context: &Context<'_>,
        (iterates, coordinates): (&[f64], &WorkingCoordinates),
        centre: &BalancedPoint,
    ) -> Deviation {
        let (d, centre) = (context.dim(), coordinates.to_working(centre));
        let squares_of = |iterates: &[f64]| {
            let deviations = coordinates.deviations(iterates, &centre);
            let Lengths { centred, file } = context.objective.scalings.lengths(deviations.as_slice());
            let in_fit = match &self.curvature {
                Curvature::Root(root) => (root * deviations).norm_squared(),
                Curvature::DiagonalRoots(roots) => {
                    deviations.column_iter().map(|it| it.component_mul(roots).norm_squared()).sum()
                }
            };
            [centred * centred, file * file, in_fit]
        };
        let parts: Vec<[f64; 3]> =
            iterates.par_chunks(NUMBERS_A_TASK.div_ceil(d) * d).map(squares_of).collect();
        let mut sums = [0, 1, 2].map(|k| parts.iter().map(|part| part[k]).sum::<f64>());
        context.cluster().reduce(&mut sums, Reduction::Sum);
        let [centred, file, fit] = sums.map(|sum| (sum / context.agents() as f64).sqrt());
        Deviation { distance: Lengths { centred, file }, fit }
    }

    /// √(vᵀHv): how much v changes the fit.
    fn fit_length(&self, context: &Context<'_>, v: &BalancedPoint) -> f64 {
        match &self.curvature {
            Curvature::Root(root) => (root * &v.0).norm(),
            Curvature::DiagonalRoots(_) => {
                HessianProducts::at(&context.objective, &self.optimum, RowWeights::Exact)
                    .map_or(f64::INFINITY, |products| products.times(v).dot(v).abs().sqrt())
            }
        }
    }
}

/// The larger of two errors. One that is not a number is infinite.
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::INFINITY } else { a.max(b) }
}
