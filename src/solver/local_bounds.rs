//! Mᵢ, a bound on the eigenvalues of each agent's own Hessian. It needs no communication.

use nalgebra::{DMatrix, DMatrixView, DVector};
use rayon::prelude::*;

use super::network_wide::{Objective, Weights, weigh};
use crate::problem::{Basis, Block};

/// Rows read at a time from an agent that has more rows than features.
const BLOCK: usize = 256;

/// The owned agents' bounds in `basis`, with the rows weighted at its working point `y`.
pub(crate) fn local_bounds(
    objective: &Objective<'_>,
    basis: &Basis,
    y: &DVector<f64>,
    weights: Weights,
) -> Vec<f64> {
    let (rows, d) = (objective.rows(basis), basis.dim());
    let bound = |block: &mut Block, agent: usize| {
        let slots = rows.slots_of(agent);
        let mut read = |slots| {
            rows.read(slots, block);
            weigh(block, y, |z, target| weights.of(&objective.loss, z, target));
            DMatrixView::from_slice(&block.features, d, block.targets.len()).into_owned()
        };
        // AᵀA and AAᵀ have the same largest eigenvalue, so take the smaller of them.
        if slots.len() <= d {
            let columns = read(slots);
            return largest_eigenvalue(columns.transpose() * columns);
        }
        let mut gram = DMatrix::zeros(d, d);
        for start in slots.clone().step_by(BLOCK) {
            let columns = read(start..slots.end.min(start + BLOCK));
            gram.gemm(1.0, &columns, &columns.transpose(), 1.0);
        }
        largest_eigenvalue(gram)
    };
    (0..rows.agents()).into_par_iter().map_init(Block::default, bound).collect()
}

/// (Σλ¹⁶)^(1/16) of a positive semidefinite matrix of order k: never below its largest eigenvalue,
/// as a power iteration could be, and at most k^(1/16) times it.
fn largest_eigenvalue(mut matrix: DMatrix<f64>) -> f64 {
    let trace = matrix.trace();
    if trace == 0.0 || matrix.len() == 1 {
        return trace;
    }
    matrix /= trace;
    for _ in 0..3 {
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
