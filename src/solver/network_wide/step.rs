//! The proximal Newton step from a point: the optimality residual, measured through the Hessian.
//!
//! A small gradient says little about the distance to the optimum when the data is ill-conditioned.
//! This step's length is that distance, exactly for squared loss and to second order otherwise.

use nalgebra::{DMatrix, DVector};

use super::custom_step;
use super::factor::Factor;
use super::objective::{Objective, ValueAndGradient};
use crate::linalg::invert_upper_triangular;
use crate::problem::prox::active_set::minimise;
use crate::problem::{BalancedPoint, Lengths, Regularizer, Term};

/// The relative curvature that the model gives a direction that has none: enough to keep the step
/// finite, too little to hide a real slope.
const FLAT_CURVATURE: f64 = 1e-12;
/// Columns count as dependent if their factor's inverse is larger than this.
const SINGULAR: f64 = 1e12;
/// A multiplier within this many times its rounding error of the end of its range may be at it.
pub(super) const DEGENERATE: f64 = 1e3;
/// A slope within this many times its rounding error counts as zero.
const ONLY_ROUNDING: f64 = 1e3;
/// The slope along a flat direction is real if it is this many times the rounding error of the sums, and this many
/// times what the last digits of the data could cause.
const REAL_SLOPE_OVER_SUMS: f64 = 4e3;
const REAL_SLOPE_OVER_DATA: f64 = 10.0;

pub(crate) struct Step {
    /// The minimiser of the model.
    pub goal: BalancedPoint,
    /// How far rounding may have put it from the true one.
    pub noise: Lengths,
    /// A bound on the further error that an iterative solver has left. It is `None` if the solver ran out of steps.
    pub unsolved: Option<Lengths>,
    /// By how much the model falls on the way to it.
    pub decrease: f64,
    /// Whether it is known to be the model's only minimiser.
    pub unique: bool,
    /// The coordinates that it holds firmly at a kink or a bound.
    pub pinned: Vec<usize>,
    /// A coordinate too nearly dependent on the others for the step to use, though the objective falls along it.
    pub unresolved: Option<usize>,
}

impl Step {
    pub fn from(
        objective: &Objective<'_>,
        xi: &BalancedPoint,
        evaluated: &ValueAndGradient,
        factor: &Factor,
    ) -> Self {
        let whitening = factor.whitening(FLAT_CURVATURE);
        let r = &whitening.forward;
        // The model is ½‖RΔ + R⁻ᵀ∇‖². Along a flat direction, a slope that is only rounding error
        // would send the step anywhere.
        let mut whitened = whitening.backward.tr_mul(&evaluated.gradient);
        let mut with_real_slope = None;
        for &j in &factor.dependent {
            let direction = whitening.backward.column(j).abs();
            let noise = direction.dot(&evaluated.gradient_noise)
                + evaluated.margin_noise * direction.dot(factor.scale());
            if whitened[j].abs() > least_real_slope(objective, evaluated, &direction) {
                with_real_slope = with_real_slope.or(Some(j));
            }
            if whitened[j].abs() <= ONLY_ROUNDING * noise {
                whitened[j] = 0.0;
            }
        }
        // The ridge term is in the Hessian and the gradient already.
        let terms: Vec<Term> = objective.terms().iter().map(|&t| Term { ridge: 0.0, ..t }).collect();
        let (goal, unsolved) = match &objective.problem.regularizer {
            Regularizer::Custom(prox) => {
                custom_step::minimise(&objective.scalings, prox.as_ref(), factor, xi, &evaluated.gradient)
            }
            regularizer if regularizer.is_smooth() => {
                (BalancedPoint(&xi.0 - &whitening.backward * &whitened), Lengths::default())
            }
            _ => (BalancedPoint(minimise(r, &terms, &(r * &xi.0 - &whitened)).xi), Lengths::default()),
        };

        let moved = r * (&goal - xi).0;
        let kinks = match objective.problem.regularizer {
            Regularizer::Custom(_) => objective.regularizer(&goal) - objective.regularizer(xi),
            _ => (0..xi.len()).map(|j| terms[j].l1 * (goal[j].abs() - xi[j].abs())).sum(),
        };
        let multipliers = -r.tr_mul(&(&moved + &whitened));
        let fit_noise = evaluated.margin_noise + f64::EPSILON * (whitened.norm() + (r * &xi.0).norm());
        let doubt = (&evaluated.gradient_noise + factor.scale() * fit_noise) * DEGENERATE;
        let (movable, pinned): (Vec<usize>, _) =
            (0..xi.len()).partition(|&j| can_move(terms[j], goal[j], multipliers[j], doubt[j]));
        let noise = noise(objective, evaluated, fit_noise, factor, &movable, &goal);
        // An l1 term or a box keeps the coefficients too small for so slight a slope to matter.
        let regularizer = &objective.problem.regularizer;
        let is_confined = regularizer.term().l1 > 0.0
            || regularizer.is_bounded()
            || matches!(regularizer, Regularizer::Custom(_));
        Self {
            unresolved: with_real_slope.filter(|_| noise.is_none() && !is_confined),
            noise: noise.map(|noise| noise + unsolved).unwrap_or_default(),
            unsolved: Some(Lengths::default()),
            decrease: -(whitened.dot(&moved) + 0.5 * moved.norm_squared() + kinks),
            unique: noise.is_some(),
            pinned,
            goal,
        }
    }
}

/// The least slope along a flat direction that rounding cannot explain. `direction` has the sizes of its entries.
fn least_real_slope(
    objective: &Objective<'_>,
    evaluated: &ValueAndGradient,
    direction: &DVector<f64>,
) -> f64 {
    let of_sums = direction.component_mul(&evaluated.gradient_noise);
    // The further a column is from zero, the coarser its last digits are beside its deviation.
    let offsets = objective.scalings.balanced.offsets();
    let of_data: f64 = of_sums.iter().zip(offsets).map(|(noise, offset)| noise * offset.abs()).sum();
    (REAL_SLOPE_OVER_SUMS * of_sums.sum()).max(REAL_SLOPE_OVER_DATA * of_data)
}

/// Whether a coordinate is free, or pinned by a multiplier that only just holds it.
pub(super) fn can_move(term: Term, value: f64, multiplier: f64, doubt: f64) -> bool {
    if term.l1 > 0.0 {
        value != 0.0 || multiplier.abs() >= term.l1 - doubt
    } else {
        (term.lower < value && value < term.upper) || (term.lower < term.upper && multiplier.abs() <= doubt)
    }
}

/// The effect on the goal of rounding in the sums, if the movable columns are independent.
fn noise(
    objective: &Objective<'_>,
    evaluated: &ValueAndGradient,
    fit_noise: f64,
    factor: &Factor,
    movable: &[usize],
    goal: &BalancedPoint,
) -> Option<Lengths> {
    let d = goal.len();
    let representation = objective.scalings.lengths(goal.as_slice()) * f64::EPSILON;
    if movable.is_empty() {
        return Some(representation);
    }
    let unit = factor.unit(0.0);
    let inverse = invert_upper_triangular(&if movable.len() == d {
        unit
    } else {
        unit.select_columns(movable).qr().unpack_r()
    });
    if !inverse.iter().all(|entry| entry.abs() < SINGULAR) {
        return None;
    }
    // With H⁻¹ = TTᵀ on the movable coordinates, an error e in the gradient moves the goal by
    // TTᵀe, and an error in the rows' margins or in the model's residual by T times as much.
    let mut t = DMatrix::zeros(d, movable.len());
    for (row, &j) in movable.iter().enumerate() {
        t.row_mut(j).copy_from(&(inverse.row(row) / factor.scale()[j]));
    }
    let mut errors = t.transpose();
    errors.column_iter_mut().zip(&evaluated.gradient_noise).for_each(|(mut column, noise)| column *= *noise);
    let lengths = |columns: &DMatrix<f64>| objective.scalings.lengths(columns.as_slice());
    Some(representation + lengths(&(&t * errors)) + lengths(&t) * fit_noise)
}
