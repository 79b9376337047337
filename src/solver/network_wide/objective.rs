//! The whole network's objective, with its derivatives.

use std::borrow::Cow;

use nalgebra::{DMatrix, DVector};

use super::columns::Columns;
use crate::backend::cpu::{SparseSums, row_sums};
use crate::cluster::{Reduction, Share};
use crate::problem::{
    BalancedPoint, Basis, Dataset, FilePoint, Loss, Problem, Regularizer, RowWeights, Rows, Scalings, Term,
    WeightedRows, Whitening,
};
use crate::{Error, Result};

/// The sizes of a column for which f64 can hold the square of a coefficient, a quotient of two of them.
const SIZES: std::ops::RangeInclusive<f64> = 1e-70..=1e70;

/// Σᵢ fᵢ + g, as a function of the balanced coordinates ξ.
pub(crate) struct Objective<'a> {
    pub problem: &'a Problem,
    /// The problem's data, in which the `rounded_constants` are exact.
    pub data: Cow<'a, Dataset>,
    /// The columns that vary only by rounding.
    pub rounded_constants: Vec<usize>,
    pub share: Share,
    pub loss: Loss,
    /// Under logistic loss, the target of the positive class.
    pub positive: Option<f64>,
    pub scalings: Scalings,
    /// The rows in balanced coordinates, if sums go over their non-zeros alone.
    pub(super) sparse_sums: Option<SparseSums>,
}

/// The loss's value and gradient at a point, with the size of their rounding errors.
#[derive(Clone)]
pub(crate) struct ValueAndGradient {
    /// The objective, regularizer included.
    pub value: f64,
    /// The same without it.
    pub losses: f64,
    /// The gradient of the losses and the ridge term.
    pub gradient: DVector<f64>,
    /// The root of the sum of squares of the rows' own gradients.
    pub scatter: DVector<f64>,
    /// The rounding error of each entry of the gradient's sum.
    pub gradient_noise: DVector<f64>,
    /// The typical rounding error of a row's margin, times the root of the row's curvature.
    pub margin_noise: f64,
}

impl<'a> Objective<'a> {
    pub fn new(problem: &'a Problem, share: Share) -> Result<Self> {
        let expected = share.rows().map_or(share.all_rows, <[u32]>::len);
        if problem.data.rows() != expected {
            let found = problem.data.rows();
            return Err(Error::invalid(format!(
                "this rank's share is {expected} rows, but its data has {found}"
            )));
        }
        problem.regularizer.validate()?;
        let (loss, positive) = share.targets.resolve(problem.loss.as_ref(), problem.data.labels())?;
        problem.check_test_data(&share.targets, &loss)?;
        let columns = Columns::measure(problem, &share);
        let (posed, balanced) = (columns.posed(problem), columns.balanced(problem));
        let sizes = balanced.scale.iter().chain(positive.is_none().then_some(&share.targets.size));
        if let Some((j, size)) = sizes.enumerate().find(|(_, size)| **size != 0.0 && !SIZES.contains(size)) {
            let what = match j < balanced.scale.len() {
                true => problem.describe_coefficient(j),
                false => "the target".to_owned(),
            };
            return Err(Error::invalid(format!(
                "{what} has values of size {size:.0e}, too extreme to square; rescale it"
            )));
        }
        let constants = &columns.rounded_constants;
        let rounded_constants: Vec<usize> =
            (0..constants.len()).filter(|&j| constants[j].is_some()).collect();
        let data = match rounded_constants.is_empty() {
            true => Cow::Borrowed(&problem.data),
            false => Cow::Owned(problem.data.with_constant_features(constants)),
        };
        let scalings = Scalings { posed, balanced, target_origin: 0.0 };
        Ok(Self { problem, data, rounded_constants, share, loss, positive, scalings, sparse_sums: None })
    }

    /// Copies the rows' non-zeros, over which alone all later sums go.
    pub fn keep_sparse_rows(&mut self) {
        self.sparse_sums = Some(SparseSums::new(self.rows(&self.scalings.balanced)));
    }

    pub fn drop_sparse_rows(&mut self) {
        self.sparse_sums = None;
    }

    pub fn has_sparse_rows(&self) -> bool {
        self.sparse_sums.is_some()
    }

    /// The non-zeros of this rank's rows, with the intercept's column.
    pub fn entries(&self) -> f64 {
        (self.data.non_zeros() + usize::from(self.problem.intercept) * self.data.rows()) as f64
    }

    pub fn dim(&self) -> usize {
        self.problem.dim()
    }

    pub fn rows<'b>(&'b self, basis: &'b Basis) -> Rows<'b> {
        let (holdings, target_origin) = (&self.share.holdings, self.scalings.target_origin);
        Rows { data: &self.data, holdings, basis, positive: self.positive, target_origin }
    }

    /// The regularizer's term on each balanced coordinate.
    pub fn terms(&self) -> Vec<Term> {
        self.scalings.terms(&self.problem.regularizer, &self.scalings.balanced)
    }

    /// g(ξ).
    pub fn regularizer(&self, xi: &BalancedPoint) -> f64 {
        match &self.problem.regularizer {
            Regularizer::Custom(custom) => {
                custom.value(&self.scalings.to_posed(xi).as_slice()[..self.scalings.penalised()])
            }
            _ => self.terms().iter().zip(&xi.0).map(|(term, &t)| term.value(t)).sum(),
        }
    }

    /// The point as a result has it. Rounding on the way must not take it out of its bounds.
    pub fn to_file(&self, xi: &BalancedPoint) -> FilePoint {
        let FilePoint(mut x) = self.scalings.to_file(xi);
        let term = self.problem.regularizer.term();
        for (j, (scaled, posed)) in self.terms().iter().zip(&self.scalings.posed.scale).enumerate() {
            let (lower, upper) = (term.lower / posed, term.upper / posed);
            x[j] = match xi[j] {
                t if t <= scaled.lower => lower,
                t if t >= scaled.upper => upper,
                _ => x[j].clamp(lower, upper),
            };
        }
        let intercept = x.iter_mut().skip(self.scalings.penalised());
        intercept.for_each(|intercept| *intercept += self.scalings.target_origin);
        FilePoint(x)
    }

    pub fn value(&self, xi: &BalancedPoint) -> f64 {
        self.value_and_gradient(xi).value
    }

    pub fn value_and_gradient(&self, xi: &BalancedPoint) -> ValueAndGradient {
        let sums = match &self.sparse_sums {
            Some(sparse) => sparse.loss_sums(&self.loss, xi.as_slice()),
            None => row_sums::loss_sums(self.rows(&self.scalings.balanced), &self.loss, xi.as_slice()),
        };
        self.sum_over_ranks(xi, sums)
    }

    /// The value and gradient at ξ, and the Hessian of the losses and the ridge term.
    pub fn value_gradient_and_hessian(
        &self,
        xi: &BalancedPoint,
        weights: RowWeights,
    ) -> (ValueAndGradient, DMatrix<f64>) {
        let (sums, hessian) = self.sums_in(&self.scalings.balanced, xi, weights);
        (self.sum_over_ranks(xi, sums), hessian)
    }

    /// That Hessian in the coordinates Rξ of `whitening`.
    pub fn whitened_hessian(
        &self,
        xi: &BalancedPoint,
        weights: RowWeights,
        whitening: Whitening,
    ) -> DMatrix<f64> {
        self.sums_in(&self.scalings.balanced.with_whitening(Some(whitening)), xi, weights).1
    }

    /// This rank's [`row_sums::loss_sums`], and all ranks' Hessian.
    fn sums_in(&self, basis: &Basis, xi: &BalancedPoint, weights: RowWeights) -> (Vec<f64>, DMatrix<f64>) {
        let point = basis.scaled_to_working(xi);
        let rows =
            WeightedRows { rows: self.rows(basis), loss: &self.loss, point: point.as_slice(), weights };
        let (loss_sums, mut hessian) = match &self.sparse_sums {
            Some(sparse) => {
                let weights = sparse.weights(&self.loss, xi.as_slice(), weights);
                let hessian = match &basis.whitening {
                    Some(whitening) => sparse.whitened_hessian(&weights, &whitening.backward),
                    None => sparse.hessian(&weights),
                };
                (sparse.loss_sums(&self.loss, xi.as_slice()), hessian)
            }
            None => row_sums::loss_sums_and_hessian(&rows),
        };
        self.share.cluster.reduce(hessian.as_mut_slice(), Reduction::Sum);
        self.add_ridge(&mut hessian, basis.whitening.as_ref());
        (loss_sums, hessian)
    }

    /// From this rank's [`row_sums::loss_sums`].
    fn sum_over_ranks(&self, xi: &BalancedPoint, mut sums: Vec<f64>) -> ValueAndGradient {
        let d = self.dim();
        self.share.cluster.reduce(&mut sums, Reduction::Sum);
        let (gradient, squares) = (DVector::from_column_slice(&sums[..d]), &sums[d..2 * d]);
        let scatter = DVector::from_column_slice(squares).map(f64::sqrt);
        self.add_regularizer(xi, (sums[2 * d], gradient, sums[2 * d + 1]), scatter, f64::EPSILON)
    }

    /// Adds the regularizer to the sums of the rows' losses, gradients and curvatures, which were taken
    /// in a type with this `epsilon`.
    pub fn add_regularizer(
        &self,
        xi: &BalancedPoint,
        (losses, gradient, curvature): (f64, DVector<f64>, f64),
        scatter: DVector<f64>,
        epsilon: f64,
    ) -> ValueAndGradient {
        let terms = self.terms();
        ValueAndGradient {
            value: losses + self.regularizer(xi),
            losses,
            gradient: DVector::from_fn(xi.len(), |j, _| gradient[j] + 2.0 * terms[j].ridge * xi[j]),
            gradient_noise: (&scatter + gradient.abs()) * epsilon,
            scatter,
            margin_noise: epsilon * xi.norm() * (curvature / self.share.all_rows as f64).sqrt(),
        }
    }

    /// Adds the ridge term's Hessian to one in the coordinates Rξ of `whitening`.
    pub fn add_ridge(&self, hessian: &mut DMatrix<f64>, whitening: Option<&Whitening>) {
        for (j, term) in self.terms().iter().enumerate().filter(|(_, term)| term.ridge > 0.0) {
            match whitening {
                None => hessian[(j, j)] += 2.0 * term.ridge,
                Some(whitening) => {
                    let row = whitening.backward.row(j).transpose();
                    hessian.ger(2.0 * term.ridge, &row, &row, 1.0);
                }
            }
        }
    }

    /// Whether `step` moves no row's margin by more than `limit`. A balanced column has a mean square
    /// of 1, which bounds its entries, so a short step needs no pass over the rows.
    pub fn moves_margins_within(&self, step: &BalancedPoint, limit: f64) -> bool {
        (self.share.all_rows as f64).sqrt() * step.lp_norm(1) <= limit
            || self.margin_changes(step)[0] <= limit
    }

    /// [`row_sums::margin_changes`] over all ranks' rows.
    pub fn margin_changes(&self, step: &BalancedPoint) -> [f64; 3] {
        let mut largest = match &self.sparse_sums {
            Some(sparse) => sparse.margin_changes(&self.loss, step.as_slice()),
            None => row_sums::margin_changes(self.rows(&self.scalings.balanced), &self.loss, step.as_slice()),
        };
        self.share.cluster.reduce(&mut largest, Reduction::Max);
        [largest[0], largest[1], largest[2]]
    }
}
