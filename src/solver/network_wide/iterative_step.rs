//! The [`Step`] from products with the Hessian.
//!
//! Products give no lower bound on the smallest eigenvalue. A ridge term does: it turns the residual into a bound on
//! the step's error. Without one, the model is minimised until its residual is rounding error, and its minimiser is
//! not known to be the only one.

use nalgebra::DVector;

use super::custom_step;
use super::model::Model;
use super::objective::ValueAndGradient;
use super::products::HessianProducts;
use super::step::{DEGENERATE, Step, can_move};
use crate::problem::{BalancedPoint, Lengths, Regularizer, Scalings};

/// The most network-wide sums for one step.
const MOST_SUMS: usize = 4000;
/// A step is done once the bound on its error is this share of its length.
const ACCURACY: f64 = 1e-3;
/// A residual within this many times its rounding error counts as zero. A recomputed one gets that factor twice.
const ONLY_ROUNDING: f64 = 10.0;
/// The margins' rounding counts as up to this many times that of the sums while the model is minimised.
const MOST_OF_MARGINS: f64 = 100.0;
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
    stretch: Lengths,
}

impl RidgeBound {
    fn new(hessian: &HessianProducts<'_>) -> Option<Self> {
        let (problem, Scalings { posed, balanced, .. }) =
            (hessian.objective.problem, &hessian.objective.scalings);
        let ridge = Some(problem.regularizer.term().ridge).filter(|&ridge| ridge > 0.0)?;
        let (features, d) = (posed.scale.len(), posed.dim());
        let unit = |j: usize| balanced.scale[j] / posed.scale[j];
        let intercept = problem.intercept.then(|| {
            let column = hessian.times(&DVector::from_fn(d, |j, _| f64::from(j == features)));
            (&column / column[features], column[features])
        });
        let (offsets, of_slopes) =
            (balanced.offsets(), posed.scale.iter().fold(0.0, |most: f64, scale| most.max(scale.recip())));
        let stretch = |offsets: &[f64]| {
            let Some((coupling, _)) = &intercept else { return of_slopes };
            let of_feature = |j: usize| (unit(j) * (coupling[j] + offsets.get(j).unwrap_or(&0.0))).powi(2);
            of_slopes.hypot((0..features).map(of_feature).sum::<f64>().sqrt())
        };
        let stretch = Lengths { centred: stretch(&[]), file: stretch(&offsets) };
        Some(Self { gains: (0..features).map(|j| unit(j) / (2.0 * ridge)).collect(), intercept, stretch })
    }

    fn of_residual(&self, residual: impl Fn(usize) -> f64) -> Lengths {
        let features = self.gains.len();
        let last = self.intercept.as_ref().map_or(0.0, |_| residual(features));
        let reduced =
            |j: usize| residual(j) - self.intercept.as_ref().map_or(0.0, |(coupling, _)| coupling[j] * last);
        let posed = (0..features).map(|j| (self.gains[j] * reduced(j)).powi(2)).sum::<f64>().sqrt();
        let of_intercept = self.intercept.as_ref().map_or(0.0, |(_, curvature)| last.abs() / curvature);
        self.stretch * posed + Lengths::both(of_intercept)
    }
}

/// The rounding error of each entry of the model's slope, on the way from the audited point ξ to another.
struct SlopeNoise<'a> {
    xi: &'a DVector<f64>,
    evaluated: &'a ValueAndGradient,
    /// The roots of the Hessian's diagonal.
    roots: DVector<f64>,
}

impl SlopeNoise<'_> {
    /// Of a slope that is computed anew at `point`.
    fn as_recomputed(&self, point: &DVector<f64>) -> DVector<f64> {
        let Self { xi, evaluated, roots } = self;
        let size = roots.component_mul(*xi).norm().max(roots.component_mul(point).norm());
        &evaluated.gradient_noise + roots * (evaluated.margin_noise + f64::EPSILON * size)
    }

    /// Of one that conjugate gradients update. They need not stop at most of the margins' rounding. It hardly reaches a
    /// direction of little curvature, and where the fit is nearly perfect it would hide the slope there.
    fn as_updated(&self, point: &DVector<f64>) -> DVector<f64> {
        let of_step = f64::EPSILON * self.roots.component_mul(&(point - self.xi)).norm();
        let of_sums = &self.evaluated.gradient_noise + &self.roots * of_step;
        self.as_recomputed(point).inf(&(of_sums * MOST_OF_MARGINS))
    }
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
    noise: &SlopeNoise<'_>,
    is_accurate: &dyn Fn(&Model<'_>) -> bool,
) -> bool {
    let most_sums = hessian.sums_taken() + MOST_SUMS;
    let is_done = |model: &Model<'_>, noise: DVector<f64>, slack: f64| {
        let square = model.squared_residual(0..model.point.len());
        square <= slack * slack * squared_floor(model, &noise) || is_accurate(model)
    };
    while hessian.sums_taken() < most_sums {
        let has_finished =
            model.minimise(&mut |model| is_done(model, noise.as_updated(&model.point), 1.0), most_sums);
        model.recompute_slope();
        if is_done(model, noise.as_recomputed(&model.point), ONLY_ROUNDING) {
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
        let slope_noise = SlopeNoise { xi, evaluated, roots: hessian.diagonal.map(f64::sqrt) };
        if let Regularizer::Custom(prox) = &objective.problem.regularizer {
            let floor = slope_noise.as_recomputed(xi) * (ONLY_ROUNDING * ONLY_ROUNDING);
            return custom_step::by_products(hessian, prox.as_ref(), xi, (gradient, &floor), MOST_SUMS);
        }
        let lengths = |v: &DVector<f64>| objective.scalings.lengths(v.as_slice());
        let is_useful = |bound: &RidgeBound| {
            let (noise, sizes) = (slope_noise.as_recomputed(xi), objective.sizes(xi));
            let relative = bound.of_residual(|j| noise[j]) * ONLY_ROUNDING / sizes;
            xi.is_zero() || relative.centred.max(relative.file) <= USEFUL_BOUND * tolerance
        };
        let bound = RidgeBound::new(hessian).filter(is_useful);
        let error = |model: &Model<'_>| bound.as_ref().map(|bound| bound.of_residual(|j| model.residual(j)));
        let is_accurate = |model: &Model<'_>| {
            error(model).is_some_and(|error| {
                let step = lengths(&(&model.point - &xi.0));
                error.centred <= ACCURACY * step.centred && error.file <= ACCURACY * step.file
            })
        };
        let mut model = Model::new(hessian, xi, gradient);
        let is_solved = solve(&mut model, hessian, &slope_noise, &is_accurate);

        let (Model { point, slope, terms, .. }, noise) = (&model, slope_noise.as_recomputed(&model.point));
        let (movable, pinned): (Vec<usize>, _) =
            (0..xi.len()).partition(|&j| can_move(terms[j], point[j], -slope[j], DEGENERATE * noise[j]));
        // With at most the intercept left to move, the minimiser is known without a ridge term.
        let alone = match movable[..] {
            [] => Some([Lengths::default(); 2]),
            [j] if j == objective.scalings.penalised() && hessian.diagonal[j] > 0.0 => Some(
                [noise[j], model.residual(j).abs()].map(|slope| Lengths::both(slope / hessian.diagonal[j])),
            ),
            _ => None,
        };
        let errors = alone.or(bound
            .as_ref()
            .zip(error(&model))
            .map(|(bound, error)| [bound.of_residual(|j| noise[j]), error]));
        let [rounding, unsolved] = errors.unwrap_or_default();
        let kinks: f64 = (0..xi.len()).map(|j| terms[j].l1 * (point[j].abs() - xi[j].abs())).sum();
        Self {
            noise: rounding + lengths(point) * f64::EPSILON,
            unsolved: is_solved.then_some(unsolved),
            decrease: -(0.5 * (gradient + slope).dot(&(point - &xi.0)) + kinks),
            unique: errors.is_some(),
            pinned,
            unresolved: None,
            goal: BalancedPoint(model.point),
        }
    }
}
