//! What is reported of the agents' own iterates. Each function takes this rank's, in file coordinates, and is collective.

use rayon::prelude::*;

use super::context::Context;
use crate::cluster::Reduction;
use crate::problem::{AgentScores, TestScore};

/// The most agents that are scored on the test data. Each takes a pass over it.
pub(crate) const MOST_SCORED: usize = 100;
const AGENTS_AT_ONCE: usize = 1 << 14;

/// The root mean square distance from `x`.
pub(super) fn distance(context: &Context<'_>, iterates: &[f64], x: &[f64]) -> f64 {
    // Dividing by the point's size keeps the squares within range.
    let size = Some(x.iter().fold(0.0, |size: f64, x| size.max(x.abs())))
        .filter(|size| size.is_normal())
        .unwrap_or(1.0);
    let squared = |agent: &[f64]| agent.iter().zip(x).map(|(a, b)| ((a - b) / size).powi(2)).sum::<f64>();
    let block = |block: &[f64]| block.chunks_exact(x.len()).map(squared).sum();
    let own: f64 =
        iterates.par_chunks(AGENTS_AT_ONCE * x.len()).map(block).collect::<Vec<f64>>().iter().sum();
    size * (context.cluster().sum(own) / context.agents() as f64).sqrt()
}

/// That from the agents' mean.
pub(super) fn consensus_error(context: &Context<'_>, iterates: &[f64]) -> f64 {
    let d = context.dim();
    let add_up = |vectors: &[f64]| {
        let mut sum = vec![0.0; d];
        vectors
            .chunks_exact(d)
            .for_each(|vector| sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += entry));
        sum
    };
    let mut mean = add_up(&iterates.par_chunks(AGENTS_AT_ONCE * d).map(add_up).collect::<Vec<_>>().concat());
    context.cluster().reduce(&mut mean, Reduction::Sum);
    mean.iter_mut().for_each(|sum| *sum /= context.agents() as f64);
    distance(context, iterates, &mean)
}

/// Their scores on the test data, if there is any.
pub(super) fn scores(context: &Context<'_>, iterates: &[f64]) -> Option<AgentScores> {
    let (objective, d, agents) = (&context.objective, context.dim(), context.agents());
    objective.problem.held_out()?;
    let scored = agents.min(MOST_SCORED);
    // Each rank fills in the iterates that it has.
    let mut sample = vec![0.0; scored * d];
    for (&id, iterate) in context.ids().iter().zip(iterates.chunks_exact(d)) {
        let place = (id as usize * scored).div_ceil(agents);
        if place * agents / scored == id as usize {
            sample[place * d..][..d].copy_from_slice(iterate);
        }
    }
    context.cluster().reduce(&mut sample, Reduction::Sum);
    let score = |iterate: &[f64]| objective.problem.test_score(&objective.loss, objective.positive, iterate);
    AgentScores::of(&sample.par_chunks(d).map(score).collect::<Option<Vec<TestScore>>>()?)
}
