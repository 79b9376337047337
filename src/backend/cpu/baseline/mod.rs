//! The methods that DRUID is compared with, on batched gradients and sparse weights.
//!
//! They report to the solver as if every agent were an anchor with θ = x and with λ a subgradient of
//! its share of the regularizer. The job's `mu_z` is the method's step size α.

mod esom;
mod first_order;
#[cfg(test)]
mod tests;
mod weights;

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use self::esom::Esom;
use self::first_order::FirstOrder;
use super::batch::{Batch, batch};
use crate::backend::{Backend, Halo, Job, Method, Shape, Spread, State, Sums};
use crate::linalg::triangle;
use crate::problem::prox::Prox;
use crate::{Error, Result};

pub(crate) use self::weights::Weights;

/// About the numbers of one vector that make a task worth handing to another thread.
const TASK_FLOATS: usize = 1 << 13;

pub(crate) struct Baseline {
    weights: Weights,
    loaded: Option<(Rule, Agents)>,
    units: Option<DMatrix<f64>>,
    epsilon: f64,
}

enum Rule {
    FirstOrder(FirstOrder),
    Esom(Esom),
}

/// Each vector has d numbers for each owned agent.
struct Agents {
    dim: usize,
    objectives: Box<dyn Batch>,
    x: Vec<f64>,
    /// The sum of all disagreement so far. Keeping it, where the papers' recursions take differences of
    /// gradients, keeps rounding errors from adding up.
    dual: Vec<f64>,
    /// What the method carries over from the last round: P2D2 its step, and ESOM (I − W)x.
    carried: Vec<f64>,
    subgradient: Vec<f64>,
    /// Working memory. What is to be sent goes into `message`, which has the ghosts' room at its end.
    gradient: Vec<f64>,
    message: Vec<f64>,
}

impl Baseline {
    pub fn new(weights: Weights) -> Self {
        Self { weights, loaded: None, units: None, epsilon: 0.0 }
    }

    fn agents(&mut self) -> Result<&mut Agents> {
        self.loaded.as_mut().map(|(_, agents)| agents).ok_or_else(no_job)
    }
}

/// The bytes that a baseline takes beyond what DRUID's gradient method does.
pub(super) fn extra_memory(shape: &Shape) -> f64 {
    match shape.method {
        Method::Esom(_) => 8.0 * (2.0 * shape.edges + shape.agents * triangle(shape.dim + 1) as f64),
        method if method.is_baseline() => 16.0 * shape.edges,
        _ => 0.0,
    }
}

fn no_job() -> Error {
    Error::invalid("the baseline has no job")
}

impl Backend for Baseline {
    fn load(&mut self, job: &Job<'_>) -> Result<()> {
        self.loaded = None;
        let rule = match job.method {
            Method::Esom(inner) => Rule::Esom(Esom::new(job, inner, &self.weights)?),
            _ => Rule::FirstOrder(FirstOrder::new(job)?),
        };
        let zeros = || vec![0.0; job.part.owned() * job.dim()];
        let agents = Agents {
            dim: job.dim(),
            objectives: batch(job),
            x: zeros(),
            dual: zeros(),
            carried: zeros(),
            subgradient: zeros(),
            gradient: zeros(),
            message: vec![0.0; job.part.ids.len() * job.dim()],
        };
        (self.loaded, self.units) = (Some((rule, agents)), job.units.cloned());
        self.epsilon = job.shift_rule.epsilon;
        Ok(())
    }

    fn set_prox(&mut self, _: &Prox) -> Result<()> {
        Err(Error::invalid("a baseline's prox cannot change during a run"))
    }

    fn advance(&mut self, mut rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        let (rule, agents) = self.loaded.as_mut().ok_or_else(no_job)?;
        rounds.try_for_each(|round| match rule {
            Rule::FirstOrder(rule) => rule.round(round, agents, &self.weights, &mut halo),
            Rule::Esom(rule) => rule.round(agents, &self.weights, &mut halo),
        })
    }

    fn sums(&mut self) -> Result<Sums> {
        let Agents { dim, x, subgradient, .. } = self.agents()?;
        let [x, lambda] = [x, subgradient].map(|vectors| sum(vectors, *dim));
        Ok(Sums { theta: x.clone(), x, lambda })
    }

    fn phi_sum(&mut self) -> Result<Vec<f64>> {
        self.agents().map(|agents| sum(&agents.dual, agents.dim))
    }

    fn largest_epsilon(&mut self) -> Result<f64> {
        Ok(self.epsilon)
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        let (_, Agents { dim, x, .. }) = self.loaded.as_ref().ok_or_else(no_job)?;
        // Transposed, so that each of its rows lies in one piece.
        let units = self.units.as_ref().map(DMatrix::transpose);
        let sums = fold(x, *dim, 2, &|x, sums| {
            let offset = || x.iter().zip(centre).map(|(x, centre)| x - centre);
            let working: f64 = offset().map(|entry| entry * entry).sum();
            let in_file = |row: &[f64]| row.iter().zip(offset()).map(|(u, x)| u * x).sum::<f64>().powi(2);
            sums[0] += working;
            sums[1] += units.as_ref().map_or(working, |u| u.as_slice().chunks(*dim).map(in_file).sum());
        });
        Ok(Spread { working: sums[0], file: sums[1] })
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        Ok(self.agents()?.x.clone())
    }

    fn export(&mut self) -> Result<State> {
        let Agents { x, dual, carried, subgradient, .. } = self.agents()?;
        Ok(State {
            x: x.clone(),
            phi: dual.clone(),
            gap: carried.clone(),
            theta: x.clone(),
            lambda: subgradient.clone(),
            memory: Vec::new(),
        })
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let Agents { x, dual, carried, subgradient, .. } = self.agents()?;
        x.copy_from_slice(&state.x);
        dual.copy_from_slice(&state.phi);
        carried.copy_from_slice(&state.gap);
        subgradient.copy_from_slice(&state.lambda);
        Ok(())
    }
}

/// Calls `work`, in parallel, with each agent's index and its `d` numbers of every vector. The first
/// vector decides how many agents there are.
fn each_agent<const N: usize>(
    d: usize,
    vectors: [&mut [f64]; N],
    work: impl Fn(usize, [&mut [f64]; N]) + Sync,
) {
    split(d, 0, vectors, &|first, vectors| {
        let agents = first..first + vectors[0].len() / d;
        let mut rest = vectors.map(|vector| vector.chunks_exact_mut(d));
        agents.for_each(|agent| work(agent, rest.each_mut().map(|own| own.next().unwrap_or_default())));
    });
}

type Task<'a, const N: usize> = dyn Fn(usize, [&mut [f64]; N]) + Sync + 'a;

fn split<const N: usize>(d: usize, first: usize, mut vectors: [&mut [f64]; N], task: &Task<'_, N>) {
    let half = vectors[0].len() / d / 2;
    if half * d < TASK_FLOATS {
        return task(first, vectors);
    }
    let left = vectors.each_mut().map(|vector| vector.split_off_mut(..half * d).unwrap_or_default());
    rayon::join(|| split(d, first, left, task), || split(d, first + half, vectors, task));
}

/// The sum of the agents' vectors.
fn sum(vectors: &[f64], d: usize) -> Vec<f64> {
    fold(vectors, d, d, &|own, sums| sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own))
}

type Addend<'a> = dyn Fn(&[f64], &mut [f64]) + Sync + 'a;

/// Adds up `width` numbers over the agents, in an order that does not depend on the threads.
fn fold(vectors: &[f64], d: usize, width: usize, add: &Addend<'_>) -> Vec<f64> {
    let partial = |agents: &[f64]| {
        let mut sums = vec![0.0; width];
        agents.chunks_exact(d).for_each(|own| add(own, &mut sums));
        sums
    };
    let partials: Vec<Vec<f64>> = vectors.par_chunks(TASK_FLOATS.next_multiple_of(d)).map(partial).collect();
    (0..width).map(|k| partials.iter().map(|sums| sums[k]).sum()).collect()
}
