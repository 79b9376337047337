//! The two traits through which the solver sees every method, and what passes through them.

use super::druid::{Anchors, ChangeOfBasis};
use super::network_sums::NetworkSums;
use super::options::{Anchor, Options, Parameters, Penalty};
use super::round::{Round, Workload};
use super::state::State;
use crate::Result;
use crate::float::Float;
use crate::network::spectrum::Estimate;
use crate::network::{Graph, Part};
use crate::problem::prox::Prox;
use crate::problem::{BalancedPoint, Basis, Loss, Problem, Scalings, WorkingCoordinates, WorkingPoint};
use crate::sections::{InvalidSection, Sections};

/// The [mixing time](Controller::mixing_time) of even a complete graph.
const LEAST_MIXING_TIME: f64 = 2.0;

/// The [mixing time](Controller::mixing_time) of a graph that news crosses in this many synchronous rounds.
pub(super) fn mixing_time(rounds_to_cross: f64, options: &Options) -> f64 {
    let least_rate = options.rates().iter().fold(1.0, |least: f64, &rate| least.min(rate));
    (LEAST_MIXING_TIME + rounds_to_cross) / (least_rate * (1.0 - options.link_failure))
}

/// A method whose options have been checked.
pub(crate) trait Algorithm: Send + Sync {
    fn properties(&self) -> &Properties;

    /// Whether its working coordinates may change during a run on this problem.
    fn changes_basis(&self, _setup: &Setup<'_>) -> bool {
        false
    }

    /// What [`start`](Self::start) needs of the graph alone. It is found while the rows are dealt out.
    fn measure_graph(&self, _graph: &Graph) -> GraphSpectrum {
        None
    }

    /// Chooses the parameters for the first round.
    fn start<'a>(
        &self,
        setup: Setup<'a>,
        spectrum: GraphSpectrum,
        float: Float,
        sums: &mut dyn NetworkSums,
    ) -> Result<Box<dyn Controller + 'a>>;

    /// Takes them from what [`Controller::save`] wrote.
    fn resume<'a>(
        &self,
        setup: Setup<'a>,
        saved: &Sections,
        float: Float,
        sums: &mut dyn NetworkSums,
    ) -> std::result::Result<Box<dyn Controller + 'a>, InvalidSection>;
}

/// A method's parameters during one run. The defaults are those of a method that never changes them.
pub(crate) trait Controller: Send + Sync {
    fn boxed_clone<'s>(&self) -> Box<dyn Controller + 's>
    where
        Self: 's;

    fn coordinates(&self) -> &WorkingCoordinates;

    fn round(&self) -> Round<'_>;

    /// About the rounds in which news crosses the network. The monitor's patience is in this unit.
    fn mixing_time(&self) -> f64;

    /// The point that the run reports, given the mean of the inputs to the agents' last prox.
    fn reported_point(&self, mean_input: WorkingPoint, rounds_done: u32) -> ReportedPoint;

    fn parameters(&self, largest_epsilon: f64) -> Parameters;

    /// What the user should hear of the parameters that it has chosen.
    fn caveat(&self) -> Option<&str> {
        None
    }

    /// The format of these sections is in docs/checkpoints.md.
    fn save(&self, sections: &mut Sections);

    /// Readies itself and the agents' `state` to go on in another precision from this round. Returns the factor
    /// by which that has stretched the iterates in working coordinates.
    fn change_precision(
        &mut self,
        float_and_round: (Float, u32),
        state: Option<&mut State>,
        sums: &mut dyn NetworkSums,
    ) -> Result<f64>;

    /// If the whitening will change, the basis that a run starts in. See `Job::first_basis`.
    fn first_basis(&self, _sums: &mut dyn NetworkSums) -> Result<Option<Basis>> {
        Ok(None)
    }

    /// Reacts to a check that has not ended the run.
    fn adjust(
        &mut self,
        _check: Check,
        _sums: &mut dyn NetworkSums,
        _notes: &mut Vec<String>,
    ) -> Result<Adjustment> {
        Ok(Adjustment::None)
    }

    /// Shortens the agents' steps, if that is allowed and could help. A [`restart`](Self::restart) must follow.
    fn damp(&mut self, _round: u32, _notes: &mut Vec<String>) -> bool {
        false
    }

    /// Readies itself for all agents to start again from zero.
    fn restart(&mut self, _round: u32, _sums: &mut dyn NetworkSums) -> Result<()> {
        Ok(())
    }
}

/// What is known of a method before it has seen the problem.
pub(crate) struct Properties {
    /// Tells its checkpoints from those of other methods.
    pub identity: String,
    /// For a program with Chebyshev gossip, it has a typical number of exchanges; its round has the true one.
    pub workload: Workload,
    /// The norm in which agents' disagreement counts, and who holds the regularizer.
    pub penalty: Penalty,
    pub anchor: Anchor,
    /// Whether it damps itself when a run goes wrong.
    pub is_adaptive: bool,
    /// Whether its steps follow a schedule, so that a run may still recover from ones that are too long.
    pub has_schedule: bool,
    /// What the user should hear before the first round.
    pub warnings: Vec<String>,
    /// Given if it may settle away from the optimum.
    pub settling: Option<Settling>,
    /// What to try if the iterates blow up or oscillate, where the user's parameters are the likely cause.
    pub remedy_for_blow_up: Option<&'static str>,
}

/// Why a method may settle away from the optimum, as gradient descent does with a constant step.
pub(crate) struct Settling {
    pub reason: String,
    /// Whether it is known to, so that neither patience nor more precision can help.
    pub is_certain: bool,
    /// Whether its agents may keep moving at random when it has.
    pub is_noisy: bool,
}

impl Properties {
    /// Whether checks may change what agents compute. They are then part of the method's communication.
    pub fn is_steered_by_checks(&self) -> bool {
        self.is_adaptive || self.penalty.follows_mean_hessian()
    }
}

/// An eigenvalue of the graph that a method's parameters depend on, if it has asked for one.
pub(crate) type GraphSpectrum = Option<Estimate>;

/// What a method is told of a run. The data's rows are not for it to read.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub options: &'a Options,
    pub problem: &'a Problem,
    pub loss: &'a Loss,
    pub scalings: &'a Scalings,
    /// The rows on all ranks.
    pub rows: usize,
    pub graph: &'a Graph,
    /// This rank's agents, and those of them that hold the regularizer.
    pub part: &'a Part,
    pub anchors: Anchors,
}

impl Setup<'_> {
    pub fn dim(&self) -> usize {
        self.problem.dim()
    }
}

#[derive(Clone)]
pub(crate) struct ReportedPoint {
    /// The prox of `mean_input`. It has the exact zeros and bounds that the agents' mean would lose.
    pub point: BalancedPoint,
    pub mean_input: WorkingPoint,
    /// A coupled prox, tabulated at `mean_input` on the way.
    pub retabulated: Option<Prox>,
}

/// What a check has seen.
pub(crate) struct Check {
    pub round: u32,
    pub reported: ReportedPoint,
    /// A rough relative distance from the optimum.
    pub rough_distance: f64,
    pub is_oscillating: bool,
}

/// What the solver has to do after [`Controller::adjust`].
pub(crate) enum Adjustment {
    None,
    /// Only the prox's table is new.
    NewProx(Prox),
    /// The round is new, and the agents go on from their state.
    Continue {
        /// The way into new coordinates, which stretches the iterates by `stretch`.
        change: Option<ChangeOfBasis>,
        stretch: f64,
        /// Whether the steps are now shorter, so that earlier progress is no standard for them.
        is_damped: bool,
    },
    /// The method has been damped, and all agents must start again.
    Restart,
}
