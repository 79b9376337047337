//! The curvature that a matrix gives one feature, in two forms that do not depend on the working basis's centre.

use nalgebra::DMatrix;

use crate::method::local::PosedUnits;

/// What is left of it once the intercept has taken up the feature's mean.
pub(super) fn centred(units: &PosedUnits, matrix: &DMatrix<f64>, k: usize) -> f64 {
    let intercept = units.features;
    if !units.has_intercept() || k == intercept || matrix[(intercept, intercept)] <= 0.0 {
        return matrix[(k, k)];
    }
    (matrix[(k, k)] - matrix[(k, intercept)].powi(2) / matrix[(intercept, intercept)]).max(0.0)
}

/// What it is with the posed column's centre.
pub(super) fn posed(units: &PosedUnits, matrix: &DMatrix<f64>, k: usize) -> f64 {
    let (offset, last) = (units.offsets[k], matrix.nrows() - 1);
    (matrix[(k, k)] + offset * (2.0 * matrix[(k, last)] + offset * matrix[(last, last)])).max(0.0)
}
