//! A basis for the coefficients: how the columns are centred and scaled, and then perhaps whitened.
//!
//! A point's *scaled* coordinates are those of the centred and scaled columns, in which a built-in
//! regularizer is separable. `coordinates.rs` names the bases that a run uses.

use nalgebra::{DMatrix, DMatrixViewMut, DVector};
use rayon::prelude::*;

/// The change of variables y = Rξ under which the curvature penalty's matrix RᵀR is the identity.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Whitening {
    /// R, with y = Rξ. It is upper triangular.
    pub forward: DMatrix<f64>,
    /// R⁻¹.
    pub backward: DMatrix<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Basis {
    /// Subtracted from each feature. All zero without an intercept, which has to absorb it.
    pub centre: Vec<f64>,
    /// What each centred feature is divided by.
    pub scale: Vec<f64>,
    pub intercept: bool,
    /// The entry of the intercept's column. Only the diagonal penalty makes it other than 1.
    pub constant: f64,
    pub whitening: Option<Whitening>,
}

impl Basis {
    /// The file's own basis.
    pub fn identity(features: usize, intercept: bool) -> Self {
        let (centre, scale) = (vec![0.0; features], vec![1.0; features]);
        Self { centre, scale, intercept, constant: 1.0, whitening: None }
    }

    /// d, the length of an iterate.
    pub fn dim(&self) -> usize {
        self.scale.len() + usize::from(self.intercept)
    }

    pub fn with_whitening(&self, whitening: Option<Whitening>) -> Self {
        Self { centre: self.centre.clone(), scale: self.scale.clone(), whitening, ..*self }
    }

    /// The basis whose coordinates are this one's times `factors`. This one must have no whitening.
    pub fn stretched(&self, factors: &DVector<f64>) -> Self {
        let scale = self.scale.iter().zip(factors).map(|(scale, factor)| scale * factor).collect();
        let constant = factors.get(self.scale.len()).map_or(self.constant, |factor| self.constant / factor);
        Self { centre: self.centre.clone(), scale, intercept: self.intercept, constant, whitening: None }
    }

    /// What centring takes from each of a row's d scaled entries, or nothing if no column is centred.
    pub fn offsets(&self) -> Vec<f64> {
        if self.centre.iter().all(|&centre| centre == 0.0) {
            return Vec::new();
        }
        self.centre.iter().zip(&self.scale).map(|(centre, scale)| centre / scale).chain([0.0]).collect()
    }

    /// Writes a file's row in scaled coordinates.
    pub fn scale_row(&self, row: &[f64], scaled: &mut [f64]) {
        for (((out, value), centre), scale) in scaled.iter_mut().zip(row).zip(&self.centre).zip(&self.scale) {
            *out = (value - centre) / scale;
        }
        if self.intercept {
            scaled[row.len()] = self.constant;
        }
    }

    /// The same without the division by the scales.
    #[inline]
    pub fn centre_row(&self, row: &[f64], centred: &mut [f64]) {
        centred
            .iter_mut()
            .zip(row)
            .zip(&self.centre)
            .for_each(|((out, value), centre)| *out = value - centre);
        if self.intercept {
            centred[row.len()] = self.constant;
        }
    }

    pub fn scaled_to_working(&self, xi: &DVector<f64>) -> DVector<f64> {
        self.whitening.as_ref().map_or_else(|| xi.clone(), |whitening| &whitening.forward * xi)
    }

    /// Turns scaled coordinates into the file's, in place.
    pub fn unscale(&self, point: &mut [f64]) {
        let mut absorbed = 0.0;
        for ((value, centre), scale) in point.iter_mut().zip(&self.centre).zip(&self.scale) {
            *value /= scale;
            absorbed += centre * *value;
        }
        if self.intercept {
            point[self.scale.len()] = point[self.scale.len()] * self.constant - absorbed;
        }
    }

    /// A point's scaled coordinates in `other`. Zeros stay exact.
    pub fn convert(&self, xi: &DVector<f64>, other: &Self) -> DVector<f64> {
        let mut converted = xi.clone();
        self.convert_each(converted.as_mut_slice(), other);
        converted
    }

    /// The same in place, for points that lie one after another.
    pub fn convert_each(&self, points: &mut [f64], other: &Self) {
        let of_feature =
            |j: usize| (other.scale[j] / self.scale[j], (other.centre[j] - self.centre[j]) / self.scale[j]);
        let changes: Vec<(f64, f64)> = (0..self.scale.len()).map(of_feature).collect();
        for point in points.chunks_exact_mut(self.dim()) {
            let (slopes, intercept) = point.split_at_mut(changes.len());
            if let [intercept] = intercept {
                let shifted: f64 = slopes.iter().zip(&changes).map(|(slope, (_, shift))| shift * slope).sum();
                *intercept = (*intercept * self.constant + shifted) / other.constant;
            }
            slopes.iter_mut().zip(&changes).for_each(|(slope, (factor, _))| *slope *= factor);
        }
    }

    /// The transpose of [`convert`](Self::convert), which brings a gradient back from `other`.
    pub fn convert_gradient(&self, gradient: &DVector<f64>, other: &Self) -> DVector<f64> {
        let of_intercept = gradient.get(self.scale.len()).map_or(0.0, |slope| slope / other.constant);
        DVector::from_fn(self.dim(), |j, _| match self.scale.get(j) {
            Some(scale) => {
                (gradient[j] * other.scale[j] + of_intercept * (other.centre[j] - self.centre[j])) / scale
            }
            None => of_intercept * self.constant,
        })
    }

    /// The matrix that takes this basis's scaled coordinates to `other`'s. Both must have a constant of 1.
    pub fn change_to(&self, other: &Self) -> DMatrix<f64> {
        let mut change = DMatrix::identity(self.dim(), self.dim());
        for (j, scale) in self.scale.iter().enumerate() {
            change[(j, j)] = other.scale[j] / scale;
            if self.intercept {
                change[(self.scale.len(), j)] = (other.centre[j] - self.centre[j]) / scale;
            }
        }
        change
    }
}

/// Multiplies each of the vectors, which lie one after another, by `matrix`.
pub(crate) fn multiply_each(matrix: &DMatrix<f64>, vectors: &mut [f64]) {
    const VECTORS_AT_ONCE: usize = 512;
    let d = matrix.nrows();
    vectors.par_chunks_mut(VECTORS_AT_ONCE * d).for_each(|chunk| {
        let count = chunk.len() / d;
        let mut columns = DMatrixViewMut::from_slice(chunk, d, count);
        let product = matrix * &columns;
        columns.copy_from(&product);
    });
}
