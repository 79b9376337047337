//! An agent's revision of its matrix Pᵢ.

use nalgebra::{DMatrix, DVector};

use super::agent::Agent;
use crate::linalg::unpack;
use crate::method::local::constants::*;
use crate::method::local::{LocalRound, PosedUnits};

/// What an agent brings to Pᵢ. The weight makes its part of Sᵢ the same whatever its degree.
pub(super) fn own_curvature(local: &LocalRound, agent: &Agent, hessian: &DMatrix<f64>) -> DMatrix<f64> {
    hessian * (ramp(agent.private.revisions) * local.mean_degree / agent.degree)
}

/// The new Pᵢ of an agent whose whole step leads to `y`.
pub(super) fn revise(
    local: &LocalRound,
    agent: &Agent,
    own: &DMatrix<f64>,
    y: &DVector<f64>,
) -> DMatrix<f64> {
    let (units, private) = (&local.posed, &agent.private);
    let has_shared = !local.shared_curvature.is_empty();
    let own = if has_shared {
        &own_curvature(local, agent, &unpack(y.len(), &local.shared_curvature))
    } else {
        own
    };
    let mut penalty = own * OWN_SHARE + &private.penalty_sum * ((1.0 - OWN_SHARE) / agent.degree);
    if private.revisions >= FIRST_ADAPTED {
        penalty *= if has_shared { 1.0 } else { imbalance(units, agent, y).sqrt() };
        stiffen_pinned(local, agent, y, &mut penalty);
    }
    if private.revisions >= FIRST_GUESSED {
        couple_constant_features(units, own, &mut penalty);
    }
    for k in 0..units.features {
        penalty[(k, k)] += CENTRED_FLOOR * centred(units, &penalty, k) + DIAGONAL_FLOOR * penalty[(k, k)];
    }
    for k in 0..y.len() {
        if penalty[(k, k)] == 0.0 {
            penalty[(k, k)] = LEAST_CURVATURE * units.curvatures[k];
        }
    }
    penalty
}

/// Above 1 if the agent disagrees with its neighbours by more than its step would suggest.
fn imbalance(units: &PosedUnits, agent: &Agent, y: &DVector<f64>) -> f64 {
    let (mut disagreement, mut movement) = (0.0, f64::MIN_POSITIVE);
    for k in 0..units.features {
        let weight = centred(units, &agent.private.penalty_sum, k);
        disagreement += weight * agent.private.disagreement[k] / agent.degree;
        movement += weight * (y[k] - agent.message.x[k]).powi(2);
    }
    ((disagreement / movement).sqrt() / BALANCED_RATIO).clamp(LEAST_IMBALANCE, MOST_IMBALANCE)
}

/// A coordinate at a kink or a bound stays there until φᵢ has moved by about its multiplier's range. Where
/// neighbours are elsewhere, its entry rises towards one with which that takes about a round.
fn stiffen_pinned(local: &LocalRound, agent: &Agent, y: &DVector<f64>, penalty: &mut DMatrix<f64>) {
    for (k, term) in local.terms.iter().enumerate() {
        let distance = (agent.private.disagreement[k] / agent.degree).sqrt();
        if term.is_pinned_at(y[k]) && distance > 0.0 {
            let range = term.l1.max(agent.private.multiplier[k].abs());
            let wanted = range / (local.mu * agent.degree * distance);
            penalty[(k, k)] = wanted.min(MOST_STIFFENING * penalty[(k, k)]).max(penalty[(k, k)]);
        }
    }
}

/// Curvature spreads by one hop a revision, and fades on the way. An agent that is far from any that a feature
/// varies at would never pass that feature on, so late in a run it guesses a curvature from its other features.
fn couple_constant_features(units: &PosedUnits, own: &DMatrix<f64>, penalty: &mut DMatrix<f64>) {
    let varies = |k: usize| centred(units, own, k) > CONSTANT_BELOW * own[(k, k)];
    let curvatures =
        (0..own.nrows()).filter(|&k| varies(k)).map(|k| centred(units, own, k) / units.curvatures[k]);
    let least = curvatures.reduce(f64::min).unwrap_or(0.0);
    for k in (0..units.features).filter(|&k| !varies(k)) {
        let guess = CONSTANT_FEATURE_SHARE * least * units.curvatures[k];
        penalty[(k, k)] += (guess - centred(units, penalty, k)).max(0.0);
    }
}

/// The curvature that a matrix gives one feature, once the intercept has taken up the feature's mean.
fn centred(units: &PosedUnits, matrix: &DMatrix<f64>, k: usize) -> f64 {
    let intercept = units.features;
    if !units.has_intercept() || k == intercept || matrix[(intercept, intercept)] <= 0.0 {
        return matrix[(k, k)];
    }
    (matrix[(k, k)] - matrix[(k, intercept)].powi(2) / matrix[(intercept, intercept)]).max(0.0)
}
