//! The prox of l1 or of bounds under the curvature penalty, solved once for all agents.
//!
//! The prox is piecewise affine in v. The host solves it exactly, in f64, at one *origin* near the
//! agents' own inputs, and tabulates the piece that the origin lies in. An agent in that piece,
//! as nearly all are once the signs settle, needs two matrix-vector products. Any other follows
//! the solution from the origin to its own v, with one pivot for each boundary that it crosses
//! (`path.rs`). If that path stops short, at its limit or on a pivot that rounding has spoilt, the CPU
//! solves the prox anew, so the origin changes the cost and never the result. A GPU counts such cases.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::active_set::{Face, LeastSquares, Minimiser};
use super::{Segment, Stairs};
use crate::problem::Term;

/// Of each coordinate's pair (ξⱼ, uⱼ), call the one that varies along its segment wⱼ and the fixed
/// one zⱼ. Within the origin's piece, w = `varying` + `gain`·(v − `origin`) + `tableau`·Δz.
pub(crate) struct CoupledProx {
    /// R, with θ = Rξ.
    pub root: DMatrix<f64>,
    /// G, one term on each scaled coordinate.
    pub terms: Vec<Term>,
    pub stairs: Vec<Stairs>,
    pub origin: DVector<f64>,
    /// The prox of the origin, in scaled and in working coordinates.
    pub xi: DVector<f64>,
    pub theta: DVector<f64>,
    /// The segment of each coordinate's staircase at the origin.
    pub segments: Vec<usize>,
    /// w at the origin.
    pub varying: DVector<f64>,
    /// ∂w/∂v.
    pub gain: DMatrix<f64>,
    /// ∂w/∂z. Its diagonal is negative.
    pub tableau: DMatrix<f64>,
    /// See [`most_pivots`].
    pub most_pivots: usize,
    face: Arc<Face>,
}

/// The most pivots of one path. Paths cross about d boundaries at worst; the limit bounds a kernel's work
/// and ends a cycle that rounding might start.
pub(crate) fn most_pivots(d: usize) -> usize {
    4 * d + 8
}

impl CoupledProx {
    pub fn new(root: DMatrix<f64>, terms: Vec<Term>, origin: DVector<f64>) -> Self {
        Self::tabulate(root, terms, origin, None)
    }

    /// What [`new`](Self::new) would give for another origin. If that lies in the same piece, it takes O(d²) time.
    pub fn moved_to(&self, origin: DVector<f64>) -> Self {
        Self::tabulate(self.root.clone(), self.terms.clone(), origin, Some(self))
    }

    fn tabulate(root: DMatrix<f64>, terms: Vec<Term>, origin: DVector<f64>, earlier: Option<&Self>) -> Self {
        let d = terms.len();
        let mut problem =
            LeastSquares::new(&root, &terms, &origin, earlier.map(|earlier| earlier.face.clone()));
        let Minimiser { xi, segments } = problem.minimise(&root, &terms, &origin);
        let multipliers = problem.multipliers(&xi);
        let varying = DVector::from_fn(d, |j, _| {
            let Segment { pinned, lower, upper, .. } = problem.stairs[j][segments[j]];
            (if pinned { multipliers[j] } else { xi[j] }).clamp(lower, upper)
        });

        let face = problem.factor_face(&segments);
        let (gain, tableau) = match earlier.filter(|earlier| Arc::ptr_eq(&earlier.face, &face)) {
            Some(earlier) => (earlier.gain.clone(), earlier.tableau.clone()),
            None => gain_and_tableau(&problem.matrix, &face),
        };

        let theta = &root * &xi;
        Self {
            most_pivots: most_pivots(d),
            root,
            terms,
            stairs: problem.stairs,
            origin,
            xi,
            theta,
            segments,
            varying,
            gain,
            tableau,
            face,
        }
    }

    pub fn dim(&self) -> usize {
        self.terms.len()
    }
}

fn gain_and_tableau(matrix: &DMatrix<f64>, Face { free, q, upper }: &Face) -> (DMatrix<f64>, DMatrix<f64>) {
    let d = matrix.ncols();
    // With the free columns R_S = QU and the pinned ones R_Z = QC + E, where E ⟂ Q:
    //   Δξ_S = U⁻¹(QᵀΔv − U⁻ᵀΔu_S − CΔξ_Z),   Δu_Z = EᵀΔv + CᵀU⁻ᵀΔu_S − EᵀEΔξ_Z.
    let pinned: Vec<usize> = (0..d).filter(|j| free.binary_search(j).is_err()).collect();
    let pinned_columns = matrix.select_columns(&pinned);
    let c = q.transpose() * &pinned_columns;
    let e = pinned_columns - q * &c;
    let inverse = upper.solve_upper_triangular_unchecked(&DMatrix::identity(free.len(), free.len()));
    let coupling = &inverse * c;

    let inputs: Vec<usize> = (0..d).collect();
    let mut gain = DMatrix::zeros(d, d);
    scatter(&mut gain, free, &inputs, &(&inverse * q.transpose()));
    scatter(&mut gain, &pinned, &inputs, &e.transpose());
    let mut tableau = DMatrix::zeros(d, d);
    scatter(&mut tableau, free, free, &-(&inverse * inverse.transpose()));
    scatter(&mut tableau, &pinned, free, &coupling.transpose());
    scatter(&mut tableau, free, &pinned, &-coupling);
    scatter(&mut tableau, &pinned, &pinned, &-(e.transpose() * &e));
    (gain, tableau)
}

/// Copies the top left of `block` to these rows and columns of `matrix`.
fn scatter(matrix: &mut DMatrix<f64>, rows: &[usize], columns: &[usize], block: &DMatrix<f64>) {
    for (b, &column) in columns.iter().enumerate() {
        for (a, &row) in rows.iter().enumerate() {
            matrix[(row, column)] = block[(a, b)];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moved_table_is_the_new_one_bit_for_bit() {
        let root = DMatrix::from_fn(6, 6, |i, j| 1.0 / (1 + i.abs_diff(j)) as f64);
        let terms = vec![Term { l1: 0.3, ..Term::FREE }; 6];
        let origin = |scale: f64| DVector::from_fn(6, |j, _| scale * (j as f64).cos());
        let first = CoupledProx::new(root.clone(), terms.clone(), origin(1.0));
        for (scale, is_same_piece) in [(1.0001, true), (0.01, false)] {
            let moved = first.moved_to(origin(scale));
            let new = CoupledProx::new(root.clone(), terms.clone(), origin(scale));
            assert_eq!(Arc::ptr_eq(&moved.face, &first.face), is_same_piece);
            assert_eq!((moved.xi, moved.varying), (new.xi, new.varying));
            assert_eq!((moved.gain, moved.tableau), (new.gain, new.tableau));
        }
    }
}
