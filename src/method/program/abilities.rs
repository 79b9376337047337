//! Which options a program can take, and the program as it runs under them.

use super::coefficients::with_decaying_step;
use super::definition::Program;
use super::operations::Operation;
use crate::Result;
use crate::method::options::Options;
use crate::method::parameter::{Parameter, ParameterValues};

impl Program {
    /// Those that can be set.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = Parameter> {
        Parameter::settable().filter(|&parameter| self.has(parameter))
    }

    /// One that solves needs all rows for its Hessian.
    pub(crate) fn takes_minibatches(&self) -> bool {
        !self.operations.iter().any(|operation| matches!(operation, Operation::Solve { .. }))
    }

    pub(crate) fn compresses(&self) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Compress(..)))
    }

    pub(super) fn needs_unbiased_compression(&self) -> bool {
        self.operations
            .iter()
            .any(|operation| matches!(operation, Operation::Compress(it, _) if it.is_unbiased))
    }

    /// Whether all its mixes have a meaning on a directed graph.
    pub(crate) fn follows_directions(&self) -> bool {
        self.exchanges.list.iter().flat_map(|exchange| &exchange.sums).all(|sum| sum.2.follow_directions())
    }

    pub(crate) fn has_prox(&self) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Prox { .. }))
    }

    /// The program with a run's compression, minibatch and decay, as far as it can take them.
    pub(crate) fn with_options(&self, options: &Options) -> Self {
        let decaying = options.decays().then(|| self.decaying()).flatten();
        Self {
            compression: options.compression.filter(|_| self.compresses()),
            batch: options.batch.filter(|_| self.takes_minibatches()),
            step_decay: if decaying.is_some() { options.step_decay } else { 0.0 },
            ..decaying.unwrap_or_else(|| self.clone())
        }
    }

    /// The same, with the steps of gossip that have been chosen.
    pub(crate) fn for_run(&self, options: &Options, parameters: ParameterValues) -> Result<Self> {
        Ok(match self.with_gossip_steps.zip(parameters[Parameter::GossipSteps]) {
            Some((record, steps)) => record(self.name(), steps as u32)?.with_options(options),
            None => self.with_options(options),
        })
    }

    fn decaying(&self) -> Option<Self> {
        let program = Self { formulas: with_decaying_step(&self.formulas)?.into(), ..self.clone() };
        (self.has(Parameter::Step) && program.find_mistake().is_none()).then_some(program)
    }

    pub(crate) fn can_decay(&self) -> bool {
        self.decaying().is_some()
    }
}
