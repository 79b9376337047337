//! How a problem is to be solved, as the user says it.

use std::fmt;
use std::str::FromStr;

use crate::backend::gpu::Layout;
use crate::backend::{DualUpdate, Method};
use crate::problem::Partition;
use crate::{Error, Result};

named_enum! {
    /// The norm in which disagreement between agents is penalised.
    pub enum Penalty ("penalty") {
        /// The Euclidean norm, as published.
        Scalar = "scalar",
        /// The norm of the agents' mean Hessian, which makes the data's conditioning harmless.
        Curvature = "curvature",
    }
}

named_enum! {
    /// What runs the rounds.
    #[derive(Default)]
    pub enum Backend ("backend") {
        /// A hardware GPU if there is one and the job is large enough to gain from it, else cpu.
        #[default]
        Auto = "auto",
        /// WGSL kernels on the best adapter, even a software one.
        Gpu = "gpu",
        /// Threads and SIMD.
        Cpu = "cpu",
        /// Plain f64 code that checks the other two.
        Reference = "reference",
    }
}

named_enum! {
    /// The floating-point type of the rounds. Set-up and the stopping test are always in f64.
    #[derive(Default)]
    pub enum Precision ("precision") {
        /// f64 on the CPU. On a GPU, f32 for as long as that makes progress, then f64.
        #[default]
        Auto = "auto",
        /// Single precision.
        F32 = "f32",
        /// Double precision.
        F64 = "f64",
    }
}

/// Who holds the regularizer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Anchor {
    /// This agent alone, counted from 0, as published.
    Agent(usize),
    /// Every agent holds an equal share.
    All,
}

impl FromStr for Anchor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(agent) => Ok(Self::Agent(agent)),
            Err(_) if text == "all" => Ok(Self::All),
            Err(_) => {
                Err(Error::invalid(format!("the anchor must be all or an agent's number, not {text:?}")))
            }
        }
    }
}

impl fmt::Display for Anchor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Agent(agent) => agent.fmt(f),
            Self::All => f.pad("all"),
        }
    }
}

impl serde::Serialize for Anchor {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match self {
            Self::Agent(agent) => agent.serialize(serializer),
            Self::All => serializer.serialize_str("all"),
        }
    }
}

/// The probability that an agent wakes in a round.
#[derive(Clone, Debug)]
pub(crate) enum Activation {
    Uniform(f64),
    PerAgent(Vec<f64>),
}

/// The method and its options. The defaults need no tuning.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) paper: bool,
    pub(crate) penalty: Option<Penalty>,
    pub(crate) anchor: Option<Anchor>,
    pub(crate) mu_z: Option<f64>,
    pub(crate) mu_theta: Option<f64>,
    pub(crate) epsilon: Option<f64>,
    pub(crate) relaxation: Option<f64>,
    pub(crate) step: Option<f64>,
    pub(crate) partition: Partition,
    pub(crate) activation: Activation,
    pub(crate) link_failure: f64,
    pub(crate) dual_update: DualUpdate,
    pub(crate) backend: Backend,
    pub(crate) adapter: Option<String>,
    pub(crate) layout: Layout,
    pub(crate) precision: Precision,
    pub(crate) threads: Option<usize>,
    pub(crate) tolerance: f64,
    pub(crate) max_rounds: u32,
    pub(crate) rounds: Option<u32>,
    pub(crate) seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            paper: false,
            penalty: None,
            anchor: None,
            mu_z: None,
            mu_theta: None,
            epsilon: None,
            relaxation: None,
            step: None,
            partition: Partition::default(),
            activation: Activation::Uniform(1.0),
            link_failure: 0.0,
            dual_update: DualUpdate::default(),
            backend: Backend::default(),
            adapter: None,
            layout: Layout::default(),
            precision: Precision::default(),
            threads: None,
            tolerance: 1e-6,
            max_rounds: 100_000,
            rounds: None,
            seed: 0,
        }
    }
}

impl Settings {
    /// The method; by default DRUID with Newton steps.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Whether to run exactly the published method: the scalar penalty, agent 0 as the only anchor,
    /// no over-relaxation, and parameters that never change.
    pub fn paper(self, paper: bool) -> Self {
        Self { paper, ..self }
    }

    /// The penalty; by default curvature, or scalar if a μ or ε is given.
    pub fn penalty(self, penalty: Penalty) -> Self {
        Self { penalty: Some(penalty), ..self }
    }

    /// The anchor; by default all agents, or agent 0 if a μ or ε is given.
    pub fn anchor(self, anchor: Anchor) -> Self {
        Self { anchor: Some(anchor), ..self }
    }

    /// The weight μ_z of disagreement between neighbours; by default automatic.
    pub fn mu_z(self, mu_z: f64) -> Self {
        Self { mu_z: Some(mu_z), ..self }
    }

    /// The weight μ_θ that ties an anchor's iterate to its θ; by default automatic.
    pub fn mu_theta(self, mu_theta: f64) -> Self {
        Self { mu_theta: Some(mu_theta), ..self }
    }

    /// The damping ε of each step; by default automatic.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// The over-relaxation α in (0, 2) of a synchronous run; by default automatic.
    pub fn relaxation(self, relaxation: f64) -> Self {
        Self { relaxation: Some(relaxation), ..self }
    }

    /// A baseline's step size; by default automatic.
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// How rows are dealt to agents; by default in contiguous blocks.
    pub fn partition(self, partition: Partition) -> Self {
        Self { partition, ..self }
    }

    /// The probability that an agent wakes in a round; by default 1.
    pub fn active(self, probability: f64) -> Self {
        Self { activation: Activation::Uniform(probability), ..self }
    }

    /// Each agent's own probability of waking in a round.
    pub fn active_rates(self, probabilities: Vec<f64>) -> Self {
        Self { activation: Activation::PerAgent(probabilities), ..self }
    }

    /// The probability that a link is down for a round; by default 0.
    pub fn link_failure(self, link_failure: f64) -> Self {
        Self { link_failure, ..self }
    }

    /// Who updates the dual variables when some agents sleep.
    pub fn dual_update(self, dual_update: DualUpdate) -> Self {
        Self { dual_update, ..self }
    }

    /// The backend.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Runs on the adapter whose name contains this, in any case.
    pub fn adapter(self, name: impl Into<String>) -> Self {
        Self { adapter: Some(name.into()), ..self }
    }

    /// The layout of the GPU's kernels.
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// The precision.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// The number of threads; by default one for each core. It never changes the result.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The estimated distance from the optimum at which to stop; by default 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The round at which to give up; by default 100,000.
    pub fn max_rounds(self, max_rounds: u32) -> Self {
        Self { max_rounds, ..self }
    }

    /// Runs exactly this many rounds, whatever the distance.
    pub fn rounds(self, rounds: u32) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// The seed of the partition and of the schedule; by default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn last_round(&self) -> u32 {
        self.rounds.unwrap_or(self.max_rounds)
    }
}
