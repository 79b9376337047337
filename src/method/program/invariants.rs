//! Sums over the agents that a round leaves unchanged, and so stay at zero.
//!
//! An exact method rests on these: Σyᵢ = 0 for a dual variable, Σ(yᵢ − ∇fᵢ) = 0 for gradient tracking.
//! Rounding in f32 moves them and nothing moves them back, so they are restored before a run goes on in f64.

use nalgebra::DMatrix;

use super::coefficients::Dependence;
use super::operations::Operation;
use super::round::ProgramRound;
use crate::network::EdgeWeights;
use crate::random::{Purpose, Random};

/// Trials beyond the number of state vectors, which keep chance from making a combination look constant.
const SPARE_TRIALS: usize = 16;
/// A combination of unit length counts as unchanged if it changes by less than this.
const UNCHANGED: f64 = 1e-7;

impl ProgramRound {
    /// The matrix that takes the means of the state vectors to what must be subtracted from them.
    pub(super) fn invariant_correction(&self) -> DMatrix<f64> {
        let mut changes = self.changes_of_means();
        let lengths: Vec<f64> = changes.column_iter().map(|column| column.norm()).collect();
        let scales: Vec<f64> =
            lengths.iter().map(|&length| if length > 0.0 { length } else { 1.0 }).collect();
        changes.column_iter_mut().zip(&scales).for_each(|(mut column, scale)| column /= *scale);
        let count = scales.len();
        let mut correction = DMatrix::zeros(count, count);
        if changes.iter().all(|change| change.is_finite()) {
            let decomposition = changes.svd(false, true);
            let directions =
                decomposition.v_t.iter().flat_map(DMatrix::row_iter).zip(&decomposition.singular_values);
            for (direction, _) in directions.filter(|(_, change)| **change < UNCHANGED) {
                correction += direction.tr_mul(&direction);
            }
        }
        DMatrix::from_fn(count, count, |i, j| scales[i] * correction[(i, j)] / scales[j])
    }

    /// A row for each trial, with what a round does to the mean of each state vector. The mean of a
    /// neighbour sum is zero, unless it is over incoming arcs alone. That of a gradient, a solve, a prox or an agent's own multiple could be
    /// anything, so a trial draws it at random. It also draws each coefficient that depends on the round,
    /// since a sum that is kept only in some rounds is no invariant.
    fn changes_of_means(&self) -> DMatrix<f64> {
        let program = &self.program;
        let (count, mut random) = (program.next_state.len(), Random::new(0, Purpose::Spectrum));
        let mut changes = DMatrix::zeros(count + SPARE_TRIALS, count);
        let varying = program.coefficients(Dependence::Round);
        for mut change in changes.row_iter_mut() {
            let drawn: Vec<f64> = varying.iter().map(|_| random.normal()).collect();
            let value =
                |c| varying.binary_search(&c).map_or_else(|_| self.coefficients.get(c), |at| drawn[at]);
            let mut state: Vec<f64> = (0..count).map(|_| random.normal()).collect();
            if let Some([_, disagreement]) = program.kept_disagreement {
                state[disagreement] = 0.0;
            }
            let mut means: Vec<f64> = Vec::with_capacity(program.operations.len());
            for &operation in program.operations.iter() {
                means.push(match operation {
                    Operation::State(k) => state[k],
                    Operation::Add(a, b) => means[a] + means[b],
                    Operation::Subtract(a, b) => means[a] - means[b],
                    Operation::Scale(c, v) if program.dependence(c) != Dependence::Agent => {
                        value(c) * means[v]
                    }
                    Operation::NeighbourSum(weights, _) if weights != EdgeWeights::Incoming => 0.0,
                    _ => random.normal(),
                });
            }
            for (k, &next) in program.next_state.iter().enumerate() {
                change[k] = means[next] - state[k];
            }
        }
        changes
    }
}
