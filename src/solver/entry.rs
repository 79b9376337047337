//! The entry points, and the set-up of a run.

use std::time::Instant;

use super::checkpoint::{Checkpoint, Saver};
use super::context::Context;
use super::drive::drive;
use super::network_wide::Objective;
use super::observer::Observer;
use super::penalty_choice::{self, PenaltyChoice};
use super::representation::{Extent, Representation, may_turn_diagonal};
use super::run::{Run, Snapshot};
use super::run_state::RunState;
use super::settings::{Backend, Settings};
use super::solution::Solution;
use super::{choice, memory};
use crate::cluster::{Cluster, Reduction, Share};
use crate::method::{Algorithm, GraphSpectrum, Method, Penalty, Properties};
use crate::problem::FAR_FROM_ZERO;
use crate::{Error, Graph, OutputFile, Problem, Regularizer, Result};

/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

const NEEDS_A_REGULARIZER: &str = "there are more features than rows and no regularizer, so the rows can be fitted in \
                                   many ways and the run may be slow; consider `reg=ridge:1`";

/// Solves `problem` on the agents of `graph`. A run that falls short is no error: see
/// [`Solution::status`].
pub fn solve(problem: &Problem, graph: &Graph, settings: &Settings) -> Result<Solution> {
    Solver::new(problem, graph, settings).solve()
}

/// A pool whose threads can hold a run.
pub(crate) fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    pool.map_err(|error| Error::invalid(format!("{threads} threads could not be started: {error}")))
}

/// [`solve`] with observers, checkpoints or a cluster.
#[must_use]
pub struct Solver<'a> {
    problem: &'a Problem,
    graph: &'a Graph,
    settings: &'a Settings,
    share: Option<Share>,
    resume: Option<Checkpoint>,
    checkpoint: Option<OutputFile>,
    checkpoint_every: Option<u32>,
    observers: Vec<&'a mut dyn Observer>,
}

impl<'a> Solver<'a> {
    /// A solver that does what [`solve`] does.
    pub fn new(problem: &'a Problem, graph: &'a Graph, settings: &'a Settings) -> Self {
        let observers = Vec::new();
        Self {
            problem,
            graph,
            settings,
            share: None,
            resume: None,
            checkpoint: None,
            checkpoint_every: None,
            observers,
        }
    }

    /// Adds an observer.
    pub fn observer(mut self, observer: &'a mut dyn Observer) -> Self {
        self.observers.push(observer);
        self
    }

    /// Saves the run to this file about once a minute, and when it ends.
    pub fn checkpoint(self, file: OutputFile) -> Self {
        Self { checkpoint: Some(file), ..self }
    }

    /// Saves at every multiple of this many rounds instead of by the clock.
    pub fn checkpoint_every(self, rounds: u32) -> Self {
        Self { checkpoint_every: Some(rounds), ..self }
    }

    /// Goes on from a checkpoint of the same problem, graph and method. The backend, the precision,
    /// the tolerance and the number of rounds or ranks may differ.
    pub fn resume(self, checkpoint: Checkpoint) -> Self {
        Self { resume: Some(checkpoint), ..self }
    }

    /// Runs only this rank's share of the agents. The problem then holds only [`Share::rows`], and
    /// the share's partition replaces that of the settings.
    pub fn share(self, share: Share) -> Self {
        Self { share: Some(share), ..self }
    }

    /// Runs to the end.
    pub fn solve(self) -> Result<Solution> {
        let algorithm = self.settings.resolve(&self.problem.regularizer, self.graph.agents())?;
        self.settings.options.check_job(self.problem.dim(), self.graph)?;
        if self.checkpoint_every.is_some_and(|rounds| rounds == 0 || self.checkpoint.is_none()) {
            return Err(Error::invalid("`checkpoint_every` needs at least 1 round, and a `checkpoint` file"));
        }
        // A caller that is in a pool of its own keeps it, unless the settings say otherwise.
        if self.settings.threads.is_none() && rayon::current_thread_index().is_some() {
            return self.solve_in_pool(algorithm);
        }
        let by_cluster = self.share.as_ref().map(|share| share.cluster.threads());
        let threads = self.settings.threads.or(by_cluster).unwrap_or_else(rayon::current_num_threads);
        // The loop itself runs on a thread of the pool, so that a small parallel step needs no hand-over.
        thread_pool(threads)?.install(|| self.solve_in_pool(algorithm))
    }

    fn extent(&self) -> Extent {
        let data = &self.problem.data;
        let mut totals = [data.rows() as f64, data.non_zeros() as f64];
        self.share.iter().for_each(|share| share.cluster.reduce(&mut totals, Reduction::Sum));
        let ([rows, non_zeros], agents) = (totals, self.graph.agents() as f64);
        Extent { agents, rows, dim: self.problem.dim(), features: data.features(), non_zeros }
    }

    /// What the run takes off its targets.
    fn target_origin(&self, objective: &Objective<'_>, algorithm: &dyn Algorithm) -> Result<f64> {
        let (options, penalty) = (&self.settings.options, algorithm.properties().penalty);
        // Whoever writes a method, or sets a published one by hand, gets its iterates as written.
        let is_as_written =
            options.method == Method::Custom || (penalty == Penalty::Scalar && options.has_given_parameter());
        match &self.resume {
            Some(checkpoint) => checkpoint.target_origin(),
            None if is_as_written && !self.settings.is_in_comparison => Ok(0.0),
            // A long way to the targets winds up the duals, and at a kink they unwind only at a fixed rate. The local
            // penalty has a rule of its own for that.
            None if !self.problem.regularizer.is_smooth() && penalty != Penalty::Local => {
                Ok(objective.target_centre_beyond(FAR_FROM_ZERO))
            }
            None => Ok(objective.far_target_centre()),
        }
    }

    /// Whether the diagonal penalty takes the place of the default.
    fn choose_penalty(
        &self,
        objective: &mut Objective<'_>,
        extent: Extent,
        algorithm: &dyn Algorithm,
        spectrum: GraphSpectrum,
    ) -> Result<PenaltyChoice> {
        let Properties { penalty, workload, .. } = *algorithm.properties();
        let reason = match &self.resume {
            _ if !may_turn_diagonal(penalty, self.settings) => None,
            None => return penalty_choice::choose(objective, self.settings, extent, workload, spectrum),
            Some(checkpoint) => (checkpoint.has_diagonal_penalty())
                .then(|| "the run keeps `penalty=diagonal`, which its checkpoint has".into()),
        };
        Ok(PenaltyChoice { reason_for_diagonal: reason, sums: 0 })
    }

    fn solve_in_pool(mut self, algorithm: Box<dyn Algorithm>) -> Result<Solution> {
        let started = Instant::now();
        let (problem, graph, extent, given) = (self.problem, self.graph, self.extent(), self.settings);
        let mut observers = std::mem::take(&mut self.observers);
        let mut announce = |stage: &str| observers.iter_mut().for_each(|observer| observer.stage(stage));
        announce("dealing out the rows and measuring the graph");
        let whole =
            || Share::new(&Cluster::default(), graph, problem.data.targets(), &given.partition, given.seed);
        let resumes = self.resume.is_some();
        let share = self.share.take().map_or_else(whole, Ok)?;
        let spectrum = if resumes { None } else { algorithm.measure_graph(graph) };
        announce("measuring the columns");
        let mut objective = Objective::new(problem, share)?;
        objective.scalings.target_origin = self.target_origin(&objective, algorithm.as_ref())?;

        let chosen = self.choose_penalty(&mut objective, extent, algorithm.as_ref(), spectrum)?;
        let with_diagonal =
            chosen.reason_for_diagonal.as_ref().map(|_| given.clone().penalty(Penalty::Diagonal));
        let (settings, algorithm) = match &with_diagonal {
            Some(settings) => (settings, settings.resolve(&problem.regularizer, graph.agents())?),
            None => (given, algorithm),
        };
        let Properties { penalty, workload, .. } = *algorithm.properties();
        let representation = Representation::choose(extent, (penalty, workload), settings);
        match representation.has_sparse_sums {
            true => memory::keep_sparse_rows(&mut objective)?,
            false => objective.drop_sparse_rows(),
        }
        let context = Context::new(objective, graph, (settings, algorithm), representation)?;
        let resumed = self.resume.as_ref().map(|checkpoint| checkpoint.run_state(&context)).transpose()?;

        let mut notes = context.properties().warnings.clone();
        notes.extend(chosen.reason_for_diagonal);
        if representation.is_matrix_free
            && extent.features as f64 > extent.rows
            && matches!(problem.regularizer, Regularizer::None)
        {
            notes.push(NEEDS_A_REGULARIZER.into());
        }
        notes.extend(context.objective.rounded_constants.iter().map(|&j| {
            format!(
                "{} varies only in its last digit, so it counts as constant",
                problem.describe_coefficient(j)
            )
        }));
        if problem.loss.is_none() {
            notes.extend(context.objective.share.targets.doubt_about_squares());
        }
        let saves = self.checkpoint.is_some() || resumes;
        let mut engine = choice::named(&context, &mut notes)?;
        memory::check(&context, &engine, saves)?;
        announce("choosing the parameters");
        let mut state = resumed.map_or_else(|| RunState::start(&context, spectrum, engine.float), Ok)?;
        announce("loading the backend");
        if settings.backend == Backend::Auto && settings.adapter.is_none() {
            engine = choice::at_start(&context, &state, &mut notes).unwrap_or(engine);
        } else if state.promoted_at.is_some() && engine.can_promote(&context) {
            choice::promote(&context, &state, &mut engine, &mut notes)?;
        }
        if !resumes {
            state = state.started_in(&context, spectrum, engine.float)?;
            (0..chosen.sums).for_each(|_| state.costs.penalty.count_sum(graph, context.dim()));
        }
        notes.extend(state.controller.caveat().map(String::from));
        let agents = self.resume.map(|checkpoint| checkpoint.agents(&context)).transpose()?;
        let run = Run::start(&context, engine, Snapshot { state, agents }, notes)?;
        let saver = self.checkpoint.map(|file| Saver::new(&context, file));
        drive(run, saver, self.checkpoint_every, observers, started.elapsed().as_secs_f64())
    }
}
