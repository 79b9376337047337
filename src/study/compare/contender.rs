//! A method as it enters a comparison.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Graph, Method, Penalty, Problem, Regularizer, Result, Settings};

/// A method in its default variant, DRUID as published, or DRUID with the [local penalty](Penalty::Local). It is
/// written `newton`, `paper:newton` or `local:newton`.
///
/// [`Method::Custom`] enters the [program](Settings::program) of the settings that it is run with, under that
/// program's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Contender {
    method: Method,
    paper: bool,
    local: bool,
    pub(super) trials: u32,
}

impl Contender {
    /// The method with automatic parameters.
    pub fn new(method: Method) -> Self {
        Self { method, paper: false, local: false, trials: 0 }
    }

    /// Whether to run DRUID as published; see [`Settings::paper`].
    pub fn paper(self, paper: bool) -> Self {
        Self { paper, ..self }
    }

    /// Whether to run DRUID with the [local penalty](Penalty::Local).
    pub fn local(self, local: bool) -> Self {
        Self { local, ..self }
    }

    /// Searches for the best parameters with this many runs, of which the first has the automatic ones.
    pub fn tuned(self, trials: u32) -> Self {
        Self { trials, ..self }
    }

    /// The method.
    pub fn method(self) -> Method {
        self.method
    }

    /// Whether it is DRUID's default variant.
    pub fn is_default_variant(self) -> bool {
        !self.paper && !self.local && !self.method.is_baseline()
    }

    /// Whether it has the local penalty.
    pub fn is_local(self) -> bool {
        self.local
    }

    /// Refuses what the method cannot do, so that a mistake need not wait for the others' runs.
    pub fn check(self, settings: &Settings, regularizer: &Regularizer, agents: usize) -> Result<()> {
        self.settings(settings).resolve(regularizer, agents).map(drop)
    }

    /// The same for what depends on the problem's size and on the graph's direction.
    pub fn check_job(self, settings: &Settings, problem: &Problem, graph: &Graph) -> Result<()> {
        self.settings(settings).options.check_job(problem.dim(), graph)
    }

    /// Those of `compress`, `batch` and `step_decay` that the settings have and that it runs without.
    #[cfg(feature = "cli")]
    pub(crate) fn options_left_out(self, settings: &Settings) -> Vec<&'static str> {
        let (all, own) = (&settings.options, self.settings(settings).options);
        let options = [
            ("`compress`", all.compression != own.compression),
            ("`batch`", all.batch != own.batch),
            ("`step_decay`", all.step_decay != own.step_decay),
        ];
        options.into_iter().filter(|(_, is_left_out)| *is_left_out).map(|(option, _)| option).collect()
    }

    pub(super) fn settings(self, shared: &Settings) -> Settings {
        let mut settings = shared.clone().method(self.method).paper(self.paper);
        settings.options = settings.options.without_what_is_refused();
        if self.local { settings.penalty(Penalty::Local) } else { settings }
    }

    /// Its name in a legend, given the one in a table.
    #[cfg(feature = "plot")]
    pub(super) fn label(self, name: &str) -> String {
        let name = match self.method {
            Method::Gradient => "gradient",
            Method::Newton => "Newton",
            Method::Bfgs => "BFGS",
            Method::Lbfgs => "L-BFGS",
            Method::Custom => return name.to_owned(),
            Method::GradientTracking => return "Gradient tracking".into(),
            Method::ExactDiffusion => return "Exact diffusion".into(),
            Method::PushPull => return "Push-pull".into(),
            Method::NetworkDane => return "Network-DANE".into(),
            _ => return name.to_uppercase().replace(':', "-"),
        };
        let variant = match (self.paper, self.local) {
            (true, _) => "published",
            (false, true) => "local",
            (false, false) => "default",
        };
        format!("DRUID {name}, {variant}")
    }

    /// A colour for the method and a dash pattern for the variant, the same in every figure. Users'
    /// programs take their colours in turn.
    #[cfg(feature = "plot")]
    pub(super) fn style(self, earlier_programs: usize) -> (usize, usize) {
        const LOCAL_COLOUR: usize = 6;
        const DASH_DOT: usize = 2;
        const DOTTED: usize = 3;
        /// In the order of their list. Those whose curves tend to coincide have different colours.
        const BASELINES: [(usize, usize); 11] =
            [(4, 2), (5, 2), (6, 2), (4, 0), (5, 0), (5, 1), (4, 1), (6, 1), (2, 3), (3, 2), (1, 3)];
        let variant = usize::from(self.paper);
        match self.method {
            Method::Newton if self.local => (LOCAL_COLOUR, variant),
            Method::Newton => (0, variant),
            Method::Bfgs => (1, variant),
            Method::Gradient => (2, variant),
            Method::Lbfgs => (3, variant),
            Method::Custom => (earlier_programs, DASH_DOT),
            baseline => match baseline.name_and_count() {
                (_, Some(count)) => (3 + count as usize, DOTTED),
                _ => {
                    let others =
                        Method::baselines(0).into_iter().filter(|it| it.name_and_count().1.is_none());
                    BASELINES[others.take_while(|&other| other != baseline).count() % BASELINES.len()]
                }
            },
        }
    }
}

impl FromStr for Contender {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let prefix = ["paper:", "local:"].into_iter().find(|prefix| text.starts_with(prefix)).unwrap_or("");
        let method: Method = text[prefix.len()..].parse()?;
        if !prefix.is_empty() && method.is_baseline() {
            return Err(Error::invalid(format!(
                "{prefix} is for DRUID's methods; write {method} without it"
            )));
        }
        Ok(Self::new(method).paper(prefix == "paper:").local(prefix == "local:"))
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (paper, local) = (if self.paper { "paper:" } else { "" }, if self.local { "local:" } else { "" });
        write!(f, "{paper}{local}{}", self.method)
    }
}
