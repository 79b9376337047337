//! An agent's revision of Pᵢ: the twin of `reference/local/revise.rs`. It is rare, so it is plain f64.

use crate::linalg::triangle;
use crate::method::local::constants::*;
use crate::method::local::{LocalRound, PosedUnits};

/// One agent's numbers. Matrices are packed.
pub(super) struct Revision {
    /// Its cautious Hessian with its share of ridge, which is replaced by the new Pᵢ.
    pub matrix: Vec<f64>,
    pub penalty_sum: Vec<f64>,
    /// Its whole step, and what holds where that leads.
    pub step: Vec<f64>,
    pub is_pinned: Vec<bool>,
    pub multiplier: Vec<f64>,
    pub disagreement: Vec<f64>,
    /// The centred curvature that each feature is to have at least.
    guesses: Vec<f64>,
}

impl Revision {
    pub fn new(d: usize) -> Self {
        let [step, multiplier, disagreement, guesses] = [(); 4].map(|()| vec![0.0; d]);
        let [matrix, penalty_sum] = [(); 2].map(|()| vec![0.0; triangle(d)]);
        Self { matrix, penalty_sum, step, is_pinned: vec![false; d], multiplier, disagreement, guesses }
    }

    /// Makes the new Pᵢ of an agent that has made this many `revisions`.
    pub fn revise(&mut self, local: &LocalRound, revisions: f64, degree: f64) {
        let (units, is_adapted) = (&local.posed, revisions >= FIRST_ADAPTED);
        let own_weight = ramp(revisions) * local.mean_degree / degree;
        let has_shared = !local.shared_curvature.is_empty();
        if has_shared {
            self.matrix.copy_from_slice(&local.shared_curvature);
        }
        self.guesses.fill(0.0);
        if revisions >= FIRST_GUESSED {
            self.guess_constant_features(units, own_weight);
        }
        let scale = if is_adapted && !has_shared { self.imbalance(units, degree).sqrt() } else { 1.0 };
        let (of_own, of_sum) = (scale * OWN_SHARE * own_weight, scale * (1.0 - OWN_SHARE) / degree);
        for (entry, sum) in self.matrix.iter_mut().zip(&self.penalty_sum) {
            *entry = of_own * *entry + of_sum * sum;
        }

        let penalty = &mut self.matrix;
        for (k, term) in local.terms.iter().enumerate() {
            let (at, distance) = (diagonal(k), (self.disagreement[k] / degree).sqrt());
            if is_adapted && self.is_pinned[k] && distance > 0.0 {
                let wanted = term.l1.max(self.multiplier[k].abs()) / (local.mu * degree * distance);
                penalty[at] = wanted.min(MOST_STIFFENING * penalty[at]).max(penalty[at]);
            }
            if k < units.features {
                penalty[at] += (self.guesses[k] - centred(units, penalty, k)).max(0.0);
                penalty[at] += CENTRED_FLOOR * centred(units, penalty, k) + DIAGONAL_FLOOR * penalty[at];
            }
            if penalty[at] == 0.0 {
                penalty[at] = LEAST_CURVATURE * units.curvatures[k];
            }
        }
    }

    fn imbalance(&self, units: &PosedUnits, degree: f64) -> f64 {
        let (mut disagreement, mut movement) = (0.0, f64::MIN_POSITIVE);
        for k in 0..units.features {
            let weight = centred(units, &self.penalty_sum, k);
            disagreement += weight * self.disagreement[k];
            movement += weight * self.step[k] * self.step[k];
        }
        ((disagreement / degree / movement).sqrt() / BALANCED_RATIO).clamp(LEAST_IMBALANCE, MOST_IMBALANCE)
    }

    fn guess_constant_features(&mut self, units: &PosedUnits, own_weight: f64) {
        let own = &self.matrix;
        let varying =
            |k: usize| Some(centred(units, own, k)).filter(|&left| left > CONSTANT_BELOW * own[diagonal(k)]);
        let curvatures = (0..self.step.len()).filter_map(|k| Some(varying(k)? / units.curvatures[k]));
        let guess = CONSTANT_FEATURE_SHARE * own_weight * curvatures.reduce(f64::min).unwrap_or(0.0);
        for k in (0..units.features).filter(|&k| varying(k).is_none()) {
            self.guesses[k] = guess * units.curvatures[k];
        }
    }
}

/// Where a packed matrix has its k-th diagonal entry.
#[inline(always)]
pub(super) fn diagonal(k: usize) -> usize {
    triangle(k) + k
}

fn centred(units: &PosedUnits, matrix: &[f64], k: usize) -> f64 {
    let intercept = units.features;
    match matrix.get(diagonal(intercept)) {
        Some(&weight) if k < intercept && weight > 0.0 => {
            (matrix[diagonal(k)] - matrix[triangle(intercept) + k].powi(2) / weight).max(0.0)
        }
        _ => matrix[diagonal(k)],
    }
}
