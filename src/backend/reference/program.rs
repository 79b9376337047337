//! Runs a program as it was written: one operation after another, each on all agents.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DVector;

use super::compression::compress;
use super::messages::with_ghosts;
use super::objective::{LocalObjective, NewtonSystem};
use super::spread::spread;
use crate::Result;
use crate::backend::{Halo, Job, Runner, Spread, Sums};
use crate::method::State;
use crate::method::program::{
    Coefficient, CoefficientValues, Compressor, Dependence, Operation, ProgramRound,
};
use crate::network::schedule::Draws;
use crate::network::{EdgeWeights, Inboxes, Part, Schedule};
use crate::problem::{Loss, Units};

/// A vector for each owned agent.
type Stacked = Vec<DVector<f64>>;

pub(super) struct ProgramRunner {
    round: ProgramRound,
    objectives: Vec<LocalObjective>,
    loss: Loss,
    part: Arc<Part>,
    schedule: Schedule,
    dim: usize,
    units: Option<Units>,
    state: Vec<Stacked>,
    /// For each operation, the last one that reads its result.
    last_reader: Vec<usize>,
}

/// The systems of the agents' last solve, with its point and its shift.
type Systems<'a> = ((usize, Coefficient), Vec<NewtonSystem<'a>>);

impl ProgramRunner {
    pub fn new(job: &Job<'_>, round: &ProgramRound) -> Self {
        let (program, agents) = (&round.program, job.part.owned());
        let mut last_reader = vec![0; program.operations.len()];
        for (at, operation) in program.operations.iter().enumerate() {
            operation.operands().for_each(|operand| last_reader[operand] = at);
        }
        program.next_state.iter().for_each(|&result| last_reader[result] = usize::MAX);
        let mut runner = Self {
            round: round.clone(),
            objectives: LocalObjective::of_agents(job).collect(),
            loss: job.loss.clone(),
            part: job.part.clone(),
            schedule: job.schedule.clone(),
            dim: job.dim(),
            units: job.units.cloned(),
            state: vec![vec![DVector::zeros(job.dim()); agents]; program.next_state.len()],
            last_reader,
        };
        if let Some(k) = program.starts_at_gradient {
            let draws = job.schedule.round(0, job.part);
            runner.state[k] = runner.each(|i| runner.gradient(i, &runner.state[k][i], draws));
        }
        runner
    }

    fn next_state(&self, number: u32, halo: &mut Option<&mut dyn Halo>) -> Result<Vec<Stacked>> {
        let program = &self.round.program;
        let mut values = self.round.coefficients.clone();
        values.set_round(number);
        let draws = self.schedule.round(number, &self.part);
        let (mut results, mut systems): (Vec<Stacked>, Option<Systems<'_>>) = (Vec::new(), None);
        for (at, &operation) in program.operations.iter().enumerate() {
            let mut of_agent = |coefficient: Coefficient, i: usize| self.value(&mut values, coefficient, i);
            let result = match operation {
                Operation::State(k) => self.state[k].clone(),
                Operation::Add(u, v) => self.each(|i| &results[u][i] + &results[v][i]),
                Operation::Subtract(u, v) => self.each(|i| &results[u][i] - &results[v][i]),
                Operation::Scale(c, v) => self.each(|i| &results[v][i] * of_agent(c, i)),
                Operation::Gradient(x) => self.each(|i| self.gradient(i, &results[x][i], draws)),
                Operation::Compress(Compressor { is_unbiased, number }, v) => match program.compression {
                    Some(q) => self
                        .each(|i| compress(q, is_unbiased, draws.of_compression(i, number), &results[v][i])),
                    None => results[v].clone(),
                },
                Operation::Prox { step, input } => {
                    self.each(|i| self.prox(of_agent(step, i), &results[input][i]))
                }
                Operation::NeighbourSum(weights, v) => self.mix(weights, &results[v], number, halo)?,
                Operation::Solve { point, shift, right } => {
                    let known = systems.take().filter(|(system, _)| *system == (point, shift));
                    let (_, systems) = systems.insert(known.unwrap_or_else(|| {
                        (
                            (point, shift),
                            self.each(|i| self.system(i, &results[point][i], of_agent(shift, i))),
                        )
                    }));
                    self.each(|i| systems[i].solve(&results[right][i]))
                }
            };
            results.push(result);
            for operand in operation.operands().filter(|&operand| self.last_reader[operand] == at) {
                results[operand] = Vec::new();
            }
        }
        Ok(program.next_state.iter().map(|&result| results[result].clone()).collect())
    }

    fn each<T>(&self, of_agent: impl FnMut(usize) -> T) -> Vec<T> {
        (0..self.part.owned()).map(of_agent).collect()
    }

    fn value(&self, values: &mut CoefficientValues, coefficient: Coefficient, agent: usize) -> f64 {
        if self.round.program.dependence(coefficient) == Dependence::Agent {
            self.round.set_agent(values, &self.part, agent);
        }
        values.get(coefficient)
    }

    fn gradient(&self, agent: usize, x: &DVector<f64>, draws: Draws<'_>) -> DVector<f64> {
        let mut gradient = match self.round.program.batch {
            Some(batch) => self.objectives[agent].batch_gradient(&self.loss, x, batch, draws.of_batch(agent)),
            None => self.objectives[agent].gradient(&self.loss, x),
        };
        self.round.ridge.iter().enumerate().for_each(|(j, ridge)| gradient[j] += ridge * x[j]);
        gradient
    }

    fn system(&self, agent: usize, x: &DVector<f64>, shift: f64) -> NewtonSystem<'_> {
        let shifts = DVector::from_fn(self.dim, |j, _| shift + self.round.ridge.get(j).unwrap_or(&0.0));
        self.objectives[agent].system(&self.loss, x, shifts)
    }

    fn prox(&self, step: f64, v: &DVector<f64>) -> DVector<f64> {
        let mut result = v.clone();
        self.round.regularizer.prox(step, result.as_mut_slice());
        result
    }

    /// Every agent sends vᵢ, and takes the sum of these `weights` over its links that are up.
    fn mix(
        &self,
        weights: EdgeWeights,
        v: &Stacked,
        round: u32,
        halo: &mut Option<&mut dyn Halo>,
    ) -> Result<Stacked> {
        let mut inboxes = Inboxes::new();
        inboxes.exchange((&self.schedule, &self.part), round, &with_ghosts(v.clone(), &self.part, halo)?);
        let (part, draws) = (&self.part, self.schedule.round(round, &self.part));
        Ok(self.each(|i| {
            let links = self.round.weights_around(weights, part, i).zip(self.round.directions(part, i));
            let mut sum = DVector::zeros(self.dim);
            for ((j, other), (weight, direction)) in inboxes.of(part, i).zip(links) {
                match (direction.receives(), direction.sends(), weights == EdgeWeights::NetOutflow) {
                    _ if !draws.link_is_up(i, j) => {}
                    (true, false, true) => sum -= other,
                    (false, _, true) => sum += &v[i],
                    (true, ..) => sum += (&v[i] - other) * weight,
                    (false, _, false) => {}
                }
            }
            sum
        }))
    }
}

impl Runner for ProgramRunner {
    fn advance(&mut self, rounds: Range<u32>, mut halo: Option<&mut dyn Halo>) -> Result<()> {
        self.round.check_rounds(rounds.clone(), &mut self.round.coefficients.clone())?;
        for number in rounds {
            self.state = self.next_state(number, &mut halo)?;
        }
        Ok(())
    }

    fn sums(&mut self) -> Result<Sums> {
        let sum =
            |k: usize| self.state[k].iter().fold(DVector::zeros(self.dim), |sum, v| sum + v).data.into();
        Ok(Sums { x: sum(0), prox_input: sum(self.round.prox_input()) })
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        Ok(spread(self.state[0].iter(), centre, self.units.as_ref()))
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        Ok(self.state[0].iter().flatten().copied().collect())
    }

    fn export(&mut self) -> Result<State> {
        let record = |i: usize| self.state.iter().flat_map(move |vectors| vectors[i].iter().copied());
        Ok(State::Records((0..self.part.owned()).flat_map(record).collect()))
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let (count, d) = (self.state.len(), self.dim);
        let vectors = state.records(self.part.owned() * count * d)?.chunks_exact(d);
        vectors
            .enumerate()
            .for_each(|(at, vector)| self.state[at % count][at / count].copy_from_slice(vector));
        Ok(())
    }
}
