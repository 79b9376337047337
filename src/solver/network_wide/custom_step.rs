//! The proximal Newton step for a regularizer of which only the Euclidean prox is known.

use nalgebra::{DMatrix, DVector};

use super::factor::Factor;
use crate::linalg::spectral_norm;
use crate::problem::{BalancedPoint, CustomProx, PosedPoint, Scalings};

/// Each costs O(d²). Whatever error is left after them is bounded and counted.
const ITERATIONS: usize = 5000;
/// They end sooner once that error is this share of the step.
const ACCURACY: f64 = 1e-3;

/// Minimises the quadratic model at ξ plus the regularizer, by ADMM. Returns the minimiser and a
/// bound, in the file's units, on how far it still is from the exact one.
pub(super) fn minimise(
    scalings: &Scalings,
    prox: &dyn CustomProx,
    factor: &Factor,
    xi: &BalancedPoint,
    gradient: &DVector<f64>,
) -> (BalancedPoint, f64) {
    // The prox is known in the posed basis only, so the model moves there.
    let (posed, balanced, d) = (&scalings.posed, &scalings.balanced, xi.len());
    let change = posed.change_to(balanced);
    let root = factor.whitening(0.0).forward * &change;
    let (hessian, gradient) = (root.transpose() * &root, change.tr_mul(gradient));
    let PosedPoint(start) = scalings.to_posed(xi);

    let (least, largest) = factor.posed_extremes(scalings);
    let rho = (least * largest).sqrt();
    let Some(solver) = (&hessian + DMatrix::from_diagonal_element(d, d, rho)).cholesky() else {
        return (xi.clone(), f64::INFINITY);
    };
    // `subgradient` is always one of the regularizer at `point`, after the first iteration.
    let (mut point, mut subgradient) = (start.clone(), -&gradient);
    let mut error = f64::INFINITY;
    for _ in 0..ITERATIONS {
        let smooth = &start + solver.solve(&((&point - &start) * rho - &gradient - &subgradient));
        let input = smooth + &subgradient / rho;
        point.copy_from(&input);
        prox.prox(&mut point.as_mut_slice()[..scalings.penalised()], 1.0 / rho);
        subgradient = (input - &point) * rho;
        error = (&hessian * (&point - &start) + &gradient + &subgradient).norm() / least;
        if error <= ACCURACY * (&point - &start).norm() {
            break;
        }
    }
    let stretch = posed.units().map_or(1.0, |units| spectral_norm(&units));
    (scalings.to_balanced(&PosedPoint(point)), error * stretch)
}
