//! Minimises ½‖Rξ − v‖² + Σⱼ termⱼ(ξⱼ) to rounding error: the plain way to take a prox in the norm
//! of P = RᵀR. Faces are solved by QR, so the error grows with R's condition number and not P's.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::stairs::{Stairs, segment_at, stairs};
use crate::linalg::thin_qr;
use crate::problem::Term;

/// Coordinate sweeps before the active-set steps. They only save steps: far cheaper than a
/// factorization, they find most of the pinned coordinates.
const WARM_SWEEPS: usize = 30;

/// A minimiser, with the segment of its staircase on which each coordinate lies.
pub(crate) struct Minimiser {
    pub xi: DVector<f64>,
    pub segments: Vec<usize>,
}

/// The problem with its ridge terms folded into extra rows of R.
pub(super) struct LeastSquares {
    pub matrix: DMatrix<f64>,
    pub target: DVector<f64>,
    pub stairs: Vec<Stairs>,
    /// The last face that was factored. Keeping it saves time and changes no bit.
    face: Option<Arc<Face>>,
}

/// The coordinates that are free on a face, and the thin QR factors of their columns.
pub(super) struct Face {
    pub free: Vec<usize>,
    pub q: DMatrix<f64>,
    pub upper: DMatrix<f64>,
}

/// The minimiser for an invertible `r`.
pub(crate) fn minimise(r: &DMatrix<f64>, terms: &[Term], v: &DVector<f64>) -> Minimiser {
    LeastSquares::new(r, terms, v, None).minimise(r, terms, v)
}

fn coordinate_descent(r: &DMatrix<f64>, terms: &[Term], v: &DVector<f64>) -> DVector<f64> {
    let mut xi = DVector::<f64>::zeros(terms.len());
    let mut residual = v.clone();
    let curvatures: Vec<f64> = r.column_iter().map(|column| column.norm_squared()).collect();
    for _ in 0..WARM_SWEEPS {
        for (j, (term, curvature)) in terms.iter().zip(&curvatures).enumerate() {
            let new = term.times(1.0 / curvature).prox(xi[j] + r.column(j).dot(&residual) / curvature);
            residual.axpy(xi[j] - new, &r.column(j), 1.0);
            xi[j] = new;
        }
    }
    xi
}

impl LeastSquares {
    /// Any `face` must be one of the same `r` and `terms`.
    pub fn new(r: &DMatrix<f64>, terms: &[Term], v: &DVector<f64>, face: Option<Arc<Face>>) -> Self {
        let d = terms.len();
        let ridged: Vec<usize> = (0..d).filter(|&j| terms[j].ridge > 0.0).collect();
        let mut matrix = r.clone().resize_vertically(d + ridged.len(), 0.0);
        for (row, &j) in ridged.iter().enumerate() {
            matrix[(d + row, j)] = (2.0 * terms[j].ridge).sqrt();
        }
        let target = v.clone().resize_vertically(matrix.nrows(), 0.0);
        Self { matrix, target, stairs: terms.iter().map(|&term| stairs(term)).collect(), face }
    }

    /// `r`, `terms` and `v` must be those given to [`new`](Self::new).
    pub fn minimise(&mut self, r: &DMatrix<f64>, terms: &[Term], v: &DVector<f64>) -> Minimiser {
        let mut xi = coordinate_descent(r, terms, v);
        let mut segments: Vec<usize> = xi.iter().zip(&self.stairs).map(|(&t, s)| segment_at(s, t)).collect();
        // Every step lowers the objective, so no face comes twice; the cap only guards against rounding.
        for _ in 0..10 * terms.len() + 20 {
            let goal = self.minimise_on_face(&segments);
            if self.walk_towards(&goal, &mut xi, &mut segments) && !self.release_one(&xi, &mut segments) {
                break;
            }
        }
        Minimiser { xi, segments }
    }

    pub fn factor_face(&mut self, segments: &[usize]) -> Arc<Face> {
        let free: Vec<usize> = (0..segments.len()).filter(|&j| !self.stairs[j][segments[j]].pinned).collect();
        self.face.take_if(|face| face.free != free);
        let factor = || {
            let (q, upper) = match free.is_empty() {
                true => (DMatrix::zeros(self.matrix.nrows(), 0), DMatrix::zeros(0, 0)),
                false => thin_qr(self.matrix.select_columns(&free)),
            };
            Arc::new(Face { free, q, upper })
        };
        self.face.get_or_insert_with(factor).clone()
    }

    /// The multipliers u = Rᵀ(v − Rξ).
    pub fn multipliers(&self, xi: &DVector<f64>) -> DVector<f64> {
        self.matrix.tr_mul(&(&self.target - &self.matrix * xi))
    }

    /// The minimiser with the pinned coordinates held and the others' slopes fixed.
    fn minimise_on_face(&mut self, segments: &[usize]) -> DVector<f64> {
        let Face { free, q, upper } = &*self.factor_face(segments);
        let mut xi = DVector::from_fn(segments.len(), |j, _| self.stairs[j][segments[j]].fixed);
        let slopes = xi.select_rows(free);
        free.iter().for_each(|&j| xi[j] = 0.0);
        let projected = q.tr_mul(&(&self.target - &self.matrix * &xi));
        let values = upper.solve_upper_triangular_unchecked(
            &(projected - upper.tr_solve_upper_triangular_unchecked(&slopes)),
        );
        free.iter().zip(&values).for_each(|(&j, &value)| xi[j] = value);
        xi
    }

    /// Moves to `goal`, or stops and pins the first coordinate to reach the end of its segment.
    /// Returns whether it arrived.
    fn walk_towards(&self, goal: &DVector<f64>, xi: &mut DVector<f64>, segments: &mut [usize]) -> bool {
        let blocked = (0..segments.len()).filter_map(|j| {
            let segment = self.stairs[j][segments[j]];
            let (end, next) = match goal[j] {
                _ if segment.pinned => return None,
                value if value < segment.lower => (segment.lower, segments[j] - 1),
                value if value > segment.upper => (segment.upper, segments[j] + 1),
                _ => return None,
            };
            Some(((end - xi[j]) / (goal[j] - xi[j]), j, end, next))
        });
        let Some((fraction, j, end, next)) = blocked.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            xi.copy_from(goal);
            return true;
        };
        *xi += (goal - &*xi) * fraction.clamp(0.0, 1.0);
        (xi[j], segments[j]) = (end, next);
        false
    }

    /// Frees the pinned coordinate whose multiplier is furthest out of range, if any is by more
    /// than its own rounding error.
    fn release_one(&self, xi: &DVector<f64>, segments: &mut [usize]) -> bool {
        let multipliers = self.multipliers(xi);
        let magnitudes = self.matrix.abs();
        let noise = magnitudes.tr_mul(&(self.target.abs() + &magnitudes * xi.abs())) * (4.0 * f64::EPSILON);
        let violations = (0..segments.len()).filter_map(|j| {
            let (segment, u) = (self.stairs[j][segments[j]], multipliers[j]);
            let excess = (segment.lower - u).max(u - segment.upper);
            (segment.pinned && excess > noise[j])
                .then(|| (excess / self.matrix.column(j).norm(), j, u > segment.upper))
        });
        let Some((_, j, up)) = violations.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return false;
        };
        segments[j] = if up { segments[j] + 1 } else { segments[j] - 1 };
        true
    }
}
