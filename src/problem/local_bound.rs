//! Bounds on the eigenvalues of an agent's own Hessian. They need no communication.

use nalgebra::DMatrix;

use super::{Basis, Block, WeightedRows};
use crate::krylov::{extreme_ritz_values, irregular};
use crate::limits::MODERATE_DIM;

/// How often the Hessian is squared. The bound is the eighth root of that power's Frobenius norm.
pub(crate) const BOUND_SQUARINGS: usize = 3;
/// After this many steps from a random start, the largest Ritz value is below this share of the largest eigenvalue
/// with a probability under 10⁻⁷, for any allowed d (Kuczyński and Woźniakowski, 1992).
const LANCZOS_STEPS: usize = 40;
const LANCZOS_SHARE: f64 = 0.9;

/// Whether Mᵢ comes from products with the Hessian, which is too large to form.
pub(crate) fn bounds_by_products(basis: &Basis) -> bool {
    basis.dim() > MODERATE_DIM && basis.whitening.is_none()
}

/// One agent's Mᵢ. `block` is working memory.
pub(crate) fn local_bound(weighted: &WeightedRows<'_>, agent: usize, block: &mut Block) -> f64 {
    let (slots, d) = (weighted.rows.slots_of(agent), weighted.rows.dim());
    if bounds_by_products(weighted.rows.basis) {
        let (rows, weights) = weighted.read_sparse(slots);
        let product = &mut |v: &[f64], image: &mut [f64]| rows.hessian_times(&weights, v, image);
        return extreme_ritz_values(product, (0..d).map(irregular).collect(), LANCZOS_STEPS).largest
            / LANCZOS_SHARE;
    }
    // AᵀA and AAᵀ have the same largest eigenvalue, so take the smaller of them.
    if slots.len() <= d {
        let columns = weighted.read(slots, block);
        return largest_eigenvalue(columns.transpose() * columns);
    }
    largest_eigenvalue(weighted.hessian(slots, block))
}

/// What takes the place of its `bound` Mᵢ under minibatches of N rows: (1 − 1/N)Mᵢ + (n/N)·max‖a‖², with each row a
/// weighted. The Hessians H of the minibatches then have E[H²] ⪯ bound·E[H].
pub(crate) fn batch_bound(
    weighted: &WeightedRows<'_>,
    agent: usize,
    (bound, batch): (f64, u32),
    block: &mut Block,
) -> f64 {
    let (slots, batch) = (weighted.rows.slots_of(agent), f64::from(batch));
    let longest = weighted.largest_squared_length(slots.clone(), block);
    (1.0 - 1.0 / batch) * bound + slots.len() as f64 / batch * longest
}

/// A lower bound on one agent's least eigenvalue. It is 0 if that cannot be told from rounding error, or
/// only from a matrix that is far larger than the rows.
pub(crate) fn least_local_bound(weighted: &WeightedRows<'_>, agent: usize, block: &mut Block) -> f64 {
    const ROUNDING: f64 = 1e-13;
    let (slots, d) = (weighted.rows.slots_of(agent), weighted.rows.dim());
    if slots.len() < d || (bounds_by_products(weighted.rows.basis) && weighted.rows.data.is_stored_sparse()) {
        return 0.0;
    }
    let hessian = weighted.hessian(slots, block);
    let noise = ROUNDING * hessian.trace();
    let least = hessian.cholesky().map(|factor| largest_eigenvalue(factor.inverse()).recip());
    least.filter(|&least| least > noise).unwrap_or(0.0)
}

/// (Σλ¹⁶)^(1/16) of a positive semidefinite matrix of order k: never below its largest eigenvalue,
/// as a power iteration could be, and at most k^(1/16) times it.
fn largest_eigenvalue(mut matrix: DMatrix<f64>) -> f64 {
    let trace = matrix.trace();
    if trace == 0.0 || matrix.len() == 1 {
        return trace;
    }
    matrix /= trace;
    for _ in 0..BOUND_SQUARINGS {
        matrix = &matrix * &matrix;
    }
    trace * matrix.norm().sqrt().sqrt().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_is_safe_and_close() {
        for k in [1, 2, 7, 40] {
            let rows = DMatrix::from_fn(k, 50, |i, j| ((i * i + 3 * j * i + j) as f64).sin() * 1e5);
            let gram = &rows * rows.transpose();
            let ratio = largest_eigenvalue(gram.clone()) / gram.symmetric_eigenvalues().max();
            assert!((1.0 - 1e-12..=(k as f64).powf(1.0 / 16.0) + 1e-12).contains(&ratio), "{k}: {ratio}");
        }
        assert_eq!(largest_eigenvalue(DMatrix::zeros(0, 0)), 0.0);
    }
}
