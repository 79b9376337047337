//! Dense linear algebra on the host, for matrices of order d.
//!
//! faer runs on one thread, so that the bits of a result do not depend on the number of threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_inverse;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{MatMut, MatRef, Par};
use nalgebra::{DMatrix, DVector};

/// A factorisation that fails is tried again with a shift this many times larger.
const SHIFT_GROWTH: f64 = 10.0;
/// The number of shifts to try before giving up.
const SHIFT_ATTEMPTS: i32 = 6;
/// Up to this many columns, a QR factorization gains nothing from working in blocks.
const UNBLOCKED_QR: usize = 128;
/// Enough for the spectral norm to a few percent.
const POWER_ITERATIONS: usize = 30;
/// Power iteration starts from entries in (0, 1) less this: of both signs, and with a mean that is not zero.
const START_OFFSET: f64 = 0.3;

/// The entries in one triangle of a matrix of order `n`. Packed by rows, row `n` starts there.
#[inline(always)]
pub(crate) const fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

/// The lower triangle, row by row.
pub(crate) fn pack(matrix: &DMatrix<f64>) -> impl Iterator<Item = f64> {
    (0..matrix.nrows()).flat_map(move |i| (0..=i).map(move |j| matrix[(i, j)]))
}

/// The symmetric matrix of order `n` that [`pack`] has made these `entries` of.
pub(crate) fn unpack(n: usize, entries: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(n, n, |i, j| entries[triangle(i.max(j)) + i.min(j)])
}

/// The upper Cholesky factor, from the lower triangle of a positive definite matrix.
pub(crate) fn cholesky(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    matrix = lower_cholesky(matrix)?;
    matrix.fill_upper_triangle(0.0, 1);
    matrix.transpose_mut();
    Some(matrix)
}

/// The lower factor in that triangle's place. What is above the diagonal means nothing.
pub(crate) fn lower_cholesky(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (d, blocking) = (matrix.nrows(), Default::default());
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(d, Par::Seq, blocking));
    let lower = MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), d, d);
    cholesky_in_place(lower, Default::default(), Par::Seq, MemStack::new(&mut scratch), blocking).ok()?;
    Some(matrix)
}

/// Solves in place with a result of [`lower_cholesky`].
pub(crate) fn solve_with_lower(factor: &DMatrix<f64>, right: &mut [f64]) {
    let d = right.len();
    let lower = MatRef::from_column_major_slice(factor.as_slice(), d, d);
    let mut right = MatMut::from_column_major_slice_mut(right, d, 1);
    solve_lower_triangular_in_place(lower, right.as_mut(), Par::Seq);
    solve_upper_triangular_in_place(lower.transpose(), right, Par::Seq);
}

/// The upper Cholesky factor of a matrix of about unit diagonal, plus the first of `least_shift`
/// and its multiples that works.
pub(crate) fn shifted_cholesky(matrix: DMatrix<f64>, least_shift: f64) -> Option<(DMatrix<f64>, f64)> {
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let d = matrix.nrows();
    (0..SHIFT_ATTEMPTS)
        .map(|attempt| least_shift * SHIFT_GROWTH.powi(attempt))
        .find_map(|shift| Some((cholesky(&matrix + DMatrix::from_diagonal_element(d, d, shift))?, shift)))
}

/// The thin QR factors of a matrix with no more columns than rows.
pub(crate) fn thin_qr(matrix: DMatrix<f64>) -> (DMatrix<f64>, DMatrix<f64>) {
    let (rows, columns) = matrix.shape();
    if columns <= UNBLOCKED_QR {
        return matrix.qr().unpack();
    }
    let factors = MatRef::from_column_major_slice(matrix.as_slice(), rows, columns).qr();
    let (q, r) = (factors.compute_thin_Q(), factors.thin_R());
    (DMatrix::from_fn(rows, columns, |i, j| q[(i, j)]), DMatrix::from_fn(columns, columns, |i, j| r[(i, j)]))
}

/// The singular values of a square matrix and its right singular vectors, as columns, unless they are not found.
pub(crate) fn right_singular_vectors(matrix: &DMatrix<f64>) -> Option<(Vec<f64>, DMatrix<f64>)> {
    let d = matrix.nrows();
    let factors = MatRef::from_column_major_slice(matrix.as_slice(), d, d).thin_svd().ok()?;
    let values = factors.S().column_vector().iter().copied().collect();
    Some((values, DMatrix::from_fn(d, d, |i, j| factors.V()[(i, j)])))
}

/// The inverse of an upper triangular matrix. A zero on the diagonal gives entries that are not finite.
pub(crate) fn invert_upper_triangular(upper: &DMatrix<f64>) -> DMatrix<f64> {
    let d = upper.nrows();
    let mut inverse = DMatrix::zeros(d, d);
    triangular_inverse::invert_upper_triangular(
        MatMut::from_column_major_slice_mut(inverse.as_mut_slice(), d, d),
        MatRef::from_column_major_slice(upper.as_slice(), d, d),
        Par::Seq,
    );
    inverse
}

/// The largest singular value to a few percent, by power iteration.
pub(crate) fn spectral_norm(matrix: &DMatrix<f64>) -> f64 {
    // An irregular start is orthogonal to nothing that data produces.
    let mut vector = DVector::from_fn(matrix.ncols(), |j, _| {
        ((j + 1) as f64 * std::f64::consts::E).fract() - START_OFFSET
    });
    let size = matrix.amax();
    let mut norm = 0.0;
    for _ in 0..POWER_ITERATIONS {
        let Some(unit) = vector.try_normalize(0.0).filter(|_| size > 0.0) else { return 0.0 };
        let image = matrix * unit / size;
        norm = image.norm();
        vector = matrix.tr_mul(&image) / size;
    }
    norm * size
}
