//! A program with its numbers, as a backend gets it.

use std::ops::Range;
use std::sync::Arc;

use super::coefficients::{AgentInputs, Coefficient, CoefficientValues, Dependence, FixedInputs, Input};
use super::definition::Program;
use super::operations::Operation;
use super::segments::ProgramSize;
use crate::method::parameter::ParameterValues;
use crate::network::{Direction, EdgeWeights, Graph, Part};
use crate::problem::{CustomProx, Regularizer, Term};
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct ProgramRound {
    pub program: Program,
    /// [`Program::size`], which takes a whole lowering to find.
    pub size: ProgramSize,
    /// Those that vary with the round or the agent have yet to be set.
    pub coefficients: CoefficientValues,
    pub regularizer: RegularizerShare,
    /// The diagonal of the Hessian of the ridge term that is part of each fᵢ. It is empty if there is none.
    pub ridge: Vec<f64>,
    /// The degree in the whole graph of each owned agent and each ghost.
    pub degrees: Arc<[u32]>,
    /// Beside the part's neighbours, if the graph is directed.
    directions: Option<Arc<[Direction]>>,
    /// What is required of the coefficients that vary with the round.
    round_requirements: Vec<(Coefficient, Requirement)>,
}

/// g/m, an agent's share of the regularizer, in posed coordinates.
#[derive(Clone)]
pub(crate) enum RegularizerShare {
    /// A term on each coordinate.
    Separable(Vec<Term>),
    /// This `share` of a user's, on the first `penalised` coordinates.
    Custom { prox: Arc<dyn CustomProx>, share: f64, penalised: usize },
}

impl RegularizerShare {
    /// `terms` are those of the whole regularizer, on each coordinate.
    pub fn new(regularizer: &Regularizer, terms: &[Term], penalised: usize, agents: usize) -> Self {
        let share = 1.0 / agents as f64;
        match regularizer {
            Regularizer::Custom(prox) => Self::Custom { prox: prox.clone(), share, penalised },
            _ => Self::Separable(terms.iter().map(|term| term.times(share)).collect()),
        }
    }

    /// Replaces `v` by its prox with this step.
    pub fn prox(&self, step: f64, v: &mut [f64]) {
        match self {
            Self::Separable(terms) => {
                v.iter_mut().zip(terms).for_each(|(v, term)| *v = term.times(step).prox(*v))
            }
            Self::Custom { prox, share, penalised } => prox.prox(&mut v[..*penalised], step * share),
        }
    }

    /// See [`ProgramRound::ridge`].
    pub(super) fn ridge_in_objective(&self, program: &Program) -> Vec<f64> {
        match self {
            Self::Separable(terms) if !program.has_prox() && terms.iter().any(|term| term.ridge > 0.0) => {
                terms.iter().map(|term| 2.0 * term.ridge).collect()
            }
            _ => Vec::new(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Requirement {
    Multiplier,
    Shift,
    ProxStep,
}

impl ProgramRound {
    /// Fails if a coefficient is not fit for its place, for some agent of `part`.
    pub fn new(
        program: &Program,
        parameters: ParameterValues,
        regularizer: RegularizerShare,
        (graph, part): (&Graph, &Part),
    ) -> Result<Self> {
        let max_degree = if program.uses(Input::MaxDegree) { f64::from(graph.max_degree()) } else { 0.0 };
        let fixed = FixedInputs { parameters, step_decay: program.step_decay, max_degree };
        let directions = part.ids[..part.owned()].iter().flat_map(|&id| graph.directions(id as usize));
        let round = Self {
            program: program.clone(),
            size: program.size(),
            coefficients: CoefficientValues::new(&program.formulas, fixed),
            ridge: regularizer.ridge_in_objective(program),
            regularizer,
            degrees: part.ids.iter().map(|&id| graph.degree(id as usize)).collect(),
            directions: graph.is_directed().then(|| directions.collect()),
            round_requirements: requirements(program, Dependence::Round),
        };
        let mut values = round.coefficients.clone();
        round.check(&requirements(program, Dependence::Fixed), &values, String::new)?;
        let of_agent = requirements(program, Dependence::Agent);
        for agent in (0..part.owned()).take_while(|_| !of_agent.is_empty()) {
            round.set_agent(&mut values, part, agent);
            round.check(&of_agent, &values, || format!(" at agent {}", part.ids[agent]))?;
        }
        Ok(round)
    }

    /// Fails if a coefficient is not fit for its place in one of these rounds.
    pub fn check_rounds(&self, rounds: Range<u32>, values: &mut CoefficientValues) -> Result<()> {
        rounds.take_while(|_| !self.round_requirements.is_empty()).try_for_each(|round| {
            values.set_round(round);
            self.check(&self.round_requirements, values, || format!(" when net.round() is {round}"))
        })
    }

    /// Gives `values` those of an owned agent.
    pub fn set_agent(&self, values: &mut CoefficientValues, part: &Part, agent: usize) {
        let to_others: f64 = self.weights_around(EdgeWeights::Metropolis, part, agent).sum();
        let [in_degree, out_degree] = Direction::degrees(self.directions(part, agent));
        let (degree, self_weight) = (self.degrees[agent], 1.0 - to_others);
        values.set_agent(&AgentInputs { degree, in_degree, out_degree, self_weight });
    }

    pub fn is_directed(&self) -> bool {
        self.directions.is_some()
    }

    /// That of the link at this place among all the part's neighbours.
    #[inline(always)]
    pub fn direction(&self, link: usize) -> Direction {
        self.directions.as_ref().map_or(Direction::BOTH, |all| all[link])
    }

    /// Those of an owned agent's links, in the order of its neighbours.
    pub fn directions(&self, part: &Part, agent: usize) -> impl Iterator<Item = Direction> {
        (part.lists.offsets[agent]..part.lists.offsets[agent + 1]).map(|link| self.direction(link as usize))
    }

    /// The values of these coefficients for each of some owned agents in turn.
    pub fn of_agents(&self, coefficients: &[Coefficient], part: &Part, agents: Range<usize>) -> Vec<f64> {
        let (mut values, mut all) = (self.coefficients.clone(), Vec::new());
        for agent in agents.take_while(|_| !coefficients.is_empty()) {
            self.set_agent(&mut values, part, agent);
            all.extend(coefficients.iter().map(|&coefficient| values.get(coefficient)));
        }
        all
    }

    /// The weights of an owned agent's edges, in the order of its neighbours.
    pub fn weights_around(
        &self,
        weights: EdgeWeights,
        part: &Part,
        agent: usize,
    ) -> impl Iterator<Item = f64> {
        part.neighbours(agent).iter().map(move |&j| weights.of(self.degrees[agent], self.degrees[j as usize]))
    }

    /// The state vector whose mean is the input of the reported point's prox.
    pub fn prox_input(&self) -> usize {
        self.program.last_prox.map_or(0, |(vector, _)| vector)
    }

    fn check(
        &self,
        requirements: &[(Coefficient, Requirement)],
        values: &CoefficientValues,
        place: impl Fn() -> String,
    ) -> Result<()> {
        for &(coefficient, requirement) in requirements {
            let value = values.get(coefficient);
            let (role, is_in_range, range) = match requirement {
                Requirement::Multiplier => ("a coefficient", true, "finite"),
                Requirement::Shift => ("the shift of a solve", value >= 0.0, "finite and not negative"),
                Requirement::ProxStep => ("the step of a prox", value > 0.0, "finite and positive"),
            };
            if !(value.is_finite() && is_in_range) {
                let (name, place) = (self.program.name(), place());
                return Err(Error::Invalid(format!(
                    "in {name}, {role} is {value}{place}; it must be {range}"
                )));
            }
        }
        Ok(())
    }
}

fn requirements(program: &Program, dependence: Dependence) -> Vec<(Coefficient, Requirement)> {
    let of_operation = |operation: &Operation| match *operation {
        Operation::Scale(coefficient, _) => Some((coefficient, Requirement::Multiplier)),
        Operation::Solve { shift, .. } => Some((shift, Requirement::Shift)),
        Operation::Prox { step, .. } => Some((step, Requirement::ProxStep)),
        _ => None,
    };
    let all = program.operations.iter().filter_map(of_operation);
    let mut found: Vec<_> =
        all.filter(|&(coefficient, _)| program.dependence(coefficient) == dependence).collect();
    found.sort_unstable_by_key(|&(coefficient, requirement)| (coefficient.0, requirement as u8));
    found.dedup();
    found
}
