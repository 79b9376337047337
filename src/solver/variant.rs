//! Checks the settings, and resolves them into the variant of the method that runs.

use super::baseline;
use super::settings::{Activation, Anchor, Backend, Penalty, Precision, Settings};
use crate::problem::Regularizer;
use crate::{Error, Result};

/// More threads than any machine has cores; each costs a stack.
const MAX_THREADS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variant {
    pub penalty: Penalty,
    pub anchor: Anchor,
    pub synchronous: bool,
    /// Whether the solver may change the parameters during the run.
    pub adaptive: bool,
}

impl Variant {
    pub fn resolve(settings: &Settings, regularizer: &Regularizer, agents: usize) -> Result<Self> {
        settings.validate()?;
        regularizer.validate()?;
        if settings.method.is_baseline() {
            baseline::validate(settings, Some(regularizer))?;
            return Ok(Self {
                penalty: Penalty::Scalar,
                anchor: Anchor::All,
                synchronous: true,
                adaptive: false,
            });
        }
        let by_hand = settings.is_tuned_by_hand();
        let published = settings.paper || by_hand;
        let custom = matches!(regularizer, Regularizer::Custom(_));
        let scalar = published || custom;
        let penalty = settings.penalty.unwrap_or(if scalar { Penalty::Scalar } else { Penalty::Curvature });
        let anchor = settings.anchor.unwrap_or(if published { Anchor::Agent(0) } else { Anchor::All });

        require(!custom || penalty == Penalty::Scalar, || "a custom prox needs the scalar penalty".into())?;
        require(!custom || settings.backend != Backend::Gpu, || {
            "a custom prox cannot run on the gpu backend".into()
        })?;
        if let Anchor::Agent(agent) = anchor {
            require(agent < agents, || {
                format!("--anchor {agent} is no agent: they count from 0 to {}", agents - 1)
            })?;
        }
        if let Activation::PerAgent(rates) = &settings.activation {
            require(rates.len() == agents, || {
                format!("{} activation rates for {agents} agents", rates.len())
            })?;
        }
        let is_published = penalty == Penalty::Scalar && anchor != Anchor::All;
        Ok(Self {
            penalty,
            anchor,
            synchronous: settings.is_synchronous(),
            adaptive: !by_hand && !is_published,
        })
    }

    /// How many agents hold θ and λ.
    pub fn anchors(&self, agents: usize) -> usize {
        if self.anchor == Anchor::All { agents } else { 1 }
    }
}

impl Settings {
    /// Checks what can be checked without the problem, so that a mistake need not wait for a large
    /// file to be read. Solving checks it again.
    pub fn validate(&self) -> Result<()> {
        for (name, value) in [
            ("--mu-z", self.mu_z),
            ("--mu-theta", self.mu_theta),
            ("--step", self.step),
            ("--tol", Some(self.tolerance)),
        ] {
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
            require(alpha == 1.0 || self.is_synchronous(), || {
                "--relaxation needs a synchronous run: no --active and no --link-failure".into()
            })?;
        }
        if let Some(threads) = self.threads {
            require((1..=MAX_THREADS).contains(&threads), || {
                format!("--threads must be from 1 to {MAX_THREADS}, not {threads}")
            })?;
        }
        let departs = self.penalty == Some(Penalty::Curvature)
            || self.anchor == Some(Anchor::All)
            || self.relaxation.is_some_and(|alpha| alpha != 1.0);
        require(!(self.paper && departs), || {
            "--paper is the published method, which has no curvature penalty, --anchor all or --relaxation"
                .into()
        })?;
        require(!(self.backend == Backend::Reference && self.precision == Precision::F32), || {
            "the reference backend runs in f64 only".into()
        })?;
        require(self.adapter.is_none() || matches!(self.backend, Backend::Auto | Backend::Gpu), || {
            format!("--adapter chooses a GPU, but the backend is {}", self.backend)
        })?;
        if self.method.is_baseline() {
            return baseline::validate(self, None);
        }
        require(self.step.is_none(), || {
            format!("--step is for the baselines; {} takes --mu-z and --epsilon", self.method)
        })
    }

    pub(crate) fn rates(&self) -> &[f64] {
        match &self.activation {
            Activation::Uniform(rate) => std::slice::from_ref(rate),
            Activation::PerAgent(rates) => rates,
        }
    }

    pub(super) fn is_tuned_by_hand(&self) -> bool {
        self.mu_z.or(self.mu_theta).or(self.epsilon).is_some()
    }

    pub(crate) fn is_synchronous(&self) -> bool {
        self.link_failure == 0.0 && self.rates().iter().all(|&rate| rate == 1.0)
    }
}

fn require(condition: bool, message: impl FnOnce() -> String) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Invalid(message())) }
}
