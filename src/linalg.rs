//! Dense linear algebra on the host, for matrices of order d.

use nalgebra::{DMatrix, DVector};

/// A factorisation that fails is tried again with a shift this many times larger.
const SHIFT_GROWTH: f64 = 10.0;
/// The number of shifts to try before giving up.
const SHIFT_ATTEMPTS: i32 = 6;
/// Enough for the spectral norm to a few percent.
const POWER_ITERATIONS: usize = 30;
/// Power iteration starts from entries in (0, 1) less this: of both signs, and with a mean that is not zero.
const START_OFFSET: f64 = 0.3;

/// The entries in one triangle of a matrix of order `n`. Packed by rows, row `n` starts there.
#[inline(always)]
pub(crate) const fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

/// The upper Cholesky factor, by halves so that most of the work is matrix products.
pub(crate) fn cholesky(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let d = matrix.nrows();
    if d <= 256 {
        return Some(matrix.cholesky()?.unpack().transpose());
    }
    let (top, bottom) = (d / 2, d - d / 2);
    let first = cholesky(matrix.view((0, 0), (top, top)).into_owned())?;
    let mut across = matrix.view((0, top), (top, bottom)).into_owned();
    first.transpose().solve_lower_triangular_unchecked_mut(&mut across);
    let last = cholesky(matrix.view((top, top), (bottom, bottom)) - across.transpose() * &across)?;
    matrix.fill(0.0);
    matrix.view_mut((0, 0), (top, top)).copy_from(&first);
    matrix.view_mut((0, top), (top, bottom)).copy_from(&across);
    matrix.view_mut((top, top), (bottom, bottom)).copy_from(&last);
    Some(matrix)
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

/// The inverse of an upper triangular matrix, by halves so that most of the work is matrix products.
pub(crate) fn invert_upper_triangular(upper: &DMatrix<f64>) -> DMatrix<f64> {
    let d = upper.nrows();
    if d <= 64 {
        return upper.solve_upper_triangular_unchecked(&DMatrix::identity(d, d));
    }
    let (top, bottom) = (d / 2, d - d / 2);
    let first = invert_upper_triangular(&upper.view((0, 0), (top, top)).into_owned());
    let last = invert_upper_triangular(&upper.view((top, top), (bottom, bottom)).into_owned());
    let mut inverse = DMatrix::zeros(d, d);
    inverse
        .view_mut((0, top), (top, bottom))
        .copy_from(&-(&first * upper.view((0, top), (top, bottom)) * &last));
    inverse.view_mut((0, 0), (top, top)).copy_from(&first);
    inverse.view_mut((top, top), (bottom, bottom)).copy_from(&last);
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
