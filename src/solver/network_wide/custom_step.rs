//! The proximal Newton step for a regularizer of which only the Euclidean prox is known.

use nalgebra::{DMatrix, DVector};

use super::factor::Factor;
use super::products::HessianProducts;
use super::step::Step;
use crate::linalg::spectral_norm;
use crate::problem::{BalancedPoint, CustomProx, Lengths, PosedPoint, Scalings, Units};

/// Each costs O(d²). Whatever error is left after them is bounded and counted.
const ITERATIONS: usize = 5000;
/// They end sooner once that error is this share of the step.
const ACCURACY: f64 = 1e-3;
/// The length of a gradient step, times an estimate from below of the largest curvature.
const SAFE_SHARE: f64 = 0.9;

/// Minimises the quadratic model at ξ plus the regularizer, by ADMM. Returns the minimiser and a
/// bound on how far it still is from the exact one.
pub(super) fn minimise(
    scalings: &Scalings,
    prox: &dyn CustomProx,
    factor: &Factor,
    xi: &BalancedPoint,
    gradient: &DVector<f64>,
) -> (BalancedPoint, Lengths) {
    // The prox is known in the posed basis only, so the model moves there.
    let (posed, balanced, d) = (&scalings.posed, &scalings.balanced, xi.len());
    let change = posed.change_to(balanced);
    let root = factor.whitening(0.0).forward * &change;
    let (hessian, gradient) = (root.transpose() * &root, change.tr_mul(gradient));
    let PosedPoint(start) = scalings.to_posed(xi);

    let (least, largest) = factor.posed_extremes(scalings);
    let rho = (least * largest).sqrt();
    let Some(solver) = (&hessian + DMatrix::from_diagonal_element(d, d, rho)).cholesky() else {
        return (xi.clone(), Lengths::both(f64::INFINITY));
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
    let stretch = |units: Option<Units>| units.map_or(1.0, |units| spectral_norm(&units.to_matrix()));
    let stretches =
        Lengths { centred: stretch(scalings.centred_units(posed)), file: stretch(Units::of(posed)) };
    (scalings.to_balanced(&PosedPoint(point)), stretches * error)
}

/// The same from products with the Hessian, by accelerated proximal gradient steps with restarts. They go on until
/// the residual is below `floor`, which is given for each entry of the `gradient`, or for `most_sums` steps.
pub(super) fn by_products(
    hessian: &HessianProducts<'_>,
    prox: &dyn CustomProx,
    xi: &BalancedPoint,
    (gradient, floor): (&DVector<f64>, &DVector<f64>),
    most_sums: usize,
) -> Step {
    let (objective, scalings) = (hessian.objective, &hessian.objective.scalings);
    let [slope, floor] = [gradient, floor].map(|v| scalings.posed.convert_gradient(v, &scalings.balanced));
    let PosedPoint(start) = scalings.to_posed(xi);
    let length = SAFE_SHARE / hessian.posed_extremes().1;
    let shortest = (length * floor.norm()).max(f64::EPSILON * start.norm());

    let (mut point, mut ahead, mut steps_in_a_row) = (start.clone(), start.clone(), 0.0);
    let is_solved = (0..most_sums).any(|_| {
        let mut next = &ahead - (&slope + hessian.posed_times(&(&ahead - &start))) * length;
        prox.prox(&mut next.as_mut_slice()[..scalings.penalised()], length);
        let (descent, step) = (&next - &ahead, &next - &point);
        steps_in_a_row = if descent.dot(&step) < 0.0 { 0.0 } else { steps_in_a_row + 1.0 };
        ahead = &next + step * (steps_in_a_row / (steps_in_a_row + 3.0));
        point = next;
        descent.norm() <= shortest
    });
    let goal = scalings.to_balanced(&PosedPoint(point));
    let step = (&goal - xi).0;
    let change = step.dot(&(gradient + hessian.times(&step) * 0.5)) + objective.regularizer(&goal)
        - objective.regularizer(xi);
    Step {
        goal,
        noise: Lengths::default(),
        unsolved: is_solved.then(Lengths::default),
        decrease: -change,
        unique: false,
        pinned: Vec::new(),
        unresolved: None,
    }
}
