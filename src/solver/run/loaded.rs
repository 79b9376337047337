//! A run's parts, and how its state gets onto a backend.

use crate::backend::{Job, Runner, Transition};
use crate::float::Float;
use crate::method::State;
use crate::network::{Communication, MessageCounter, NetworkWide, Widths};
use crate::problem::{BalancedPoint, Basis};
use crate::solver::context::Context;
use crate::solver::counted_sums::CountedSums;
use crate::solver::engine::Engine;
use crate::solver::memory;
use crate::solver::monitor::{Conditions, Monitor, Reading};
use crate::solver::run_state::RunState;
use crate::solver::sample::{Sample, spread_about};
use crate::solver::yardstick::{Deviation, Yardstick};
use crate::{Error, Result};

pub(in crate::solver) struct Run<'a> {
    pub context: &'a Context<'a>,
    pub engine: Engine,
    pub state: RunState<'a>,
    /// The latest rough or audited distance, for a progress display.
    pub estimate: Option<f64>,
    pub notes: Vec<String>,
    /// See [`Runner::take_inexact_proxes`] and [`Runner::take_inexact_solves`].
    pub inexact_proxes: u64,
    pub inexact_solves: u64,
    messages: MessageCounter<'a>,
    rows_in_a_gradient: f64,
    /// See [`Job::first_basis`].
    first_basis: Option<Basis>,
    /// The last state that has left the device, if the run may have to go back to it.
    fallback: Option<Snapshot<'a>>,
    #[cfg(test)]
    pub audits_on_host: u32,
}

pub(in crate::solver) struct Snapshot<'a> {
    pub state: RunState<'a>,
    /// Without it, every agent is at its start.
    pub agents: Option<State>,
}

impl<'a> Run<'a> {
    pub fn start(
        context: &'a Context<'a>,
        engine: Engine,
        from: Snapshot<'a>,
        notes: Vec<String>,
    ) -> Result<Self> {
        let mut run = Self {
            context,
            engine,
            messages: context.message_counter(from.state.controller.as_ref()),
            rows_in_a_gradient: context.rows_in_a_gradient(),
            state: from.state,
            estimate: None,
            notes,
            inexact_proxes: 0,
            inexact_solves: 0,
            first_basis: None,
            fallback: None,
            #[cfg(test)]
            audits_on_host: 0,
        };
        run.load(from.agents).or_else(|error| run.recover(error))?;
        Ok(run)
    }

    pub fn advance_to(&mut self, round: u32, is_checked: bool) -> Result<()> {
        self.engine.advance(self.state.round..round, is_checked)?;
        self.inexact_proxes += self.runner()?.take_inexact_proxes();
        self.inexact_solves += self.runner()?.take_inexact_solves();
        self.state.round = round;
        Ok(())
    }

    pub fn runner(&mut self) -> Result<&mut dyn Runner> {
        self.engine.backend.runner()
    }

    pub fn job(&self) -> Job<'_> {
        self.context.job(self.state.controller.as_ref(), self.first_basis.as_ref())
    }

    pub fn sample(&mut self) -> Result<Sample> {
        Sample::take(
            self.context,
            self.state.controller.as_ref(),
            self.engine.backend.runner()?,
            self.state.round,
        )
    }

    /// The owned agents' iterates in file coordinates, one after another.
    pub fn iterates(&mut self) -> Result<Vec<f64>> {
        let mut iterates = self.runner()?.iterates()?;
        self.state.controller.coordinates().iterates_to_file(&mut iterates);
        Ok(iterates)
    }

    /// The agents' deviation from `centre`, in f64 whatever the backend's type. `iterates` are the runner's.
    pub fn deviation(&self, yardstick: &Yardstick, iterates: &[f64], centre: &BalancedPoint) -> Deviation {
        yardstick.deviation(self.context, (iterates, self.state.controller.coordinates()), centre)
    }

    /// What the backend's own sum shows of that.
    pub fn least_deviation(&mut self, centre: &BalancedPoint) -> Result<Deviation> {
        let (coordinates, runner) = (self.state.controller.coordinates(), self.engine.backend.runner()?);
        Ok(Deviation::of_centred(spread_about(self.context, coordinates, runner, centre)?.centred))
    }

    /// The messages so far, with these network-wide costs.
    pub fn communication(&mut self, costs: NetworkWide) -> Communication {
        let matrix_rounds = self.state.controller.round().matrix_rounds();
        let float = self.engine.float;
        let widths = Widths { float, f32_rounds: self.state.promoted_at.unwrap_or(0).min(self.state.round) };
        self.messages
            .after(self.state.round, matrix_rounds, widths, costs, |own| self.context.cluster().sum(own))
    }

    /// See [`Solution::gradient_evaluations`](crate::Solution::gradient_evaluations).
    pub fn gradient_evaluations(&self) -> u64 {
        let gradients = self.state.controller.round().workload().gradients_in(self.state.round);
        (gradients * self.rows_in_a_gradient).round() as u64
    }

    pub(super) fn conditions(&self) -> Conditions<'a> {
        let (tolerance, mixing_time) = (self.context.settings.tolerance, self.state.controller.mixing_time());
        let settling = self.context.properties().settling.as_ref();
        let factored_dim = if self.context.representation.is_matrix_free { 0 } else { self.context.dim() };
        Conditions {
            factored_dim,
            round: self.state.round,
            tolerance,
            float: self.engine.float,
            mixing_time,
            settling,
        }
    }

    /// What a sample shows, and the monitor as it would be after taking that in.
    pub(super) fn read(&self, sample: &Sample) -> (Reading, Monitor) {
        let mut monitor = self.state.monitor.clone();
        let coordinates = (&self.context.objective, self.state.controller.coordinates());
        (monitor.read(sample, coordinates, self.conditions()), monitor)
    }

    /// Whether the run keeps a state to go back to.
    pub fn keeps_fallback(&self) -> bool {
        self.engine.can_fall_back(self.context)
    }

    /// Makes this round, with the agents' state in it, what a lost device goes back to.
    pub fn keep(&mut self, agents: Option<State>) {
        self.fallback = self.keeps_fallback().then(|| Snapshot { state: self.state.clone(), agents });
    }

    /// Goes on from the last saved state on the cpu backend, if `error` is a failure of the device
    /// and the user left the choice of backend open.
    pub fn recover(&mut self, error: Error) -> Result<()> {
        let is_survivable = matches!(error, Error::Device(_) | Error::TooLarge(_));
        let Some(Snapshot { state, agents }) = self.fallback.take().filter(|_| is_survivable) else {
            return Err(error);
        };
        self.notes.push(format!("{error}; the run went on from round {} on the cpu backend", state.round));
        (self.engine, self.state) = (Engine::cpu(self.context), state);
        memory::check(self.context, &self.engine, false)?;
        self.load(agents)
    }

    /// Has the backend take on the controller's new round.
    pub(super) fn revise(&mut self, transition: &Transition) -> Result<()> {
        let job = self.context.job(self.state.controller.as_ref(), self.first_basis.as_ref());
        self.engine.backend.revise(&job, transition)
    }

    /// Loads the controller's round into the engine, in the engine's precision.
    pub(super) fn load(&mut self, mut agents: Option<State>) -> Result<()> {
        if self.state.float != self.engine.float {
            self.change_precision(agents.as_mut())?;
        }
        self.first_basis = None;
        if self.engine.device.is_some() && !self.context.representation.has_sparse_kernels {
            // It was counted when the run began.
            let uncounted = &mut NetworkWide::default();
            self.first_basis =
                self.state.controller.first_basis(&mut CountedSums::on_host(self.context, uncounted))?;
        }
        let job = self.context.job(self.state.controller.as_ref(), self.first_basis.as_ref());
        let runner = self.engine.backend.load(&job);
        let loaded = runner.and_then(|runner| agents.as_ref().map_or(Ok(()), |agents| runner.import(agents)));
        self.keep(agents);
        loaded
    }

    fn change_precision(&mut self, agents: Option<&mut State>) -> Result<()> {
        let (state, float) = (&mut self.state, self.engine.float);
        let sums = &mut CountedSums::on_host(self.context, &mut state.costs);
        let stretch = state.controller.change_precision((float, state.round), agents, sums)?;
        state.monitor.rescale(stretch);
        state.monitor.reset_minima(state.round);
        state.float = float;
        if float == Float::F64 {
            state.promoted_at = Some(state.round);
        }
        Ok(())
    }
}
