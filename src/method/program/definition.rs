//! A recorded round that has been checked, and what follows from it.

use std::cell::RefCell;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::coefficients::{Coefficient, Dependence, Formula, Input};
use super::exchanges::Exchanges;
use super::guarantees::Guarantees;
use super::language::{Network, Vector};
use super::operations::{Operation, Recording, drop_unused};
use super::survey::{ParameterRule, Survey};
use crate::distinct::position_or_push;
use crate::error::require;
use crate::method::parameter::Parameter;
use crate::network::{Compression, Messages};
use crate::{Error, Result};

/// A kernel holds the state vectors and a message in registers.
const MOST_STATE_VECTORS: usize = 32;
const MOST_VECTORS_IN_A_MESSAGE: usize = 32;
/// The coefficients that vary with the round reach a GPU in a small uniform buffer, two rounds' at a time.
pub(crate) const MOST_ROUND_COEFFICIENTS: usize = 16;

/// The default step of a program, times M.
const CAUTIOUS_STEP: f64 = 0.25;
/// The steps of Chebyshev gossip until the graph is known. More take no more memory.
const TYPICAL_GOSSIP_STEPS: u32 = 4;

/// Records a program of this name with so many steps of Chebyshev gossip.
type GossipProgram = fn(&str, u32) -> Result<Program>;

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
    pub(super) name: Arc<str>,
    pub(crate) operations: Arc<[Operation]>,
    pub(super) formulas: Arc<[(Formula, Dependence)]>,
    /// The operation that gives each state vector of the next round.
    pub(crate) next_state: Vec<usize>,
    pub(super) exchanges: Arc<Exchanges>,
    /// If the iterate is a prox whose step all agents share: the state vector that keeps its input, and
    /// that step. The prox of the agents' mean input has the exact zeros and bounds that their mean lacks.
    pub(super) last_prox: Option<(usize, Coefficient)>,
    pub(super) parameter_rule: ParameterRule,
    /// A user's program has none.
    pub(super) guarantees: Option<Guarantees>,
    pub(super) with_gossip_steps: Option<GossipProgram>,
    /// The state vector that starts at ∇fᵢ(0) instead of zero, if one does.
    pub(crate) starts_at_gradient: Option<usize>,
    /// A state vector v, and another that accumulates (I − W)v.
    pub(super) kept_disagreement: Option<[usize; 2]>,
    /// Those of a run; see [`with_options`](Self::with_options).
    pub(crate) compression: Option<Compression>,
    pub(crate) batch: Option<u32>,
    pub(crate) step_decay: f64,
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
            parameter_rule: Arc::new(|_| Ok(())),
            guarantees: None,
            with_gossip_steps: None,
            starts_at_gradient: None,
            kept_disagreement: None,
            compression: None,
            batch: None,
            step_decay: 0.0,
        };
        let program = match program.has(Parameter::Step) {
            true => program.automatic_step(|survey| Ok(CAUTIOUS_STEP / survey.largest_curvature())),
            false => program,
        };
        program.find_mistake().map_or(Ok(program), |mistake| Err(malformed(mistake)))
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A program with Chebyshev gossip. It is recorded again once its number of steps is known.
    pub(crate) fn with_gossip(name: &str, record: GossipProgram) -> Result<Self> {
        Ok(Self { with_gossip_steps: Some(record), ..record(name, TYPICAL_GOSSIP_STEPS)? })
    }

    /// Sets the rule that chooses all its parameters.
    pub(crate) fn automatic(
        self,
        rule: impl Fn(&mut Survey<'_>) -> Result<()> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { parameter_rule: Arc::new(rule), ..self }
    }

    /// The same for a program that is set by α.
    pub(crate) fn automatic_step(
        self,
        rule: impl Fn(&mut Survey<'_>) -> Result<f64> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        self.automatic(move |survey| survey.choose(Parameter::Step, &rule).map(drop))
    }

    pub(crate) fn guarantees(self, guarantees: Guarantees) -> Self {
        Self { guarantees: Some(guarantees), ..self }
    }

    pub(crate) fn starts_at_gradient(self, state_vector: usize) -> Self {
        Self { starts_at_gradient: Some(state_vector), ..self }
    }

    /// Says that the second state vector is (I − W) times the first, which a change of precision must make true again.
    pub(crate) fn keeps_disagreement(self, vector: usize, disagreement: usize) -> Self {
        Self { kept_disagreement: Some([vector, disagreement]), ..self }
    }

    pub(crate) fn has(&self, parameter: Parameter) -> bool {
        match parameter {
            Parameter::GossipSteps => self.has(Parameter::GossipLeast),
            Parameter::Step if self.uses(Input::DecayingStep) => true,
            _ => self.uses(Input::Parameter(parameter)),
        }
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
        let is_compressed = |at: usize| matches!(self.operations[at], Operation::Compress(..));
        let updates_a_copy = |at: usize| {
            let is_its_state =
                |old: usize| matches!(self.operations[old], Operation::State(k) if self.next_state[k] == at);
            let Operation::Add(a, b) = self.operations[at] else { return false };
            (is_its_state(a) && is_compressed(b)) || (is_its_state(b) && is_compressed(a))
        };
        let sent = self
            .exchanges
            .list
            .iter()
            .flat_map(|exchange| &exchange.sent)
            .filter(|_| self.compression.is_some());
        let updates_of_copies = sent.clone().filter(|&&at| updates_a_copy(at)).count();
        Messages {
            exchanges: widths().count(),
            vectors: widths().sum(),
            widest: widths().max().unwrap_or(0),
            compressed: sent.filter(|&&at| is_compressed(at)).count() + updates_of_copies,
            compression: self.compression,
            updates_of_copies,
        }
    }

    pub(super) fn find_mistake(&self) -> Option<String> {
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
