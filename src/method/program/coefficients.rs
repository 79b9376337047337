//! The numbers in a program: formulas in its parameters, the round and an agent's place in the graph.

use crate::method::parameter::{Parameter, ParameterValues};

/// The index of a formula. A formula comes after all those that it is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Coefficient(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Formula {
    /// The bits of an f64, so that equal formulas can be looked up.
    Constant(u64),
    Input(Input),
    Binary(Arithmetic, Coefficient, Coefficient),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Input {
    Parameter(Parameter),
    MaxDegree,
    Round,
    /// α/(round + 1)^P, which takes the place of the step if that decays.
    DecayingStep,
    Degree,
    InDegree,
    OutDegree,
    SelfWeight,
}

/// The inputs that are the same for all agents and rounds.
#[derive(Clone, Copy)]
pub(super) struct FixedInputs {
    pub parameters: ParameterValues,
    pub step_decay: f64,
    pub max_degree: f64,
}

/// Those of one agent.
pub(super) struct AgentInputs {
    pub degree: u32,
    pub in_degree: u32,
    pub out_degree: u32,
    pub self_weight: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Power,
}

/// What a coefficient varies with. The host works out those of a round once for all agents, and those of
/// an agent once for all rounds, so none may vary with both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dependence {
    Fixed,
    Round,
    Agent,
}

impl Input {
    pub fn dependence(self) -> Dependence {
        match self {
            Self::Parameter(_) | Self::MaxDegree => Dependence::Fixed,
            Self::Round | Self::DecayingStep => Dependence::Round,
            Self::Degree | Self::InDegree | Self::OutDegree | Self::SelfWeight => Dependence::Agent,
        }
    }
}

impl Dependence {
    /// That of a formula in two coefficients, unless it would vary with both.
    pub(super) fn with(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Fixed, only) | (only, Self::Fixed) => Some(only),
            _ => (self == other).then_some(self),
        }
    }
}

/// The same formulas with a step that decays, unless one would then vary with both the round and the agent.
pub(super) fn with_decaying_step(formulas: &[(Formula, Dependence)]) -> Option<Vec<(Formula, Dependence)>> {
    let mut changed: Vec<(Formula, Dependence)> = Vec::with_capacity(formulas.len());
    for &(formula, dependence) in formulas {
        changed.push(match formula {
            Formula::Input(Input::Parameter(Parameter::Step)) => {
                (Formula::Input(Input::DecayingStep), Dependence::Round)
            }
            Formula::Binary(_, a, b) => (formula, changed[a.0].1.with(changed[b.0].1)?),
            _ => (formula, dependence),
        });
    }
    Some(changed)
}

/// The value of every coefficient of a program, for one round and one agent at a time.
#[derive(Clone)]
pub(crate) struct CoefficientValues {
    values: Vec<f64>,
    fixed: FixedInputs,
    /// The formulas that vary with the round, and with the agent, by their index.
    of_round: Vec<(usize, Formula)>,
    of_agent: Vec<(usize, Formula)>,
}

impl CoefficientValues {
    /// Those that vary have yet to be set.
    pub(super) fn new(formulas: &[(Formula, Dependence)], fixed: FixedInputs) -> Self {
        let with = |wanted: Dependence| {
            let all = formulas.iter().enumerate();
            all.filter(|(_, (_, own))| *own == wanted)
                .map(|(at, (formula, _))| (at, *formula))
                .collect::<Vec<_>>()
        };
        let mut values = vec![0.0; formulas.len()];
        let input = |input: Input| match input {
            Input::Parameter(parameter) => fixed.parameters[parameter].unwrap_or(f64::NAN),
            _ => fixed.max_degree,
        };
        evaluate(&with(Dependence::Fixed), input, &mut values);
        Self { values, fixed, of_round: with(Dependence::Round), of_agent: with(Dependence::Agent) }
    }

    pub fn set_round(&mut self, round: u32) {
        let (round, step) = (f64::from(round), self.fixed.parameters[Parameter::Step].unwrap_or(f64::NAN));
        let input = |input: Input| match input {
            Input::DecayingStep => step / libm::pow(round + 1.0, self.fixed.step_decay),
            _ => round,
        };
        evaluate(&self.of_round, input, &mut self.values);
    }

    pub(super) fn set_agent(&mut self, agent: &AgentInputs) {
        let input = |input: Input| match input {
            Input::Degree => agent.degree.into(),
            Input::InDegree => agent.in_degree.into(),
            Input::OutDegree => agent.out_degree.into(),
            _ => agent.self_weight,
        };
        evaluate(&self.of_agent, input, &mut self.values);
    }

    #[inline(always)]
    pub fn get(&self, coefficient: Coefficient) -> f64 {
        self.values[coefficient.0]
    }
}

fn evaluate(formulas: &[(usize, Formula)], input: impl Fn(Input) -> f64, values: &mut [f64]) {
    for &(at, formula) in formulas {
        values[at] = match formula {
            Formula::Constant(bits) => f64::from_bits(bits),
            Formula::Input(which) => input(which),
            Formula::Binary(arithmetic, a, b) => {
                let (a, b) = (values[a.0], values[b.0]);
                match arithmetic {
                    Arithmetic::Add => a + b,
                    Arithmetic::Subtract => a - b,
                    Arithmetic::Multiply => a * b,
                    Arithmetic::Divide => a / b,
                    Arithmetic::Min => a.min(b),
                    Arithmetic::Power => libm::pow(a, b),
                }
            }
        };
    }
}
