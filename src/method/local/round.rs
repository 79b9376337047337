//! The round under the local penalty, as a backend gets it.

use rayon::prelude::*;

use super::basis::PosedUnits;
use super::record::LocalRecord;
use super::revisions::RevisionRounds;
use crate::problem::{Block, Loss, Rows, Term};

/// Under logistic and Poisson loss, a row's curvature changes at most as eᶻ does. A whole step is then sure to
/// pass if it moves no margin by more than this.
const SAFE_CHANGE_OF_MARGIN: f64 = 0.5;

#[derive(Clone)]
pub(crate) struct LocalRound {
    pub record: LocalRecord,
    pub mu: f64,
    /// α in (0, 2). Always 1 unless the schedule is synchronous.
    pub relaxation: f64,
    /// That of the whole graph, but at least 1.
    pub mean_degree: f64,
    /// An agent's share of the regularizer, on each coordinate.
    pub terms: Vec<Term>,
    pub posed: PosedUnits,
    pub revisions: RevisionRounds,
    /// Empty unless some agents are far from any rows. It is then a packed multiple of the mean Hessian at the start,
    /// which every agent takes for its own when it revises Pᵢ, without scaling that by its residuals. Where the penalty
    /// jumps, errors are reflected, and they would go back and forth undamped among the agents without rows.
    pub shared_curvature: Vec<f64>,
    /// The step of the prox that gives the reported point. No agent uses it.
    pub report_step: f64,
}

impl LocalRound {
    /// Whether an agent that is awake in this round revises its matrix, given those two numbers of its record.
    pub fn revises(&self, round: u32, revised_in: f64, undelivered: f64) -> bool {
        revised_in <= f64::from(self.revisions.latest(round)) && undelivered == 0.0
    }

    /// For each agent, the squared length up to which a whole step passes the safeguard without a look at the rows.
    pub fn safe_squared_steps(rows: Rows<'_>, loss: &Loss) -> Vec<f64> {
        const ROWS_AT_ONCE: usize = 1024;
        if !matches!(loss, Loss::Logistic | Loss::Poisson) {
            return vec![0.0; rows.agents()];
        }
        let of_agent = |block: &mut Block, agent: usize| {
            let (slots, mut longest) = (rows.slots_of(agent), f64::from(f32::EPSILON));
            for start in slots.clone().step_by(ROWS_AT_ONCE) {
                rows.read(start..slots.end.min(start + ROWS_AT_ONCE), block);
                let squares =
                    block.features.chunks_exact(rows.dim()).map(|row| row.iter().map(|a| a * a).sum());
                longest = squares.fold(longest, f64::max);
            }
            SAFE_CHANGE_OF_MARGIN.powi(2) / longest
        };
        (0..rows.agents()).into_par_iter().map_init(Block::default, of_agent).collect()
    }
}
