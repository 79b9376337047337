//! Checks the options, and finds the method that they name. This alone asks which kind it is.

use super::druid::DruidAlgorithm;
use super::local::LocalAlgorithm;
use super::options::{Activation, Anchor, Options, Penalty};
use super::parameter::Parameter;
use super::program::{Program, ProgramAlgorithm, directed_graph_refusal, refuse_program_options};
use super::round::Workload;
use super::seam::Algorithm;
use crate::error::require;
use crate::network::Graph;
use crate::problem::Regularizer;
use crate::{Error, Result};

impl Options {
    /// The method, if it can run with these options and this regularizer.
    pub fn resolve(&self, regularizer: &Regularizer) -> Result<Box<dyn Algorithm>> {
        self.check_ranges()?;
        regularizer.validate()?;
        let Some(update) = self.method.update() else {
            return Ok(Box::new(ProgramAlgorithm::new(&self.chosen_program()?, self, regularizer)?));
        };
        refuse_program_options(&format!("DRUID's {}", self.method), None, self)?;
        require(self.relaxation.is_none_or(|alpha| alpha == 1.0) || self.is_synchronous(), || {
            "`relaxation` needs a synchronous run: no `active` and no `link_failure`".into()
        })?;
        Ok(match self.penalty {
            Some(Penalty::Local) => Box::new(LocalAlgorithm::new(self, regularizer)?),
            _ => Box::new(DruidAlgorithm::new(update, self, regularizer)?),
        })
    }

    /// The method's workload, whether or not the other options suit it.
    pub fn workload(&self) -> Result<Workload> {
        Ok(match self.method.update() {
            Some(_) if self.penalty == Some(Penalty::Local) => {
                Workload::Local { links_fail: self.link_failure > 0.0 }
            }
            Some(update) => Workload::Druid(update),
            None => Workload::Program(self.chosen_program()?.with_options(self).size()),
        })
    }

    /// Whether the method can take a regularizer that is not smooth.
    pub fn has_prox(&self) -> Result<bool> {
        Ok(self.method.update().is_some() || self.chosen_program()?.has_prox())
    }

    /// That of the baseline, or the user's.
    pub fn chosen_program(&self) -> Result<Program> {
        let missing = || Error::invalid("the custom method needs a program; give it with Settings::program");
        self.method.program().unwrap_or_else(|| self.program.clone().ok_or_else(missing))
    }

    /// The parameters that a search moves, unless the method is DRUID. ESOM's ε hardly matters beside its step.
    pub fn searched_parameters(&self) -> Result<Vec<Parameter>> {
        let program = self.chosen_program()?;
        let matters =
            |parameter: &Parameter| *parameter != Parameter::Epsilon || !program.has(Parameter::Step);
        Ok(program.parameters().filter(matters).collect())
    }

    /// These options without the compression, the minibatch or the decay, where the method cannot take that. Options with
    /// a value out of range stay as they are, so that it is refused.
    pub fn without_what_is_refused(self) -> Self {
        if self.check_ranges().is_err() {
            return self;
        }
        let program = self.method.is_baseline().then(|| self.chosen_program().ok()).flatten();
        match program.map(|program| program.with_options(&self)) {
            Some(Program { compression, batch, step_decay, .. }) => {
                Self { compression, batch, step_decay, ..self }
            }
            None => Self { compression: None, batch: None, step_decay: 0.0, ..self },
        }
    }

    /// Refuses a compression that does not suit vectors of `d` entries, and a directed graph unless the method is made
    /// for one.
    pub fn check_job(&self, d: usize, graph: &Graph) -> Result<()> {
        self.compression.iter().try_for_each(|compression| compression.check_dim(d))?;
        if !graph.is_directed() || (self.method.is_baseline() && self.chosen_program()?.follows_directions())
        {
            return Ok(());
        }
        Err(directed_graph_refusal(&self.name()))
    }

    /// Refuses options that speak of agents that the graph does not have.
    pub fn check_agents(&self, agents: usize) -> Result<()> {
        if let Some(Anchor::Agent(agent)) = self.anchor {
            require(agent < agents, || {
                format!("`anchor={agent}` is no agent: they count from 0 to {}", agents - 1)
            })?;
        }
        if let Activation::PerAgent(rates) = &self.activation {
            require(rates.len() == agents, || {
                format!("{} activation rates for {agents} agents", rates.len())
            })?;
        }
        Ok(())
    }

    fn check_ranges(&self) -> Result<()> {
        for (name, value) in [("`mu_z`", self.mu_z), ("`mu_theta`", self.mu_theta)] {
            if let Some(value) = value {
                require(value.is_finite() && value > 0.0, || {
                    format!("{name} must be a positive number, not {value}")
                })?;
            }
        }
        self.given().iter().try_for_each(|(parameter, value)| parameter.check(value))?;
        self.compression.iter().try_for_each(|compression| compression.validate())?;
        require(self.batch != Some(0), || "`batch` must be at least 1".into())?;
        let decay = self.step_decay;
        require((0.0..=1.0).contains(&decay), || {
            format!(
                "`step_decay` must be from 0 to 1, not {decay}; steps that fall faster cannot reach the optimum"
            )
        })?;
        for rate in self.rates() {
            require(*rate > 0.0 && *rate <= 1.0, || {
                format!("`active` must be above 0 and at most 1, not {rate}")
            })?;
        }
        let failure = self.link_failure;
        require((0.0..1.0).contains(&failure), || {
            format!("`link_failure` must be from 0 to below 1, not {failure}")
        })?;
        if let Some(alpha) = self.relaxation {
            require(alpha > 0.0 && alpha < 2.0, || {
                format!("`relaxation` must be between 0 and 2, not {alpha}")
            })?;
        }
        Ok(())
    }
}
