//! An agent's choice of Hᵢ, and the two quasi-Newton models of it.

use nalgebra::{DMatrix, DVector};

use crate::method::druid::{LBFGS_PAIRS, SECANT_NOISE, Shifts, Update};

pub(super) enum Curvature {
    /// Hᵢ = cᵢI.
    Gradient,
    /// Hᵢ = ∇²fᵢ(xᵢ) + cᵢI.
    Newton,
    Secant(Secant),
}

/// A model of Hᵢ⁻¹, learnt from gradients.
///
/// The paper updates it at the end of a round, from ∇fᵢ(xᵢ⁺). That is the gradient with which the
/// agent's next round starts, so updating then gives the same iterates for one gradient a round.
pub(super) struct Secant {
    /// cᵢ + Mᵢ. The model starts as its inverse, which cannot overshoot.
    ceiling: f64,
    last_step: DVector<f64>,
    last_gradient: DVector<f64>,
    model: Model,
}

enum Model {
    Matrix(DMatrix<f64>),
    /// (s, q), newest first.
    Pairs(Vec<(DVector<f64>, DVector<f64>)>),
}

impl Curvature {
    pub fn new(update: Update, d: usize, shifts: &Shifts, i: usize) -> Self {
        let model = match update {
            Update::Bfgs => Model::Matrix(DMatrix::identity(d, d) / shifts.ceilings[i]),
            Update::Lbfgs => Model::Pairs(Vec::new()),
            Update::Newton => return Self::Newton,
            Update::Gradient => return Self::Gradient,
        };
        let (last_step, last_gradient) = (DVector::zeros(d), DVector::zeros(d));
        Self::Secant(Secant { ceiling: shifts.ceilings[i], last_step, last_gradient, model })
    }

    pub fn export(&self, memory: &mut Vec<f64>) {
        let Self::Secant(secant) = self else { return };
        let d = secant.last_step.len();
        memory.extend(secant.last_step.iter().chain(&secant.last_gradient));
        match &secant.model {
            Model::Matrix(inverse) => memory.extend(lower_triangle(d).map(|at| inverse[at])),
            Model::Pairs(pairs) => {
                memory.extend(pairs.iter().flat_map(|(s, q)| s.iter().chain(q)));
                memory.resize(memory.len() + 2 * d * (LBFGS_PAIRS - pairs.len()), 0.0);
            }
        }
    }

    pub fn import(&mut self, memory: &[f64]) {
        let Self::Secant(secant) = self else { return };
        let d = secant.last_step.len();
        let pair = |both: &[f64]| {
            (DVector::from_column_slice(&both[..d]), DVector::from_column_slice(&both[d..2 * d]))
        };
        (secant.last_step, secant.last_gradient) = pair(memory);
        match &mut secant.model {
            Model::Matrix(inverse) => {
                for ((row, column), &value) in lower_triangle(d).zip(&memory[2 * d..]) {
                    (inverse[(row, column)], inverse[(column, row)]) = (value, value);
                }
            }
            Model::Pairs(pairs) => {
                *pairs =
                    memory[2 * d..].chunks_exact(2 * d).map(pair).filter(|(s, q)| s.dot(q) > 0.0).collect();
            }
        }
    }
}

fn lower_triangle(d: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..d).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

impl Secant {
    /// Learns from the last step, then returns the new iterate x − Hᵢ⁻¹h.
    pub fn step(
        &mut self,
        x: &DVector<f64>,
        gradient: DVector<f64>,
        h: &DVector<f64>,
        shift: f64,
    ) -> DVector<f64> {
        let s = self.last_step.clone();
        let q = &gradient - &self.last_gradient + &s * shift;
        // Convexity gives qᵀs ≥ cᵢ‖s‖². A pair well below that, or as small as the rounding error
        // of the gradients, is noise and would wreck the model.
        let noise = SECANT_NOISE * f64::EPSILON * (self.ceiling * x.norm() + gradient.norm());
        if q.dot(&s) > (0.5 * shift * s.norm_squared()).max(noise * s.norm()) {
            self.model.learn(s, q);
        }
        let mut direction = self.model.apply(h, self.ceiling);
        if direction.dot(h) < 0.0 {
            // Rounding has cost the model its definiteness.
            self.model.reset(self.ceiling);
            direction = h / self.ceiling;
        }
        let new = x - direction;
        (self.last_step, self.last_gradient) = (&new - x, gradient);
        new
    }
}

impl Model {
    fn learn(&mut self, s: DVector<f64>, q: DVector<f64>) {
        match self {
            Self::Matrix(inverse) => {
                // B ← (I − ρsqᵀ)B(I − ρqsᵀ) + ρssᵀ with ρ = 1/qᵀs, multiplied out as B + swᵀ + wsᵀ.
                let rho = 1.0 / q.dot(&s);
                let bq = &*inverse * &q;
                let w = (&s * (0.5 * (1.0 + rho * q.dot(&bq))) - bq) * rho;
                *inverse += &s * w.transpose() + w * s.transpose();
            }
            Self::Pairs(pairs) => {
                pairs.insert(0, (s, q));
                pairs.truncate(LBFGS_PAIRS);
            }
        }
    }

    fn apply(&self, h: &DVector<f64>, ceiling: f64) -> DVector<f64> {
        match self {
            Self::Matrix(inverse) => inverse * h,
            Self::Pairs(pairs) => {
                // The two-loop recursion.
                let mut r = h.clone();
                let mut weights = Vec::new();
                for (s, q) in pairs {
                    let weight = s.dot(&r) / q.dot(s);
                    r -= q * weight;
                    weights.push(weight);
                }
                r /= ceiling;
                for ((s, q), weight) in pairs.iter().zip(weights).rev() {
                    r += s * (weight - q.dot(&r) / q.dot(s));
                }
                r
            }
        }
    }

    fn reset(&mut self, ceiling: f64) {
        match self {
            Self::Matrix(inverse) => *inverse = DMatrix::identity(inverse.nrows(), inverse.nrows()) / ceiling,
            Self::Pairs(pairs) => pairs.clear(),
        }
    }
}
