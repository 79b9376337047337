//! The curvature penalty: measuring its matrix P, and deciding whether a new one is worth the change.

use nalgebra::{DMatrix, DVector};

use crate::Result;
use crate::float::Float;
use crate::linalg::{cholesky, invert_upper_triangular, spectral_norm};
use crate::method::{NetworkSums, Setup, overflow};
use crate::problem::{BalancedPoint, Loss, RowWeights, Whitening};

/// The penalty is replaced once it is off by this factor in some direction.
const STALE: f64 = 1.3;
/// The steps of a box's width in which the duals should be able to cross their range.
const STEPS_ACROSS_A_BOX: f64 = 10.0;
/// The coupled prox pivots on P and its inverse, so it needs some digits left after P's condition number.
/// These are the reciprocals of the largest that it gets.
const FLOOR_IN_F32: f64 = 1e-6;
const FLOOR_IN_F64: f64 = 1e-12;
/// Once agents have overshot, a logistic row counts with at least this curvature for each unit of damping,
/// up to the most that it can have.
const CURVATURE_PER_DAMPING: f64 = 1.0 / 128.0;
const LOGISTIC_CURVATURE: f64 = 0.25;

/// The factor of P at zero.
pub(super) fn first(setup: &Setup<'_>, float: Float, sums: &mut dyn NetworkSums) -> Result<Whitening> {
    measure(setup, &BalancedPoint::zero(setup.dim()), 0.0, float, sums)?.ok_or_else(overflow)
}

/// The factor of P at this point, unless the Hessian there is not finite.
pub(super) fn measure(
    setup: &Setup<'_>,
    point: &BalancedPoint,
    damping: f64,
    float: Float,
    sums: &mut dyn NetworkSums,
) -> Result<Option<Whitening>> {
    let floor = match float {
        _ if setup.problem.regularizer.is_smooth() => 0.0,
        Float::F32 => FLOOR_IN_F32,
        Float::F64 => FLOOR_IN_F64,
    };
    let least_diagonal = least_diagonal(setup, point, sums)?;
    sums.mean_hessian(point, row_weights(setup.loss, damping), floor, &least_diagonal)
}

pub(super) fn row_weights(loss: &Loss, damping: f64) -> RowWeights {
    match loss {
        Loss::Logistic if damping > 0.0 => {
            RowWeights::AtLeast((damping * CURVATURE_PER_DAMPING).min(LOGISTIC_CURVATURE))
        }
        _ => RowWeights::Cautious,
    }
}

/// The least curvature that the penalty should have on each coordinate. While agents sit at opposite
/// ends of a box, their duals move by its width a round, which in a narrow one would take very long.
fn least_diagonal(
    setup: &Setup<'_>,
    point: &BalancedPoint,
    sums: &mut dyn NetworkSums,
) -> Result<DVector<f64>> {
    let (regularizer, d) = (&setup.problem.regularizer, setup.dim());
    if !regularizer.is_bounded() {
        return Ok(DVector::zeros(d));
    }
    let terms = setup.scalings.terms(regularizer, &setup.scalings.balanced);
    // The sum of the sizes of the agents' own gradients, which their duals have to balance.
    let duals = sums.gradient_scatter(point)? * (setup.graph.agents() as f64).sqrt();
    Ok(DVector::from_fn(d, |j, _| duals[j] / (STEPS_ACROSS_A_BOX * (terms[j].upper - terms[j].lower))))
}

/// What is to replace `old`, unless `new` is close to it: `new`, but for a share `kept` of `old`.
pub(super) fn replacement(old: &Whitening, new: Whitening, kept: f64) -> Option<Whitening> {
    let change = &new.forward * &old.backward;
    let stretch = spectral_norm(&change).max(spectral_norm(&(&old.forward * &new.backward)));
    let is_stale = stretch.is_finite() && stretch * stretch > STALE;
    if is_stale && kept > 0.0 { blend(old, &change, kept) } else { is_stale.then_some(new) }
}

/// The factor of a weighted mean of two penalties: a share `kept` of `old`, and the rest of the one
/// whose factor is `change` times `old`'s. In `old`'s coordinates their conditioning plays no part.
fn blend(old: &Whitening, change: &DMatrix<f64>, kept: f64) -> Option<Whitening> {
    let d = change.nrows();
    let root =
        cholesky(change.transpose() * change * (1.0 - kept) + DMatrix::from_diagonal_element(d, d, kept))?;
    Some(Whitening { backward: &old.backward * invert_upper_triangular(&root), forward: root * &old.forward })
}
