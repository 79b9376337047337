//! Runs on one problem that end at a true error, so that no method's stopping test is being compared.

use super::whole_network::WholeNetwork;
use crate::study::optimum::Optimum;
use crate::study::{Record, Trace};
use crate::{
    Control, Error, Graph, Observer, Parameters, Problem, Progress, Result, Settings, Solver, Status,
};

/// The rounds that a run for tuning records one by one. Later ones are then known to about 3%.
const SKETCHED_ROUNDS: u32 = 64;

pub(super) struct Race<'a> {
    problem: &'a Problem,
    graph: &'a Graph,
    /// From the coarsest to the finest, at which a run ends.
    accuracies: &'a [f64],
    observer: &'a mut dyn Observer,
    /// Found in the first run, and kept for the others.
    optimum: Option<Optimum>,
}

#[derive(Clone, Debug)]
pub(super) struct Run {
    pub seed: u64,
    /// Never empty. Their seconds include the set-up, which differs between methods.
    pub records: Vec<Record>,
    pub parameters: Parameters,
    pub backend: String,
    pub whole_network: WholeNetwork,
    /// Where it has run without a guarantee.
    pub caveats: Vec<String>,
    /// What it shows of the problem.
    pub notes: Vec<String>,
    pub reached: bool,
    pub diverged: bool,
    pub interrupted: bool,
}

impl Run {
    pub fn last(&self) -> &Record {
        &self.records[self.records.len() - 1]
    }
}

impl<'a> Race<'a> {
    pub fn new(
        problem: &'a Problem,
        graph: &'a Graph,
        accuracies: &'a [f64],
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self { problem, graph, accuracies, observer, optimum: None }
    }

    pub fn caveat(&self) -> Option<&'static str> {
        self.optimum.as_ref()?.caveat
    }

    pub fn run(&mut self, settings: &Settings) -> Result<Run> {
        self.judged(settings, Trace { accuracies: self.accuracies.to_vec(), ..Trace::new() }, u64::MAX)
    }

    /// A run for tuning. It has lost, and ends, once it has made so many exchanges.
    pub fn trial(&mut self, settings: &Settings, most_exchanges: u64) -> Result<Run> {
        self.judged(settings, Trace { dense: SKETCHED_ROUNDS, ..Trace::new() }, most_exchanges)
    }

    fn judged(&mut self, settings: &Settings, trace: Trace, most_exchanges: u64) -> Result<Run> {
        let (goal, (caveats, notes)) = (self.accuracies[self.accuracies.len() - 1], Default::default());
        let mut judge = Judge { trace, goal, most_exchanges, caveats, notes, has_statistics: false };
        judge.trace.optimum = self.optimum.take();
        let settings = settings.clone().rounds(settings.last_round()).tolerance(goal);
        let settings = Settings { is_in_comparison: true, ..settings };
        let solver = Solver::new(self.problem, self.graph, &settings);
        let solution = solver.observer(&mut judge).observer(&mut *self.observer).solve()?;
        judge.trace.finish(&solution);
        let (reached, is_over) = (judge.reached(), judge.is_over());
        let Trace { optimum, mut records, .. } = judge.trace;
        records.iter_mut().for_each(|record| record.seconds += solution.seconds.setup);
        self.optimum = optimum;
        let algorithm = settings.resolve(&self.problem.regularizer, self.graph.agents())?;
        let is_steered = algorithm.properties().is_steered_by_checks();
        Ok(Run {
            seed: settings.seed,
            records,
            parameters: solution.parameters,
            backend: solution.describe_backend(),
            whole_network: WholeNetwork::of(&solution, is_steered, judge.has_statistics),
            caveats: judge.caveats,
            notes: judge.notes,
            reached,
            diverged: solution.status == Status::Diverged,
            interrupted: solution.status == Status::Interrupted && !is_over,
        })
    }
}

/// What a search minimises: the exchanges, or the rounds of a program that makes none.
pub(super) fn exchanges_or_rounds(record: &Record) -> u64 {
    record.exchanges.max(record.round.into())
}

struct Judge {
    trace: Trace,
    goal: f64,
    most_exchanges: u64,
    caveats: Vec<String>,
    notes: Vec<String>,
    /// Whether the agents were told the data's statistics.
    has_statistics: bool,
}

impl Judge {
    fn reached(&self) -> bool {
        self.trace.records.last().is_some_and(|last| last.reaches(self.goal))
    }

    fn is_over(&self) -> bool {
        self.reached()
            || self.trace.records.last().is_some_and(|last| exchanges_or_rounds(last) >= self.most_exchanges)
    }
}

impl Observer for Judge {
    fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control> {
        let context = progress.context();
        if self.trace.records.is_empty() {
            (self.caveats, self.has_statistics) = (progress.caveats(), context.needs_statistics());
        }
        self.trace.observe(progress)?;
        if progress.round() == context.settings.last_round() && !self.reached() {
            self.notes.extend(progress.blame_conditioning());
        }
        match self.trace.optimum.as_ref().filter(|optimum| optimum.yardstick.is_none()) {
            Some(missing) => Err(Error::invalid(missing.caveat.unwrap_or_default())),
            None => Ok(if self.is_over() { Control::Stop } else { Control::Continue }),
        }
    }

    fn next_round(&self, round: u32) -> Option<u32> {
        self.trace.next_round(round)
    }
}
