//! The numbers in a program: formulas in its parameters, the round and an agent's place in the graph.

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
    Step,
    Epsilon,
    MaxDegree,
    Round,
    Degree,
    SelfWeight,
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
            Self::Step | Self::Epsilon | Self::MaxDegree => Dependence::Fixed,
            Self::Round => Dependence::Round,
            Self::Degree | Self::SelfWeight => Dependence::Agent,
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

/// The value of every coefficient of a program, for one round and one agent at a time.
#[derive(Clone)]
pub(crate) struct CoefficientValues {
    values: Vec<f64>,
    /// The formulas that vary with the round, and with the agent, by their index.
    of_round: Vec<(usize, Formula)>,
    of_agent: Vec<(usize, Formula)>,
}

impl CoefficientValues {
    /// Those that vary have yet to be set. `fixed` gives the inputs that do not.
    pub(super) fn new(formulas: &[(Formula, Dependence)], fixed: impl Fn(Input) -> f64) -> Self {
        let with = |wanted: Dependence| {
            let all = formulas.iter().enumerate();
            all.filter(|(_, (_, own))| *own == wanted)
                .map(|(at, (formula, _))| (at, *formula))
                .collect::<Vec<_>>()
        };
        let mut values = vec![0.0; formulas.len()];
        evaluate(&with(Dependence::Fixed), fixed, &mut values);
        Self { values, of_round: with(Dependence::Round), of_agent: with(Dependence::Agent) }
    }

    pub fn set_round(&mut self, round: u32) {
        evaluate(&self.of_round, |_| f64::from(round), &mut self.values);
    }

    pub(super) fn set_agent(&mut self, degree: f64, self_weight: f64) {
        let input = |input: Input| if input == Input::Degree { degree } else { self_weight };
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
