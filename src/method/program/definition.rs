//! A recorded round that has been checked, and what follows from it.

use std::cell::RefCell;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::coefficients::{Coefficient, Dependence, Formula, Input};
use super::exchanges::Exchanges;
use super::language::{Network, Vector};
use super::operations::{Operation, Recording, drop_unused};
use super::steps::{StepRule, StepSurvey};
use crate::distinct::position_or_push;
use crate::error::require;
use crate::network::Messages;
use crate::{Error, Result};

/// A kernel holds the state vectors and a message in registers.
const MOST_STATE_VECTORS: usize = 32;
const MOST_VECTORS_IN_A_MESSAGE: usize = 32;
/// The coefficients that vary with the round reach a GPU in a window of 256 bytes, two rounds' at a time.
pub(crate) const MOST_ROUND_COEFFICIENTS: usize = 16;

/// The default step of a program, times M.
const CAUTIOUS_STEP: f64 = 0.25;

/// A method of your own: one round, written once for all agents. It runs on every backend.
///
/// ```
/// use druid_solver::{Problem, Program, Settings, Status, Synthetic, Topology, solve};
///
/// let tracking = Program::new("tracking", |net, [x, y, old]| {
///     let x = net.mix(x) - net.step() * y;
///     let new = net.gradient(x);
///     [x, net.mix(y) + new - old, new]
/// })?;
///
/// let graph = Topology::Complete.generate(10, 0)?;
/// let problem = Problem::new(Synthetic::new(20, 4).generate(10)?);
/// let solution = solve(&problem, &graph, &Settings::default().program(tracking))?;
/// assert_eq!(solution.status, Status::Converged);
/// # Ok::<(), druid_solver::Error>(())
/// ```
#[derive(Clone)]
pub struct Program {
    name: Arc<str>,
    pub(crate) operations: Arc<[Operation]>,
    pub(super) formulas: Arc<[(Formula, Dependence)]>,
    /// The operation that gives each state vector of the next round.
    pub(crate) next_state: Vec<usize>,
    pub(super) exchanges: Arc<Exchanges>,
    /// If the iterate is a prox whose step all agents share: the state vector that keeps its input, and
    /// that step. The prox of the agents' mean input has the exact zeros and bounds that their mean lacks.
    pub(super) last_prox: Option<(usize, Coefficient)>,
    pub(super) step_rule: StepRule,
}

impl Program {
    /// Records `round`, which maps the state vectors to those of the next round. They all start at zero,
    /// and the first is the iterate. `round` is called once, now. `name` appears in comparisons, and tells
    /// checkpoints of different programs apart.
    ///
    /// # Errors
    /// If the program is malformed: the message names the mistake.
    pub fn new<const N: usize>(
        name: &str,
        round: impl for<'a> FnOnce(&'a Network, [Vector<'a>; N]) -> [Vector<'a>; N],
    ) -> Result<Self> {
        Self::with_state_vectors(name, N, |network, state| {
            round(network, std::array::from_fn(|k| state[k])).into()
        })
    }

    /// The same for a number of state vectors that is not known at compile time.
    pub(crate) fn with_state_vectors(
        name: &str,
        count: usize,
        round: impl for<'a> FnOnce(&'a Network, Vec<Vector<'a>>) -> Vec<Vector<'a>>,
    ) -> Result<Self> {
        let is_plain = |c: char| !c.is_control() && !matches!(c, ',' | '"');
        require(!name.trim().is_empty() && name.chars().all(is_plain), || {
            format!("a program needs a name of one line, without commas or quotes, and not {name:?}")
        })?;
        let malformed = |mistake: String| Error::Invalid(format!("the program {name} {mistake}"));
        if !(1..=MOST_STATE_VECTORS).contains(&count) {
            return Err(malformed(format!(
                "has {count} state vectors; it needs from 1 to {MOST_STATE_VECTORS}"
            )));
        }
        let network = Network { recording: RefCell::default() };
        let state = (0..count).map(|k| network.record(Operation::State(k))).collect();
        let mut next_state: Vec<usize> =
            round(&network, state).into_iter().map(|vector| network.index_of(vector)).collect();
        let Recording { operations, formulas, mistake, .. } = network.recording.into_inner();
        if let Some(mistake) = mistake {
            return Err(malformed(mistake));
        }
        let operations = drop_unused(&operations, &mut next_state);
        let last_prox = keep_prox_input(&operations, &formulas, &mut next_state);
        let program = Self {
            name: name.into(),
            exchanges: Arc::new(Exchanges::of(&operations)),
            operations: operations.into(),
            formulas: formulas.into(),
            next_state,
            last_prox,
            step_rule: Arc::new(|survey| Ok(CAUTIOUS_STEP / survey.largest_curvature())),
        };
        program.find_mistake().map_or(Ok(program), |mistake| Err(malformed(mistake)))
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Sets the rule for α that applies unless the user gives one.
    pub(crate) fn automatic_step(
        self,
        rule: impl Fn(&mut StepSurvey<'_>) -> Result<f64> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { step_rule: Arc::new(rule), ..self }
    }

    pub(crate) fn has_prox(&self) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Prox { .. }))
    }

    pub(super) fn uses(&self, input: Input) -> bool {
        self.formulas.iter().any(|(formula, _)| *formula == Formula::Input(input))
    }

    pub(crate) fn dependence(&self, coefficient: Coefficient) -> Dependence {
        self.formulas[coefficient.0].1
    }

    /// The coefficients that operations take and that vary in this way, each once and in order.
    pub(crate) fn coefficients(&self, dependence: Dependence) -> Vec<Coefficient> {
        let taken = self.operations.iter().filter_map(|operation| operation.coefficient());
        let mut found: Vec<_> =
            taken.filter(|&coefficient| self.dependence(coefficient) == dependence).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    pub(crate) fn messages(&self) -> Messages {
        let widths = || self.exchanges.list.iter().map(|exchange| exchange.sent.len());
        Messages { exchanges: widths().count(), vectors: widths().sum(), widest: widths().max().unwrap_or(0) }
    }

    fn find_mistake(&self) -> Option<String> {
        let (widest, varying) = (self.messages().widest, self.coefficients(Dependence::Round).len());
        if !self.iterate_depends_on_a_gradient() {
            Some("never lets a gradient reach its first state vector, which is the iterate".into())
        } else if widest > MOST_VECTORS_IN_A_MESSAGE {
            Some(format!("mixes {widest} vectors in one exchange; the limit is {MOST_VECTORS_IN_A_MESSAGE}"))
        } else if varying > MOST_ROUND_COEFFICIENTS {
            Some(format!(
                "has {varying} coefficients that depend on the round; the limit is {MOST_ROUND_COEFFICIENTS}"
            ))
        } else {
            None
        }
    }

    /// Follows the iterate's operands back, through as many rounds as it takes.
    fn iterate_depends_on_a_gradient(&self) -> bool {
        let (mut seen, mut pending) = (vec![false; self.operations.len()], vec![self.next_state[0]]);
        while let Some(at) = pending.pop() {
            match self.operations[at] {
                _ if std::mem::replace(&mut seen[at], true) => {}
                Operation::Gradient(_) => return true,
                Operation::State(k) => pending.push(self.next_state[k]),
                operation => pending.extend(operation.operands()),
            }
        }
        false
    }
}

/// Finds [`Program::last_prox`], and adds a state vector for it if none holds that input already.
fn keep_prox_input(
    operations: &[Operation],
    formulas: &[(Formula, Dependence)],
    next_state: &mut Vec<usize>,
) -> Option<(usize, Coefficient)> {
    let Operation::Prox { step, input } = operations[next_state[0]] else { return None };
    if formulas[step.0].1 == Dependence::Agent {
        return None;
    }
    Some((position_or_push(next_state, input), step))
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.name).finish()
    }
}
