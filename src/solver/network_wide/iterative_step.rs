//! The [`Step`] from products with the Hessian.
//!
//! Products cannot show that no direction has less curvature than those they have met. A ridge term does: it turns
//! the residual into a bound on the step's error, so the step measures a distance. Without one, the model is minimised
//! until its residual is rounding error, and only the objective and the fit are measured.

use nalgebra::DVector;

use super::custom_step;
use super::model::Model;
use super::objective::ValueAndGradient;
use super::products::HessianProducts;
use super::step::{DEGENERATE, Step, can_move};
use crate::problem::{BalancedPoint, Regularizer, Scalings};

/// The most network-wide sums for one step.
const MOST_SUMS: usize = 4000;
/// A step is done once the bound on its error is this share of its length.
const ACCURACY: f64 = 1e-3;
/// A residual within this many times its rounding error counts as zero. A recomputed one gets that factor twice.
const ONLY_ROUNDING: f64 = 10.0;
/// A ridge term is of no use if rounding alone puts its bound above this share of the tolerance.
const USEFUL_BOUND: f64 = 0.1;

/// Bounds the distance from the model's minimiser, in the file's units, by way of the ridge term.
///
/// With the intercept eliminated, the model's curvature in posed coordinates is at least 2γ in every direction.
struct RidgeBound {
    /// What turns each feature's residual into a posed coordinate's error: its scale over 2γ.
    gains: Vec<f64>,
    /// The Hessian's column for the intercept over its last entry, and that entry.
    intercept: Option<(DVector<f64>, f64)>,
    /// The most by which a posed error grows in the file's units, with its effect on the intercept.
    stretch: f64,
}

impl RidgeBound {
    fn new(hessian: &HessianProducts<'_>) -> Option<Self> {
        let (problem, Scalings { posed, balanced }) =
            (hessian.objective.problem, &hessian.objective.scalings);
        let ridge = Some(problem.regularizer.term().ridge).filter(|&ridge| ridge > 0.0)?;
        let (features, d) = (posed.scale.len(), posed.dim());
        let unit = |j: usize| balanced.scale[j] / posed.scale[j];
        let intercept = problem.intercept.then(|| {
            let column = hessian.times(&DVector::from_fn(d, |j, _| f64::from(j == features)));
            (&column / column[features], column[features])
        });
        let on_intercept = intercept.as_ref().map_or(0.0, |(coupling, _)| {
            let of_feature =
                |j: usize| (unit(j) * (coupling[j] + balanced.centre[j] / balanced.scale[j])).powi(2);
            (0..features).map(of_feature).sum::<f64>().sqrt()
        });
        let stretch =
            posed.scale.iter().fold(0.0, |most: f64, scale| most.max(scale.recip())).hypot(on_intercept);
        Some(Self { gains: (0..features).map(|j| unit(j) / (2.0 * ridge)).collect(), intercept, stretch })
    }

    fn of_residual(&self, residual: impl Fn(usize) -> f64) -> f64 {
        let features = self.gains.len();
        let last = self.intercept.as_ref().map_or(0.0, |_| residual(features));
        let reduced =
            |j: usize| residual(j) - self.intercept.as_ref().map_or(0.0, |(coupling, _)| coupling[j] * last);
        let posed = (0..features).map(|j| (self.gains[j] * reduced(j)).powi(2)).sum::<f64>().sqrt();
        self.stretch * posed + self.intercept.as_ref().map_or(0.0, |(_, curvature)| last.abs() / curvature)
    }
}

/// The rounding error of each entry of the model's slope, between the audited point and `point`.
fn slope_noise(
    hessian: &HessianProducts<'_>,
    evaluated: &ValueAndGradient,
    [xi, point]: [&DVector<f64>; 2],
) -> DVector<f64> {
    let roots = hessian.diagonal.map(f64::sqrt);
    let size = roots.component_mul(xi).norm().max(roots.component_mul(point).norm());
    &evaluated.gradient_noise + roots * (evaluated.margin_noise + f64::EPSILON * size)
}

/// The squared residual that this much noise could be, in the preconditioner's norm.
fn squared_floor(model: &Model<'_>, noise: &DVector<f64>) -> f64 {
    let free = (0..noise.len()).filter(|&j| !model.is_pinned(j) || model.residual(j) != 0.0);
    free.map(|j| (ONLY_ROUNDING * noise[j]).powi(2) * model.preconditioner[j]).sum()
}

/// Minimises the model until its residual is rounding error or it `is_accurate`. Returns whether it got there.
fn solve(
    model: &mut Model<'_>,
    hessian: &HessianProducts<'_>,
    noise: &dyn Fn(&Model<'_>) -> DVector<f64>,
    is_accurate: &dyn Fn(&Model<'_>) -> bool,
) -> bool {
    let most_sums = hessian.sums_taken() + MOST_SUMS;
    let is_done = |model: &Model<'_>, slack: f64| {
        let square = model.squared_residual(0..model.point.len());
        square <= slack * slack * squared_floor(model, &noise(model)) || is_accurate(model)
    };
    while hessian.sums_taken() < most_sums {
        let has_finished = model.minimise(&mut |model| is_done(model, 1.0), most_sums);
        model.recompute_slope();
        if is_done(model, ONLY_ROUNDING) {
            return true;
        }
        if !has_finished {
            break;
        }
    }
    false
}

impl Step {
    pub fn by_products(
        hessian: &HessianProducts<'_>,
        xi: &BalancedPoint,
        evaluated: &ValueAndGradient,
        tolerance: f64,
    ) -> Self {
        let (objective, gradient) = (hessian.objective, &evaluated.gradient);
        let noise_at = |point: &DVector<f64>| slope_noise(hessian, evaluated, [xi, point]);
        if let Regularizer::Custom(prox) = &objective.problem.regularizer {
            let floor = noise_at(xi) * (ONLY_ROUNDING * ONLY_ROUNDING);
            return custom_step::by_products(hessian, prox.as_ref(), xi, (gradient, &floor), MOST_SUMS);
        }
        let in_file = |v: DVector<f64>| objective.scalings.to_file(&BalancedPoint(v)).norm();
        let is_useful = |bound: &RidgeBound| {
            let noise = noise_at(xi);
            xi.is_zero()
                || bound.of_residual(|j| noise[j]) * ONLY_ROUNDING
                    <= USEFUL_BOUND * tolerance * in_file(xi.0.clone())
        };
        let bound = RidgeBound::new(hessian).filter(is_useful);
        let error = |model: &Model<'_>| bound.as_ref().map(|bound| bound.of_residual(|j| model.residual(j)));
        let is_accurate = |model: &Model<'_>| {
            error(model).is_some_and(|error| error <= ACCURACY * in_file(&model.point - &xi.0))
        };
        let mut model = Model::new(hessian, xi, gradient);
        let is_solved = solve(&mut model, hessian, &|model| noise_at(&model.point), &is_accurate);

        let (Model { point, slope, terms, .. }, noise) = (&model, noise_at(&model.point));
        let (movable, pinned): (Vec<usize>, _) =
            (0..xi.len()).partition(|&j| can_move(terms[j], point[j], -slope[j], DEGENERATE * noise[j]));
        // With at most the intercept left to move, the minimiser is known without a ridge term.
        let alone = match movable[..] {
            [] => Some([0.0; 2]),
            [j] if j == objective.scalings.penalised() && hessian.diagonal[j] > 0.0 => {
                Some([noise[j], model.residual(j).abs()].map(|slope| slope / hessian.diagonal[j]))
            }
            _ => None,
        };
        let errors = alone.or(bound
            .as_ref()
            .zip(error(&model))
            .map(|(bound, error)| [bound.of_residual(|j| noise[j]), error]));
        let [rounding, unsolved] = errors.unwrap_or_default();
        let kinks: f64 = (0..xi.len()).map(|j| terms[j].l1 * (point[j].abs() - xi[j].abs())).sum();
        Self {
            noise: rounding + f64::EPSILON * in_file(point.clone()),
            unsolved: is_solved.then_some(unsolved),
            decrease: -(0.5 * (gradient + slope).dot(&(point - &xi.0)) + kinks),
            unique: errors.is_some(),
            pinned,
            goal: BalancedPoint(model.point),
        }
    }
}
