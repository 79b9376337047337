//! What a run found, and how.

use serde::Serialize;

use super::settings::{Backend, Precision, Storage};
use crate::Error;
use crate::backend::gpu::Adapter;
use crate::cluster::Cluster;
use crate::method::{Method, Parameters};
use crate::network::Communication;
use crate::problem::{AgentScores, Loss, TestScore};

named_enum! {
    /// How a run ended.
    pub enum Status ("status") {
        /// The estimated distance from the optimum and the objective's gap are both within the tolerance, for the
        /// result and for the agents.
        Converged = "converged",
        /// The fixed number of rounds has been run.
        RoundsDone = "rounds-done",
        /// The rounds ran out before the tolerance was reached.
        MaxRounds = "max-rounds",
        /// Progress ended short of the tolerance, as it does at the limit of a precision, or for a method that
        /// settles away from the optimum.
        Stalled = "stalled",
        /// The iterates blew up or keep oscillating above their first objective, or the problem has no finite optimum.
        Diverged = "diverged",
        /// An observer stopped the run.
        Interrupted = "interrupted",
    }
}

impl Status {
    /// Whether the run did what was asked of it.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Converged | Self::RoundsDone)
    }
}

named_enum! {
    /// How the distance from the optimum was measured. The tolerance always applies to the objective's gap as well.
    pub enum Criterion ("criterion") {
        /// √(mean over agents of ‖xᵢ − x*‖²) / ‖x*‖, in the data's units.
        Distance = "distance",
        /// The same without the division, because x* is zero.
        AbsoluteDistance = "absolute-distance",
        /// The relative objective gap, with the relative error of the fit and the agents'
        /// disagreement, because x* is not unique, or a run without d × d matrices cannot tell.
        ObjectiveGap = "objective-gap",
    }
}

/// Wall-clock time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Before the first round: tuning, and loading the backend.
    pub setup: f64,
    /// Rounds, checks and refreshes, without observers and checkpoints.
    pub iterate: f64,
    /// The part of `iterate` that is inside rounds. On the gpu backend it includes the sums of the checks.
    pub rounds: f64,
    /// After the last round and check: measuring the result.
    pub report: f64,
}

/// The result of a run. Look at [`status`](Self::status) before trusting the rest.
#[derive(Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the run ended.
    pub status: Status,
    /// The rounds since the first start.
    pub rounds: u32,
    /// The coefficients in the data's units, with the exact zeros and bounds of the regularizer.
    pub x: Vec<f64>,
    /// The intercept, if one was fitted.
    pub intercept: Option<f64>,
    /// The objective at `x`.
    pub objective: f64,
    /// How well `x` and the intercept predict the [test data](crate::Problem::test_data), if there is any.
    pub test: Option<TestScore>,
    /// The same for the agents' own iterates.
    pub agent_test: Option<AgentScores>,
    /// √(mean over agents of ‖xᵢ − x̄‖²) in the data's units, where x̄ is their mean.
    pub consensus_error: f64,
    /// What the stopping test holds to the tolerance, where it could make a sound estimate: the largest of the relative
    /// distances and objective gaps.
    pub estimated_error: Option<f64>,
    /// The part of that which `criterion` names.
    pub estimate: Option<f64>,
    /// What `estimate` measures.
    pub criterion: Criterion,
    /// The loss, which the targets decide unless one was set.
    pub loss: Loss,
    /// Under logistic loss, the class that a positive margin predicts.
    pub positive_class: Option<String>,
    /// The method.
    pub method: Method,
    /// The parameters.
    pub parameters: Parameters,
    /// The backend that ran the last rounds; never `Auto`.
    pub backend: Backend,
    /// Its adapter, if it was the gpu backend.
    pub adapter: Option<Adapter>,
    /// The precision of the last rounds; never `Auto`.
    pub precision: Precision,
    /// How the backend held the rows; never `Auto`.
    pub storage: Storage,
    /// The precision in which Newton's Hessians were summed, if that was allowed to be lower. It does not
    /// change the point that the run converges to.
    pub hessian_precision: Option<Precision>,
    /// The round at which the run changed from f32 to f64, if it did.
    pub precision_changed_at: Option<u32>,
    /// The messages that a real network would have sent.
    pub communication: Communication,
    /// The gradients of single rows that all agents' rounds have called for. With agents that sleep it is the
    /// expected number. A backend that keeps AᵀA in place of the rows counts the same.
    pub gradient_evaluations: u64,
    /// The time taken.
    pub seconds: Seconds,
    /// What the user should know: why the run fell short, or what it changed on its own.
    pub notes: Vec<String>,
    /// Why the last checkpoint could not be written, if it could not. The file then holds an earlier one.
    pub checkpoint_error: Option<Error>,
    pub(super) agents: Agents,
}

/// This rank's agents, with their iterates in the data's units.
pub(super) struct Agents {
    pub cluster: Cluster,
    pub ids: Vec<u32>,
    pub iterates: Vec<f64>,
}

impl Solution {
    pub(crate) fn describe_adapter(&self) -> Option<String> {
        let adapter = self.adapter.as_ref()?;
        let subgroups = if adapter.subgroup_size.is_none() { " without subgroups" } else { "" };
        let software = if adapter.software { ", a software adapter" } else { "" };
        Some(format!("{}{subgroups}{software}", adapter.name))
    }

    /// What did the work, such as `cpu, f64, sparse rows`.
    pub(crate) fn describe_backend(&self) -> String {
        let mut text = format!("{}, {}", self.backend, self.precision);
        if let Some(round) = self.precision_changed_at {
            text += &format!(" (f32 until round {round})");
        }
        if self.storage == Storage::Sparse {
            text += ", sparse rows";
        }
        if let Some(precision) = self.hessian_precision {
            text += &format!(", Hessians in {precision}");
        }
        if let Some(adapter) = self.describe_adapter().filter(|_| self.backend == Backend::Gpu) {
            text += &format!(", on {adapter}");
        }
        text
    }

    /// Passes each agent's number and iterate (the coefficients, then the intercept if any) to
    /// `visit`, in the order of the graph. In a cluster run all ranks must call it, and rank 0 alone
    /// sees the agents. The first error ends the visits and is returned.
    pub fn visit_agents<E>(&self, visit: impl FnMut(usize, &[f64]) -> Result<(), E>) -> Result<(), E> {
        let Agents { cluster, ids, iterates } = &self.agents;
        let d = iterates.len() / ids.len();
        cluster.visit_in_order(ids, d, |local, record| record.extend(&iterates[local * d..][..d]), visit)
    }
}

impl std::fmt::Debug for Agents {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} agents on {:?}", self.ids.len(), self.cluster)
    }
}
