//! The whole network's objective, with its derivatives.

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, DVector};

use super::columns::Columns;
use super::pass::{MAX, SUM, fold};
use crate::cluster::{Reduction, Share};
use crate::problem::{Basis, Block, Loss, Mixing, Problem, Regularizer, Rows, Term};
use crate::{Error, Result};

/// The sizes of a column for which f64 can hold the square of a coefficient, a quotient of two of them.
const SIZES: std::ops::RangeInclusive<f64> = 1e-70..=1e70;

/// Σᵢ fᵢ + g, as a function of the `balanced` basis's scaled coordinates ξ.
pub(crate) struct Objective<'a> {
    pub problem: &'a Problem,
    pub share: Share,
    pub loss: Loss,
    /// Under logistic loss, the target of the positive class.
    pub positive: Option<f64>,
    /// See [`Columns::posed`] and [`Columns::balanced`].
    pub posed: Basis,
    pub balanced: Basis,
}

/// The loss's value and gradient at a point, with the size of their rounding errors.
pub(crate) struct Slope {
    /// The objective, regularizer included.
    pub value: f64,
    /// The gradient of the losses and the ridge term.
    pub gradient: DVector<f64>,
    /// The root of the sum of squares of the rows' own gradients.
    pub scatter: DVector<f64>,
    /// The rounding error of each entry of the gradient's sum.
    pub gradient_noise: DVector<f64>,
    /// The typical rounding error of a row's margin, times the root of the row's curvature.
    pub margin_noise: f64,
}

/// What stands in for each row's curvature in a Hessian.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Weights {
    /// The loss's second derivative.
    Exact,
    /// [`Loss::cautious_curvature`].
    Cautious,
    /// The cautious curvature, or this if it is larger.
    AtLeast(f64),
    /// The loss's bound on its curvature, or the cautious one if it has none.
    Worst,
}

impl Weights {
    pub fn of(self, loss: &Loss, z: f64, y: f64) -> f64 {
        match self {
            Self::Exact => loss.derivatives(z, y).1,
            Self::Cautious => loss.cautious_curvature(z, y),
            Self::AtLeast(floor) => loss.cautious_curvature(z, y).max(floor),
            Self::Worst => loss.curvature_bound().unwrap_or_else(|| loss.cautious_curvature(z, y)),
        }
    }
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
        let columns = Columns::measure(problem, &share);
        let (posed, balanced) = (columns.posed(problem), columns.balanced(problem));
        let features =
            problem.data.names().iter().map(|name| format!("the column {name:?}")).zip(&balanced.scale);
        let target = positive.is_none().then(|| ("the target".to_owned(), &share.targets.size));
        if let Some((what, size)) =
            features.chain(target).find(|(_, size)| **size != 0.0 && !SIZES.contains(size))
        {
            return Err(Error::invalid(format!(
                "{what} has values of size {size:.0e}, too extreme to square; rescale it"
            )));
        }
        Ok(Self { problem, share, loss, positive, posed, balanced })
    }

    pub fn dim(&self) -> usize {
        self.problem.dim()
    }

    pub fn rows<'b>(&'b self, basis: &'b Basis) -> Rows<'b> {
        Rows { data: &self.problem.data, holdings: &self.share.holdings, basis, positive: self.positive }
    }

    /// The regularizer's term on each scaled coordinate of `basis`.
    pub fn terms(&self, basis: &Basis) -> Vec<Term> {
        let term = self.problem.regularizer.term();
        let penalised =
            basis.scale.iter().zip(&self.posed.scale).map(|(own, posed)| term.in_units_of(own / posed));
        penalised.chain(basis.intercept.then_some(Term::FREE)).collect()
    }

    /// g(ξ).
    pub fn regularizer(&self, xi: &DVector<f64>) -> f64 {
        match &self.problem.regularizer {
            Regularizer::Custom(custom) => {
                let posed = self.posed.file_to_scaled(&self.balanced.scaled_to_file(xi));
                custom.value(&posed.as_slice()[..self.posed.scale.len()])
            }
            _ => self.terms(&self.balanced).iter().zip(xi).map(|(term, &t)| term.value(t)).sum(),
        }
    }

    /// The point in the file's units. Rounding on the way must not take it out of its bounds.
    pub fn to_file(&self, xi: &DVector<f64>) -> DVector<f64> {
        let mut x = self.balanced.scaled_to_file(xi);
        let term = self.problem.regularizer.term();
        for (j, (scaled, posed)) in self.terms(&self.balanced).iter().zip(&self.posed.scale).enumerate() {
            let (lower, upper) = (term.lower / posed, term.upper / posed);
            x[j] = match xi[j] {
                t if t <= scaled.lower => lower,
                t if t >= scaled.upper => upper,
                _ => x[j].clamp(lower, upper),
            };
        }
        x
    }

    /// Sums `width` numbers over all ranks' rows, read in `basis`.
    fn sum(
        &self,
        basis: &Basis,
        width: usize,
        add_block: impl Fn(&mut Block, &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let rows = self.rows(basis);
        let mut total = fold(rows.len(), width, SUM, |slots, block: &mut Block, partial| {
            rows.read(slots, block);
            add_block(block, partial);
        });
        self.share.cluster.reduce(&mut total, Reduction::Sum);
        total
    }

    pub fn value(&self, xi: &DVector<f64>) -> f64 {
        let losses = self.sum(&self.balanced, 1, |block, partial| {
            let rows = block.features.chunks_exact(xi.len()).zip(&block.targets);
            partial[0] += rows.map(|(row, &y)| self.loss.value(dot(row, xi), y)).sum::<f64>();
        });
        losses[0] + self.regularizer(xi)
    }

    pub fn slope(&self, xi: &DVector<f64>) -> Slope {
        let d = self.dim();
        let sums = self.sum(&self.balanced, 2 * d + 2, |block, partial| {
            let (gradient, rest) = partial.split_at_mut(d);
            let (squares, scalars) = rest.split_at_mut(d);
            for (row, &y) in block.features.chunks_exact(d).zip(&block.targets) {
                let z = dot(row, xi);
                let (slope, curvature) = self.loss.derivatives(z, y);
                for ((sum, square), a) in gradient.iter_mut().zip(&mut *squares).zip(row) {
                    *sum += slope * a;
                    *square += (slope * a).powi(2);
                }
                scalars[0] += self.loss.value(z, y);
                scalars[1] += curvature;
            }
        });
        let terms = self.terms(&self.balanced);
        let ridge = |j: usize| 2.0 * terms[j].ridge * xi[j];
        Slope {
            value: sums[2 * d] + self.regularizer(xi),
            gradient: DVector::from_fn(d, |j, _| sums[j] + ridge(j)),
            scatter: DVector::from_fn(d, |j, _| sums[d + j].sqrt()),
            gradient_noise: DVector::from_fn(d, |j, _| f64::EPSILON * (sums[d + j].sqrt() + sums[j].abs())),
            margin_noise: f64::EPSILON * xi.norm() * (sums[2 * d + 1] / self.share.all_rows as f64).sqrt(),
        }
    }

    /// The Hessian of the losses and the ridge term at ξ, in the coordinates Rξ of `mixing`.
    pub fn hessian(&self, xi: &DVector<f64>, weights: Weights, mixing: Option<Mixing>) -> DMatrix<f64> {
        let d = self.dim();
        let basis = self.balanced.with_mixing(mixing);
        let point = basis.scaled_to_working(xi);
        let sums = self.sum(&basis, d * d, |block, partial| {
            if !self.loss.is_quadratic() {
                weigh(block, &point, |z, y| weights.of(&self.loss, z, y));
            }
            let count = block.targets.len();
            let columns = DMatrixView::from_slice(&block.features, d, count);
            DMatrixViewMut::from_slice(partial, d, d).gemm(1.0, &columns, &columns.transpose(), 1.0);
        });
        let mut hessian = DMatrix::from_vec(d, d, sums);
        for (j, term) in self.terms(&self.balanced).iter().enumerate().filter(|(_, term)| term.ridge > 0.0) {
            match &basis.mixing {
                None => hessian[(j, j)] += 2.0 * term.ridge,
                Some(mixing) => {
                    let row = mixing.backward.row(j).transpose();
                    hessian.ger(2.0 * term.ridge, &row, &row, 1.0);
                }
            }
        }
        hessian
    }

    /// How far a step moves any row's margin, and how clearly it moves one in a direction in which
    /// the row's loss will in the end rise: as a fraction of the terms that make up the change.
    pub fn margin_changes(&self, step: &DVector<f64>) -> (f64, f64) {
        let rows = self.rows(&self.balanced);
        let mut largest = fold(rows.len(), 2, MAX, |slots, block: &mut Block, partial| {
            rows.read(slots, block);
            for (row, &y) in block.features.chunks_exact(step.len()).zip(&block.targets) {
                let change = dot(row, step);
                partial[0] = partial[0].max(change.abs());
                let rises = change != 0.0 && !self.loss.falls_for_ever(change, y);
                let terms = || row.iter().zip(step).map(|(a, s)| (a * s).abs()).sum::<f64>();
                partial[1] = partial[1].max(if rises { change.abs() / terms() } else { 0.0 });
            }
        });
        self.share.cluster.reduce(&mut largest, Reduction::Max);
        (largest[0], largest[1])
    }
}

fn dot(row: &[f64], point: &DVector<f64>) -> f64 {
    row.iter().zip(point.as_slice()).map(|(a, x)| a * x).sum()
}

/// Scales each row by the root of its weight at `point`, so that their Gram matrix is a Hessian.
pub(crate) fn weigh(block: &mut Block, point: &DVector<f64>, weight: impl Fn(f64, f64) -> f64) {
    for (row, &y) in block.features.chunks_exact_mut(point.len()).zip(&block.targets) {
        let root = weight(dot(row, point), y).sqrt();
        row.iter_mut().for_each(|a| *a *= root);
    }
}
