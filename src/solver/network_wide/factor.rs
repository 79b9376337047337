//! A triangular factor of the network's Hessian that stays accurate however ill-conditioned it is.
//!
//! Forming AᵀA squares the condition number, so one Cholesky factorization cannot tell a singular
//! value of 1e-8 from zero. Whitening the rows by that first factor and summing again can, down to
//! about 1e-12. This is shifted CholeskyQR2, and unlike a QR of the rows it needs only sums.

use nalgebra::{DMatrix, DVector};

use super::objective::{Objective, ValueAndGradient};
use crate::linalg::{
    invert_upper_triangular, right_singular_vectors, shifted_cholesky, spectral_norm, thin_qr,
};
use crate::problem::{BalancedPoint, RowWeights, Scalings, Whitening};

/// Added to the unit diagonal so that rounding cannot make a singular matrix indefinite.
const SHIFT: f64 = 1e-13;
/// Below this condition number one pass leaves eight digits in the smallest eigenvalue.
const WELL_CONDITIONED: f64 = 1e6;
/// The curvature, relative to the diagonal, that the penalty gives a direction that has none.
const FLAT_CURVATURE: f64 = 1e-3;
/// Of the entries of a factor with unit columns: one that may be only rounding error, and a diagonal one that is not.
const ONLY_ROUNDING: f64 = 1e-11;
const CLEARLY_INDEPENDENT: f64 = 1e-8;

/// H = RᵀR in the balanced basis, with R upper triangular.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    /// R with the `scale` of each column divided out, and zero rows for the `dependent` columns.
    unit: DMatrix<f64>,
    /// The roots of H's diagonal.
    scale: DVector<f64>,
    /// The columns that are combinations of earlier ones, to rounding error.
    pub dependent: Vec<usize>,
    /// The network-wide sums of a d × d matrix that it took.
    pub passes: u64,
}

impl Factor {
    /// The value and gradient at ξ, and the factor unless the Hessian there is not finite.
    pub fn with_gradient(
        objective: &Objective<'_>,
        xi: &BalancedPoint,
        weights: RowWeights,
    ) -> (ValueAndGradient, Option<Self>) {
        let (evaluated, hessian) = objective.value_gradient_and_hessian(xi, weights);
        (evaluated, Self::of(objective, hessian, xi, weights))
    }

    fn of(
        objective: &Objective<'_>,
        mut hessian: DMatrix<f64>,
        xi: &BalancedPoint,
        weights: RowWeights,
    ) -> Option<Self> {
        let d = hessian.nrows();
        let scale = scales(objective, &hessian.diagonal());
        hessian = DMatrix::from_fn(d, d, |i, j| hessian[(i, j)] / scale[i] / scale[j]);

        let (unit, first_shift) = shifted_cholesky(hessian, SHIFT)?;
        let first = Self { unit, scale, dependent: Vec::new(), passes: 1 };
        if invert_upper_triangular(&first.unit).norm_squared() < WELL_CONDITIONED {
            return Some(first);
        }
        let whitened = objective.whitened_hessian(xi, weights, first.whitening(0.0));
        let (second, shift) = shifted_cholesky(whitened, SHIFT)?;
        let mut unit = second * first.unit;
        // A direction without curvature is left with only what the two shifts gave it.
        let flat = 0.1 / (first_shift * shift).sqrt();
        let dependent = remove_dependent_rows(&mut unit, flat);
        Some(Self { unit, scale: first.scale, dependent, passes: 2 })
    }

    /// The factor of a Hessian that was summed in the coordinates of `to_working`, in a type with this
    /// `epsilon`. Rows that the penalty has whitened need no second pass. But f32 cannot tell which
    /// columns are dependent, so those of the run's `first` factor are taken to be.
    pub fn from_working(
        objective: &Objective<'_>,
        mut hessian: DMatrix<f64>,
        to_working: &Whitening,
        first: &Self,
        epsilon: f64,
    ) -> Option<Self> {
        let Whitening { forward, backward } = to_working;
        let diagonal = (&hessian * forward).component_mul(forward).row_sum_tr();
        let scale = scales(objective, &diagonal.map(|entry| entry.max(0.0)));
        // The penalty gives them this much curvature, so with it the matrix is well-conditioned.
        for &j in &first.dependent {
            let row = backward.row(j).transpose() * scale[j];
            hessian.ger(FLAT_CURVATURE, &row, &row, 1.0);
        }
        let (d, roots) = (scale.len(), hessian.diagonal().map(f64::sqrt));
        let normalised = DMatrix::from_fn(d, d, |i, j| hessian[(i, j)] / roots[i] / roots[j]);
        let (root, _) = shifted_cholesky(normalised, SHIFT.max(epsilon))?;
        let mut unit = root * DMatrix::from_fn(d, d, |i, j| roots[i] * forward[(i, j)] / scale[j]);
        // Under the scalar penalty, centring the columns is a change that is not triangular.
        if *forward != forward.upper_triangle() {
            unit = unit.qr().unpack_r();
        }
        first.dependent.iter().for_each(|&j| unit.row_mut(j).fill(0.0));
        Some(Self { unit, scale, dependent: first.dependent.clone(), passes: 1 })
    }

    /// Hξ, and the size of the terms that each of its entries is the sum of.
    pub fn product(&self, xi: &BalancedPoint) -> (DVector<f64>, DVector<f64>) {
        let (scaled, sizes) = (xi.component_mul(&self.scale), self.unit.abs());
        let product = self.unit.tr_mul(&(&self.unit * &scaled));
        (
            product.component_mul(&self.scale),
            sizes.tr_mul(&(&sizes * scaled.abs())).component_mul(&self.scale),
        )
    }

    /// R without its scale, and with `curvature` for the directions that have none.
    pub fn unit(&self, curvature: f64) -> DMatrix<f64> {
        let mut unit = self.unit.clone();
        self.dependent.iter().for_each(|&j| unit[(j, j)] = curvature.sqrt());
        unit
    }

    /// R.
    pub fn root(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.scale.len(), self.scale.len(), |i, j| self.unit[(i, j)] * self.scale[j])
    }

    pub fn scale(&self) -> &DVector<f64> {
        &self.scale
    }

    /// R and its inverse, with this relative curvature for the directions that have none.
    pub fn whitening(&self, curvature: f64) -> Whitening {
        self.scaled(self.unit(curvature), 1.0)
    }

    /// The factor of P = H/`agents`, with H's diagonal raised to `least_diagonal`, and its other directions
    /// [to match](raised_in_weak_directions). If H's condition number is then beyond 1/`floor`, that multiple
    /// of its diagonal is added too.
    pub fn penalty(&self, agents: usize, floor: f64, least_diagonal: &DVector<f64>) -> Whitening {
        let wanted = least_diagonal.zip_map(&self.scale, |wanted, root| wanted / (root * root));
        let mut unit = self.unit(FLAT_CURVATURE);
        unit = raised_in_weak_directions(&unit, &wanted).unwrap_or(unit);
        let floored = floor > 0.0 && floor * spectral_norm(&invert_upper_triangular(&unit)).powi(2) > 1.0;
        let least = if floored { floor } else { 0.0 };
        let added = DVector::from_fn(wanted.len(), |j, _| match wanted[j] {
            0.0 => least,
            wanted => (wanted - unit.column(j).norm_squared()).max(least),
        });
        if added.amax() > 0.0 {
            let raised = shifted_cholesky(unit.transpose() * &unit + DMatrix::from_diagonal(&added), SHIFT);
            unit = raised.map_or(unit, |(factor, _)| factor);
        }
        self.scaled(unit, (agents as f64).sqrt().recip())
    }

    /// The condition number of H with its diagonal scaled to 1. It is infinite if columns are dependent.
    pub fn scaled_condition(&self) -> f64 {
        match self.dependent.is_empty() {
            true => (spectral_norm(&self.unit) * spectral_norm(&invert_upper_triangular(&self.unit))).powi(2),
            false => f64::INFINITY,
        }
    }

    /// H's least eigenvalue that is not zero, and its largest, in the posed basis.
    pub fn posed_extremes(&self, Scalings { posed, balanced, .. }: &Scalings) -> (f64, f64) {
        let Whitening { mut forward, mut backward } = self.whitening(1.0);
        for &j in &self.dependent {
            forward.row_mut(j).fill(0.0);
            backward.column_mut(j).fill(0.0);
        }
        let largest = spectral_norm(&(forward * posed.change_to(balanced))).powi(2);
        let least = spectral_norm(&(balanced.change_to(posed) * backward)).powi(-2);
        // Data that is all zero has no scale, and any will do.
        if largest > 0.0 { (least, largest) } else { (1.0, 1.0) }
    }

    fn scaled(&self, unit: DMatrix<f64>, factor: f64) -> Whitening {
        let (mut backward, mut forward) = (invert_upper_triangular(&unit), unit);
        for (j, scale) in self.scale.iter().enumerate() {
            forward.column_mut(j).scale_mut(scale * factor);
            backward.row_mut(j).unscale_mut(scale * factor);
        }
        Whitening { forward, backward }
    }
}

/// Finds the columns whose own in the factor's inverse are longer than `flat`, and sets their rows to zero.
///
/// Such a row's direction is only rounding error, but a later column may lie along it by chance. The intercept does,
/// when centred indicators sum to a tiny constant. That part of the column is given back to it, and it is judged again.
fn remove_dependent_rows(unit: &mut DMatrix<f64>, flat: f64) -> Vec<usize> {
    let (d, inverse) = (unit.nrows(), invert_upper_triangular(unit));
    let mut dependent: Vec<usize> = Vec::new();
    for j in (0..d).filter(|&j| inverse.column(j).norm() > flat) {
        if unit[(j, j)] > CLEARLY_INDEPENDENT
            && !dependent.is_empty()
            && inverse_column(unit, j).norm() <= flat
        {
            continue;
        }
        dependent.push(j);
        let mut row = unit.row(j).clone_owned();
        unit.row_mut(j).fill(0.0);
        for k in j + 1..d {
            if row[k].abs() > ONLY_ROUNDING {
                // A Givens rotation moves the entry into row k.
                let length = unit[(k, k)].hypot(row[k]);
                let (cosine, sine) = (unit[(k, k)] / length, row[k] / length);
                for l in k..d {
                    (unit[(k, l)], row[l]) =
                        (cosine * unit[(k, l)] + sine * row[l], cosine * row[l] - sine * unit[(k, l)]);
                }
            }
        }
    }
    dependent
}

/// Column j of the inverse of an upper triangular matrix without its rows of zeros and their columns.
fn inverse_column(upper: &DMatrix<f64>, j: usize) -> DVector<f64> {
    let mut column = DVector::from_fn(j + 1, |i, _| f64::from(i == j));
    for i in (0..=j).rev() {
        let entry = if upper[(i, i)] == 0.0 { 0.0 } else { column[i] / upper[(i, i)] };
        column[i] = entry;
        column.rows_mut(0, i).axpy(-entry, &upper.column(i).rows(0, i), 1.0);
    }
    column
}

/// The `unit` factor with more curvature wherever a box is narrow, unless it is nowhere.
///
/// The agents' gradients along a direction of curvature λ differ in proportion to √λ, and their duals have to balance
/// that in steps of the box's width. So if a coordinate, whose curvature is 1, needs the `wanted` one, that direction
/// needs `wanted`·√λ. For nearly equal columns that is far more than λ.
fn raised_in_weak_directions(unit: &DMatrix<f64>, wanted: &DVector<f64>) -> Option<DMatrix<f64>> {
    // The intercept comes last, and wants nothing.
    let bounded = wanted.iter().take_while(|wanted| wanted.is_normal()).count();
    // In these units the rule is max(σ², σ) for each singular value.
    let root = DMatrix::from_fn(bounded, bounded, |i, j| unit[(i, j)] / wanted[j]);
    if bounded == 0 || spectral_norm(&invert_upper_triangular(&root)) <= 1.0 {
        return None;
    }
    let (values, directions) = right_singular_vectors(&root)?;
    let mut stacked = unit.clone().resize_vertically(unit.nrows() + bounded, 0.0);
    for (k, &value) in values.iter().enumerate().filter(|(_, value)| **value < 1.0) {
        let lacking = (value - value * value).sqrt();
        (0..bounded).for_each(|j| stacked[(unit.nrows() + k, j)] = lacking * directions[(j, k)] * wanted[j]);
    }
    Some(thin_qr(stacked).1)
}

/// The roots of a Hessian's diagonal. A column of zeros gets the scale that any other would have had.
fn scales(objective: &Objective<'_>, diagonal: &DVector<f64>) -> DVector<f64> {
    let roots = diagonal.map(f64::sqrt);
    let mean = Some(roots.mean()).filter(|&mean| mean > 0.0).unwrap_or(1.0);
    let typical = mean.min((objective.share.all_rows as f64).sqrt());
    roots.map(|root| if root == 0.0 { typical } else { root })
}
