//! One agent's fᵢ on sparse rows.

use nalgebra::{DMatrix, DVector, DVectorView};

use super::subspace::Subspace;
use crate::krylov::{add_scaled, conjugate_gradients};
use crate::linalg::{lower_cholesky, solve_with_lower, spectral_norm};
use crate::network::schedule::AgentDraws;
use crate::problem::{Loss, Rows, SparseRows, Whitening};

/// Past this condition number of the penalty, a factor in the rows' own coordinates would lose too many digits.
const WORST_FACTORED_PENALTY: f64 = 1e8;

/// Without a whitening, an agent with this many rows factors a Hessian up to this order. Conjugate gradients need about
/// a step for each row at most.
pub(crate) fn largest_factor(rows: f64) -> f64 {
    const LARGEST_ORDER: f64 = 512.0;
    const COLUMNS_A_ROW: f64 = 4.0;
    LARGEST_ORDER.min(COLUMNS_A_ROW * rows)
}

/// What all agents share.
pub(super) struct Shared {
    loss: Loss,
    /// Those of the basis.
    offsets: Vec<f64>,
    /// What a program's ridge term adds to each Hessian's diagonal, if anything. It is the same for all features.
    ridge: Vec<f64>,
    whitening: Option<Whitening>,
    /// P = RᵀR, if there is a whitening under which Hessians are factored.
    penalty: Option<DMatrix<f64>>,
}

impl Shared {
    pub fn new(rows: Rows<'_>, loss: &Loss, ridge: &[f64], solves: bool) -> Self {
        let whitening = rows.basis.whitening.clone();
        let suits_factors = |both: &&Whitening| {
            solves
                && (spectral_norm(&both.forward) * spectral_norm(&both.backward)).powi(2)
                    <= WORST_FACTORED_PENALTY
        };
        let penalty =
            whitening.as_ref().filter(suits_factors).map(|both| both.forward.transpose() * &both.forward);
        Self { loss: loss.clone(), offsets: rows.basis.offsets(), ridge: ridge.to_vec(), whitening, penalty }
    }
}

/// How working coordinates relate to those of an agent's rows.
enum Coordinates {
    /// The rows are in scaled coordinates, and vectors are whitened in their stead.
    Whitened,
    Within(Subspace),
}

pub(super) struct Agent {
    rows: SparseRows,
    coordinates: Coordinates,
    /// The system that [`solve`](Self::solve) solves: the rows' curvatures, the shift, and perhaps its factor.
    curvatures: Vec<f64>,
    shift: f64,
    factor: Option<DMatrix<f64>>,
}

fn times(matrix: &DMatrix<f64>, v: &[f64]) -> DVector<f64> {
    matrix * DVectorView::from_slice(v, v.len())
}

fn transpose_times(matrix: &DMatrix<f64>, v: &[f64]) -> DVector<f64> {
    matrix.tr_mul(&DVectorView::from_slice(v, v.len()))
}

impl Agent {
    pub fn read(rows: Rows<'_>, agent: usize) -> Self {
        let mut own = SparseRows::read(rows, rows.slots_of(agent));
        let coordinates = match rows.basis.whitening {
            Some(_) => Coordinates::Whitened,
            None => Coordinates::Within(Subspace::of(&mut own)),
        };
        Self { rows: own, coordinates, curvatures: Vec::new(), shift: f64::NAN, factor: None }
    }

    /// Replaces x by ∇fᵢ(x). With a `shift`, it also readies solves with ∇²fᵢ(x) + shift·I.
    pub fn gradient(&mut self, shared: &Shared, x: &mut [f64], shift: Option<f64>) {
        let mut curvatures = shift.map(|_| Vec::with_capacity(self.rows.len()));
        self.sum_rows(shared, 0..self.rows.len(), x, |row, margin| {
            let (slope, curvature) = shared.loss.derivatives(margin, self.rows.targets[row]);
            // A convex loss goes below zero only by rounding.
            curvatures.iter_mut().for_each(|all| all.push(if curvature < 0.0 { 0.0 } else { curvature }));
            slope
        });
        if let Some((curvatures, shift)) = curvatures.zip(shift)
            && (shift != self.shift || !shared.loss.is_quadratic())
        {
            (self.curvatures, self.shift) = (curvatures, shift);
            self.factor = self.factorize(shared);
        }
    }

    /// Replaces x by the gradient of the `batch` rows that it draws, times n/`batch`.
    pub fn batch_gradient(&self, shared: &Shared, x: &mut [f64], batch: u32, draws: AgentDraws) {
        let count = self.rows.len();
        let drawn = (0..batch as usize).take_while(|_| count > 0).map(|number| draws.below(number, count));
        let scale = count as f64 / f64::from(batch);
        self.sum_rows(shared, drawn, x, |row, margin| {
            scale * shared.loss.derivatives(margin, self.rows.targets[row]).0
        });
    }

    /// [`SparseRows::sum_rows`] in working coordinates, in place.
    fn sum_rows(
        &self,
        shared: &Shared,
        rows: impl Iterator<Item = usize>,
        v: &mut [f64],
        factor: impl FnMut(usize, f64) -> f64,
    ) {
        let mut sum = vec![0.0; self.rows.width];
        if let Coordinates::Within(subspace) = &self.coordinates {
            self.rows.sum_rows(rows, &subspace.restrict(v, &shared.offsets), factor, &mut sum);
            v.fill(0.0);
            subspace.replace(v, 0.0, &sum, &shared.offsets);
        } else if let Some(Whitening { backward, .. }) = &shared.whitening {
            self.rows.sum_rows(rows, times(backward, v).as_slice(), factor, &mut sum);
            v.copy_from_slice(transpose_times(backward, &sum).as_slice());
        }
    }

    /// What the shift and the ridge term add to the diagonal in the subspace, and outside it.
    fn shifts(&self, shared: &Shared, subspace: &Subspace) -> (Vec<f64>, f64) {
        let outside = self.shift + shared.ridge.first().unwrap_or(&0.0);
        let mut shifts = Vec::with_capacity(self.rows.width);
        if !shared.ridge.is_empty() {
            shifts.extend(subspace.entries_of(&shared.ridge).map(|ridge| self.shift + ridge));
        }
        shifts.resize(self.rows.width, outside);
        (shifts, outside)
    }

    /// The factor in the rows' coordinates, if that is the better way to solve and it exists.
    fn factorize(&self, shared: &Shared) -> Option<DMatrix<f64>> {
        let order = self.rows.width;
        let mut matrix = match &self.coordinates {
            Coordinates::Whitened => shared.penalty.as_ref()? * self.shift,
            Coordinates::Within(_) if order as f64 > largest_factor(self.rows.len() as f64) => {
                return None;
            }
            Coordinates::Within(subspace) => DMatrix::from_diagonal(&self.shifts(shared, subspace).0.into()),
        };
        self.rows.add_hessian(&self.curvatures, &mut matrix);
        lower_cholesky(matrix)
    }

    /// Solves in place. `scale` and the result are those of [`conjugate_gradients`].
    pub fn solve(&self, shared: &Shared, right: &mut [f64], scale: f64) -> bool {
        if let Coordinates::Within(subspace) = &self.coordinates {
            return self.solve_within(shared, subspace, right, scale);
        }
        if let Some((factor, Whitening { forward, .. })) = self.factor.as_ref().zip(shared.whitening.as_ref())
        {
            // (R⁻ᵀHR⁻¹ + cI)⁻¹ = R(H + cP)⁻¹Rᵀ.
            let mut scaled = transpose_times(forward, right);
            solve_with_lower(factor, scaled.as_mut_slice());
            right.copy_from_slice((forward * scaled).as_slice());
            return true;
        }
        let product = &mut |v: &[f64], image: &mut [f64]| {
            image.copy_from_slice(v);
            self.sum_rows(shared, 0..self.rows.len(), image, |row, margin| self.curvatures[row] * margin);
            add_scaled(image, self.shift, v);
        };
        conjugate_gradients(product, right, scale)
    }

    fn solve_within(&self, shared: &Shared, subspace: &Subspace, right: &mut [f64], scale: f64) -> bool {
        let (shifts, outside) = self.shifts(shared, subspace);
        let mut within = subspace.restrict(right, &shared.offsets);
        let last = within.last().map_or(0.0, |last| last / outside);
        let product = &mut |v: &[f64], image: &mut [f64]| {
            self.rows.hessian_times(&self.curvatures, v, image);
            image.iter_mut().zip(&shifts).zip(v).for_each(|((image, shift), v)| *image += shift * v);
        };
        let is_solved = match &self.factor {
            Some(factor) => {
                solve_with_lower(factor, &mut within);
                true
            }
            None => conjugate_gradients(product, &mut within, scale),
        };
        let reciprocal = outside.recip();
        right.iter_mut().for_each(|entry| *entry *= reciprocal);
        subspace.replace(right, last, &within, &shared.offsets);
        is_solved
    }

    /// Frees a factor that the next solve would not use.
    pub fn drop_changing_factor(&mut self, shared: &Shared) {
        self.factor.take_if(|_| !shared.loss.is_quadratic());
    }
}
