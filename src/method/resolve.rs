//! Checks the options, and finds the method that they name. This alone asks which kind it is.

use super::druid::DruidAlgorithm;
use super::local::LocalAlgorithm;
use super::options::{Activation, Anchor, Options, Penalty};
use super::program::{Program, ProgramAlgorithm};
use super::round::Workload;
use super::seam::Algorithm;
use crate::error::require;
use crate::problem::Regularizer;
use crate::{Error, Result};

impl Options {
    /// The method, if it can run with these options and this regularizer.
    pub fn resolve(&self, regularizer: &Regularizer) -> Result<Box<dyn Algorithm>> {
        self.check_ranges()?;
        regularizer.validate()?;
        let Some(update) = self.method.update() else {
            return Ok(Box::new(ProgramAlgorithm::new(self.chosen_program()?, self, regularizer)?));
        };
        require(self.relaxation.is_none_or(|alpha| alpha == 1.0) || self.is_synchronous(), || {
            "--relaxation needs a synchronous run: no --active and no --link-failure".into()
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
            None => Workload::Program(self.chosen_program()?.size()),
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

    /// Refuses options that speak of agents that the graph does not have.
    pub fn check_agents(&self, agents: usize) -> Result<()> {
        if let Some(Anchor::Agent(agent)) = self.anchor {
            require(agent < agents, || {
                format!("--anchor {agent} is no agent: they count from 0 to {}", agents - 1)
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
        for (name, value) in [("--mu-z", self.mu_z), ("--mu-theta", self.mu_theta), ("--step", self.step)] {
            if let Some(value) = value {
                require(value.is_finite() && value > 0.0, || {
                    format!("{name} must be a positive number, not {value}")
                })?;
            }
        }
        if let Some(epsilon) = self.epsilon {
            require(epsilon.is_finite() && epsilon >= 0.0, || {
                format!("--epsilon must be 0 or more, not {epsilon}")
            })?;
        }
        for rate in self.rates() {
            require(*rate > 0.0 && *rate <= 1.0, || {
                format!("--active must be above 0 and at most 1, not {rate}")
            })?;
        }
        let failure = self.link_failure;
        require((0.0..1.0).contains(&failure), || {
            format!("--link-failure must be from 0 to below 1, not {failure}")
        })?;
        if let Some(alpha) = self.relaxation {
            require(alpha > 0.0 && alpha < 2.0, || {
                format!("--relaxation must be between 0 and 2, not {alpha}")
            })?;
        }
        Ok(())
    }
}
