//! The proximal Newton step.

use nalgebra::{DMatrix, DVector};

use super::agent::Agent;
use crate::linalg::shifted_cholesky;
use crate::method::local::LocalRound;
use crate::method::local::constants::damping;
use crate::problem::Term;
use crate::problem::prox::active_set::minimise;

/// The y that minimises hᵀ(y − xᵢ) + ½‖y − xᵢ‖² in the norm of H, plus the agent's share of l1 or of the bounds.
/// `gradient` and `hessian` are those of fᵢ with its share of ridge. It also sets the agent's multiplier.
pub(super) fn step(
    local: &LocalRound,
    agent: &mut Agent,
    gradient: &DVector<f64>,
    hessian: &DMatrix<f64>,
) -> DVector<f64> {
    let (x, own) = (&agent.message.x, &mut agent.private);
    // h = ∇fᵢ + φᵢ + μΣⱼPᵢⱼ(xᵢ − zᵢⱼ), and H = ∇²fᵢ + μSᵢ.
    let h = gradient + &own.phi + &own.gap * local.mu;
    let mut matrix = hessian + &own.penalty_sum * local.mu;
    for k in 0..local.posed.features {
        matrix[(k, k)] += damping(own.revisions) * local.mu * own.penalty_sum[(k, k)];
    }

    // With H = RᵀR, that is the least ½‖Ry − v‖² plus the terms, for v = Rxᵢ − R⁻ᵀh.
    let Some(root) = root_of(&matrix) else { return DVector::repeat(x.len(), f64::NAN) };
    let v = &root * x - root.tr_solve_upper_triangular_unchecked(&h);
    let terms: Vec<Term> = local.terms.iter().map(|term| term.without_ridge()).collect();
    let y = minimise(&root, &terms, &v).xi;

    let pull = -(h + matrix * (&y - x));
    own.multiplier = DVector::from_fn(y.len(), |k, _| match terms[k].is_pinned_at(y[k]) {
        true => pull[k],
        false => terms[k].l1 * y[k].signum(),
    });
    y
}

/// The Cholesky factor, unless the matrix is not finite. An agent that has seen nothing has zeros on the diagonal.
fn root_of(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let scales = matrix.diagonal().map(|entry| entry.max(f64::MIN_POSITIVE / f64::EPSILON).sqrt());
    let scaled = |i: usize, j: usize| if i == j { 1.0 } else { matrix[(i, j)] / scales[i] / scales[j] };
    let (root, _) = shifted_cholesky(DMatrix::from_fn(scales.len(), scales.len(), scaled), f64::EPSILON)?;
    Some(root * DMatrix::from_diagonal(&scales))
}
