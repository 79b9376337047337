//! The largest step at which push-pull is stable on a graph.
//!
//! R and C have complex eigenvalues, and no formula in a few of them is close for all graphs: the step is about 1/M on
//! a social network, and falls as 1/m³ on a directed ring. So the method itself is tried, on fᵢ(x) = x²/2.

use rayon::prelude::*;

use super::estimate::Estimate;
use crate::network::{Direction, Graph};
use crate::random::{Purpose, Random};

/// The steps that are tried at once.
const CANDIDATES: usize = 8;
/// No longer step is tried, since agents that differ could make it unstable on any graph.
const LARGEST_STEP: f64 = 1.0;
/// A trial lasts this many times 1/λ₂ rounds, within bounds on its rounds and on the links that it visits in all.
const RELAXATION_TIMES: f64 = 64.0;
const LEAST_ROUNDS: usize = 40;
const EFFORT: usize = 100_000_000;
/// A directed graph has modes that grow slowly. A trial of t times 1/λ₂ rounds misses them on a ring, up to a step that
/// is (1 + `UNSEEN_GROWTH`/t)² times the limit.
const UNSEEN_GROWTH: f64 = 6.0;
/// A directed ring is stable up to 0.17·λ₂^1.5, and this is a little less.
const RING_FACTOR: f64 = 0.15;
/// Iterates whose mean square has fallen this far are down to their rounding errors.
const VANISHED: f64 = 1e-8;
const AGENTS_A_TASK: usize = 1 << 12;

type Trials = [f32; CANDIDATES];

pub(crate) struct StableStep {
    /// The step times M.
    pub step: Estimate,
    /// The numbers that were summed over all agents.
    pub summed: usize,
}

/// `gap` is λ₂ of the normalised Laplacian of the graph's links.
pub(crate) fn stable_push_pull_step(graph: &Graph, gap: f64) -> StableStep {
    let needed = (RELAXATION_TIMES / gap) as usize;
    let affordable = (EFFORT / (graph.agents() + 2 * graph.links())).max(LEAST_ROUNDS);
    let rounds = needed.clamp(LEAST_ROUNDS, affordable);
    let ring_step = RING_FACTOR * gap * gap.sqrt();
    let relaxation_times = rounds as f64 * gap;
    if graph.is_directed() && relaxation_times < 1.0 {
        return StableStep { step: Estimate { value: ring_step, products: 0 }, summed: 0 };
    }
    let mut trials = 0;
    // The largest of the steps below `top`, each `ratio` times the last, from which on all are stable.
    let mut search = |top: f64, ratio: f64| {
        let steps: [f64; CANDIDATES] = std::array::from_fn(|k| top * libm::pow(ratio, k as f64 + 1.0));
        let verdicts = are_stable(graph, steps.map(|step| step as f32), rounds);
        trials += CANDIDATES;
        steps
            .into_iter()
            .zip(verdicts)
            .rev()
            .take_while(|&(_, is_stable)| is_stable)
            .last()
            .map(|(step, _)| step)
    };
    let mut top = 2.0 * LARGEST_STEP;
    let mut value = loop {
        let found = search(top, 0.5);
        top /= f64::from(1 << CANDIDATES);
        // Far below a ring's step, a trial cannot tell slow decay from none.
        if found.is_some() || top < ring_step / f64::from(1 << CANDIDATES) {
            break found.unwrap_or(top);
        }
    };
    if value < LARGEST_STEP && 2 * rounds <= affordable {
        value = search(2.0 * value, libm::exp2(-1.0 / CANDIDATES as f64)).unwrap_or(value);
    }
    if graph.is_directed() {
        value /= (1.0 + UNSEEN_GROWTH / relaxation_times).powi(2);
    }
    // A round of a trial sends x and y, and the iterates' size is summed three times.
    StableStep { step: Estimate { value, products: (2 * rounds * trials) as u64 }, summed: 3 * trials }
}

#[derive(Clone, Copy)]
struct Message {
    /// x − αy.
    pulled: Trials,
    /// y/(out-degree + 1).
    pushed: Trials,
}

/// For each step, whether the iterates shrink in the second half of a run from a random start.
fn are_stable(graph: &Graph, steps: Trials, rounds: usize) -> [bool; CANDIDATES] {
    let mut random = Random::new(0, Purpose::Spectrum);
    let mut x: Vec<Trials> = (0..graph.agents()).map(|_| [random.normal() as f32; CANDIDATES]).collect();
    let out_degrees: Vec<u32> =
        (0..graph.agents()).map(|agent| Direction::degrees(graph.directions(agent))[1]).collect();
    let message = |agent: usize, x: &Trials, y: Trials| Message {
        pulled: std::array::from_fn(|k| x[k] - steps[k] * y[k]),
        pushed: y.map(|y| y / (out_degrees[agent] + 1) as f32),
    };
    let mut sent: Vec<Message> = x.iter().enumerate().map(|(agent, x)| message(agent, x, *x)).collect();
    let mut next = sent.clone();
    let squares = |x: &[Trials]| -> [f64; CANDIDATES] {
        std::array::from_fn(|k| x.iter().map(|x| f64::from(x[k]).powi(2)).sum())
    };
    let first = squares(&x);
    let mut halfway = first;
    for round in 0..rounds {
        let agents = x.par_iter_mut().zip(&mut next).enumerate().with_min_len(AGENTS_A_TASK);
        agents.for_each(|(agent, (x, next))| {
            let (mut total, mut senders) = (sent[agent], 1.0);
            let links = graph.neighbours(agent).iter().zip(graph.directions(agent));
            for (&other, _) in links.filter(|(_, direction)| direction.receives()) {
                let Message { pulled, pushed } = &sent[other as usize];
                total.pulled = std::array::from_fn(|k| total.pulled[k] + pulled[k]);
                total.pushed = std::array::from_fn(|k| total.pushed[k] + pushed[k]);
                senders += 1.0;
            }
            let old = std::mem::replace(x, total.pulled.map(|sum| sum / senders));
            *next = message(agent, x, std::array::from_fn(|k| total.pushed[k] + x[k] - old[k]));
        });
        std::mem::swap(&mut sent, &mut next);
        if round == rounds / 2 {
            halfway = squares(&x);
        }
    }
    let last = squares(&x);
    std::array::from_fn(|k| last[k] < halfway[k].min(first[k]) || last[k] < VANISHED * first[k])
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use nalgebra::Complex;

    use super::*;
    use crate::Topology;

    /// A mode with the eigenvalue λ of R and C grows by the roots z of (z − λ)² + aλ(z − 1).
    fn ring_is_stable(agents: usize, step: f64) -> bool {
        (1..agents).all(|mode| {
            let (sin, cos) = (TAU * mode as f64 / agents as f64).sin_cos();
            let lambda = Complex::new(1.0 + cos, sin) / 2.0;
            let root = (lambda * step * (lambda * step / 4.0 + 1.0 - lambda)).sqrt();
            [root, -root].into_iter().all(|root| (lambda * (1.0 - step / 2.0) + root).norm_sqr() < 1.0)
        })
    }

    #[test]
    fn the_step_on_a_directed_ring_is_close_to_the_limit_of_stability() {
        for agents in [7, 10, 20, 60, 5000] {
            let (graph, angle) = (Topology::Ring.generate_directed(agents).unwrap(), TAU / agents as f64);
            let step = stable_push_pull_step(&graph, 1.0 - angle.cos()).step.value;
            assert!(
                ring_is_stable(agents, 0.85 * step) && !ring_is_stable(agents, 2.0 * step),
                "{agents}: {step}"
            );
        }
    }
}
