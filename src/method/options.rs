//! The part of the settings that says what agents compute, and the parameters that a run reports.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use super::druid::DualUpdate;
use super::list::Method;
use super::parameter::{Parameter, ParameterValues};
use super::program::Program;
use crate::network::Compression;
use crate::{Error, Result};

named_enum! {
    /// The norm in which disagreement between agents is penalised.
    pub enum Penalty ("penalty") {
        /// The Euclidean norm, as published.
        Scalar = "scalar",
        /// The norm of the agents' mean Hessian, which makes the data's conditioning harmless.
        Curvature = "curvature",
        /// A norm for each edge, which its two ends make from the curvature that they have seen. It needs nothing
        /// from beyond the neighbours, and suits agents whose data differ. It is for [`Method::Newton`].
        Local = "local",
        /// The norm of the mean Hessian's diagonal. It evens out the columns' scales but not their correlations, and
        /// needs no d × d matrix, so a wide problem gets it by default.
        Diagonal = "diagonal",
    }
}

impl Penalty {
    /// Whether it comes from the mean Hessian, which takes sums over the whole network.
    pub(crate) fn follows_mean_hessian(self) -> bool {
        matches!(self, Self::Curvature | Self::Diagonal)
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

impl Anchor {
    /// How many of all `agents` hold the regularizer.
    pub(crate) fn count(self, agents: usize) -> usize {
        if self == Self::All { agents } else { 1 }
    }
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

impl Default for Activation {
    fn default() -> Self {
        Self::Uniform(1.0)
    }
}

/// [`Settings`](crate::Settings) documents each. Those that are `None` are automatic.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub method: Method,
    /// That of [`Method::Custom`].
    pub program: Option<Program>,
    pub paper: bool,
    pub penalty: Option<Penalty>,
    pub anchor: Option<Anchor>,
    pub mu_z: Option<f64>,
    pub mu_theta: Option<f64>,
    pub epsilon: Option<f64>,
    pub relaxation: Option<f64>,
    /// Those that the user has set, but for ε, which DRUID has too.
    pub program_parameters: ParameterValues,
    /// What a search multiplies a program's parameters by.
    pub search_factors: ParameterValues,
    pub compression: Option<Compression>,
    pub batch: Option<u32>,
    pub step_decay: f64,
    pub activation: Activation,
    pub link_failure: f64,
    pub dual_update: DualUpdate,
}

impl Options {
    /// The method's name, or that of the user's program.
    pub fn name(&self) -> String {
        match &self.program {
            Some(program) if self.method == Method::Custom => program.name().to_owned(),
            _ => self.method.to_string(),
        }
    }

    /// The parameters of a program that the user has set.
    pub fn given(&self) -> ParameterValues {
        let mut given = self.program_parameters;
        given[Parameter::Epsilon] = self.epsilon;
        given
    }

    pub fn set(&mut self, parameter: Parameter, value: f64) {
        let place = if parameter == Parameter::Epsilon {
            &mut self.epsilon
        } else {
            &mut self.program_parameters[parameter]
        };
        *place = Some(value);
    }

    /// Whether the user has set a step, a μ, ε or another of the method's parameters.
    pub fn has_given_parameter(&self) -> bool {
        self.mu_z.or(self.mu_theta).is_some() || self.given().iter().next().is_some()
    }

    pub fn decays(&self) -> bool {
        self.step_decay > 0.0
    }

    /// The probability of waking for each agent, or one for all.
    pub fn rates(&self) -> &[f64] {
        match &self.activation {
            Activation::Uniform(rate) => std::slice::from_ref(rate),
            Activation::PerAgent(rates) => rates,
        }
    }

    pub fn rate_of(&self, agent: usize) -> f64 {
        self.rates()[agent.min(self.rates().len() - 1)]
    }

    pub fn mean_rate(&self) -> f64 {
        self.rates().iter().sum::<f64>() / self.rates().len() as f64
    }

    /// An edge is active when either end wakes: this many times for each step that an agent takes.
    pub fn activations_a_step(&self) -> f64 {
        2.0 - self.mean_rate()
    }

    /// The probability that a sender is awake and its link is up.
    pub fn delivery_rate(&self) -> f64 {
        self.mean_rate() * (1.0 - self.link_failure)
    }

    pub fn has_sleeping_agents(&self) -> bool {
        self.rates().iter().any(|&rate| rate < 1.0)
    }

    pub fn is_synchronous(&self) -> bool {
        self.link_failure == 0.0 && !self.has_sleeping_agents()
    }

    /// Whether the dual update as the paper prints it is at work, which breaks Σφᵢ = 0.
    pub fn uses_printed_rule(&self) -> bool {
        self.dual_update == DualUpdate::Agent && self.has_sleeping_agents()
    }
}

/// The parameters at the end of a run. Those that its method does not have are `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The penalty. Under the curvature penalty, μ_z, μ_θ and ε are multiples of the mean Hessian, and under
    /// the diagonal one of its diagonal. Under the local one, μ_z is a multiple of each edge's matrix.
    pub penalty: Option<Penalty>,
    /// Who holds the regularizer.
    pub anchor: Option<Anchor>,
    /// μ_z.
    pub mu_z: Option<f64>,
    /// μ_θ.
    pub mu_theta: Option<f64>,
    /// ε; the largest, where agents have their own.
    pub epsilon: Option<f64>,
    /// The over-relaxation α.
    pub relaxation: Option<f64>,
    /// The step size of a baseline or a program, before any decay.
    pub step: Option<f64>,
    /// γ of CHOCO and LEAD.
    pub consensus_step: Option<f64>,
    /// a of LEAD.
    pub averaging: Option<f64>,
    /// τ of OPAPC.
    pub momentum: Option<f64>,
    /// μ of OPAPC.
    pub strong_convexity: Option<f64>,
    /// T, the exchanges of Chebyshev gossip.
    pub gossip_steps: Option<u32>,
    /// The interval that this gossip takes to hold the eigenvalues of I − W other than zero.
    pub gossip_interval: Option<[f64; 2]>,
    /// The compression of messages, if there was any.
    pub compress: Option<Compression>,
    /// The rows of a minibatch, if gradients came from one.
    pub batch: Option<u32>,
    /// The exponent with which the step fell, if it did.
    pub step_decay: Option<f64>,
}

impl Parameters {
    /// Those that have an option of a program's.
    pub(crate) fn get(&self, parameter: Parameter) -> Option<f64> {
        match parameter {
            Parameter::Step => self.step,
            Parameter::Epsilon => self.epsilon,
            Parameter::GossipSteps => self.gossip_steps.map(f64::from),
            Parameter::Momentum => self.momentum,
            Parameter::ConsensusStep => self.consensus_step,
            Parameter::Averaging => self.averaging,
            Parameter::StrongConvexity => self.strong_convexity,
            Parameter::GossipLeast | Parameter::GossipLargest => None,
        }
    }
}
