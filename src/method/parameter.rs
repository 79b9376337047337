//! The numbers that set a program, and a value for each.

use std::ops::{Index, IndexMut};

use crate::Result;
use crate::error::require;

/// A round is written out exchange by exchange, and cannot be interrupted.
const MOST_GOSSIP_STEPS: f64 = 10_000.0;

/// [`Settings`](crate::Settings) documents those that can be set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Parameter {
    Step,
    Epsilon,
    GossipSteps,
    Momentum,
    ConsensusStep,
    Averaging,
    StrongConvexity,
    /// The ends of the interval that Chebyshev gossip takes to hold the eigenvalues of I − W, but for zero.
    GossipLeast,
    GossipLargest,
}

impl Parameter {
    /// Those with an option come first, in the order in which a search moves them.
    pub const ALL: [Self; 9] = [
        Self::Step,
        Self::Epsilon,
        Self::GossipSteps,
        Self::Momentum,
        Self::ConsensusStep,
        Self::Averaging,
        Self::StrongConvexity,
        Self::GossipLeast,
        Self::GossipLargest,
    ];

    pub fn settable() -> impl Iterator<Item = Self> {
        Self::ALL
            .into_iter()
            .filter(|parameter| !matches!(parameter, Self::GossipLeast | Self::GossipLargest))
    }

    /// The name of its option. Checkpoints have it too, so it must not change.
    pub fn name(self) -> &'static str {
        match self {
            Self::Step => "step",
            Self::Epsilon => "epsilon",
            Self::GossipSteps => "gossip-steps",
            Self::Momentum => "momentum",
            Self::ConsensusStep => "consensus-step",
            Self::Averaging => "averaging",
            Self::StrongConvexity => "strong-convexity",
            Self::GossipLeast => "gossip-least",
            Self::GossipLargest => "gossip-largest",
        }
    }

    /// Its option, as a message mentions it.
    pub fn option(self) -> String {
        format!("`{}`", self.name().replace('-', "_"))
    }

    /// Refuses a value that is out of range.
    pub fn check(self, value: f64) -> Result<()> {
        let (is_in_range, range) = match self {
            Self::Epsilon => (value >= 0.0, "0 or more".into()),
            Self::Momentum | Self::Averaging => (value > 0.0 && value <= 1.0, "above 0 and at most 1".into()),
            Self::GossipSteps => {
                (value == self.nearest_allowed(value), format!("from 1 to {MOST_GOSSIP_STEPS}"))
            }
            _ => (value > 0.0, String::from("a positive number")),
        };
        require(value.is_finite() && is_in_range, || {
            format!("{} must be {range}, not {value}", self.option())
        })
    }

    /// The value in range that is nearest to a positive one.
    pub fn nearest_allowed(self, value: f64) -> f64 {
        match self {
            Self::Momentum | Self::Averaging => value.min(1.0),
            Self::GossipSteps => value.round().clamp(1.0, MOST_GOSSIP_STEPS),
            _ => value,
        }
    }
}

/// A number for some of the parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ParameterValues([Option<f64>; Parameter::ALL.len()]);

impl ParameterValues {
    pub fn from_fn(value: impl FnMut(Parameter) -> Option<f64>) -> Self {
        Self(Parameter::ALL.map(value))
    }

    pub fn iter(self) -> impl Iterator<Item = (Parameter, f64)> {
        Parameter::ALL.into_iter().filter_map(move |parameter| Some((parameter, self[parameter]?)))
    }
}

impl Index<Parameter> for ParameterValues {
    type Output = Option<f64>;

    fn index(&self, parameter: Parameter) -> &Option<f64> {
        &self.0[parameter as usize]
    }
}

impl IndexMut<Parameter> for ParameterValues {
    fn index_mut(&mut self, parameter: Parameter) -> &mut Option<f64> {
        &mut self.0[parameter as usize]
    }
}
