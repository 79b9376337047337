//! Dense linear algebra on the host, for matrices of order d.

use nalgebra::{DMatrix, DVector};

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
    (0..6)
        .map(|tries| least_shift * 10f64.powi(tries))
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
    let mut vector =
        DVector::from_fn(matrix.ncols(), |j, _| ((j + 1) as f64 * std::f64::consts::E).fract() - 0.3);
    let size = matrix.amax();
    let mut norm = 0.0;
    for _ in 0..30 {
        let Some(unit) = vector.try_normalize(0.0).filter(|_| size > 0.0) else { return 0.0 };
        let image = matrix * unit / size;
        norm = image.norm();
        vector = matrix.tr_mul(&image) / size;
    }
    norm * size
}
