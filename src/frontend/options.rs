//! The options that choose a method and a backend, resolved into [`Settings`].

use std::path::Path;

use super::job::Job;
use crate::{
    Anchor, Backend, Cluster, Compression, DualUpdate, Error, Layout, Method, Penalty, Precision, Result,
    Settings, Storage,
};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Method")]
pub struct MethodArgs {
    #[arg(long, default_value_t, help = format!("DRUID's four, then the baselines: {}", Method::names()))]
    pub method: Method,
    /// Run exactly the published method: `penalty=scalar` `anchor=0`
    #[arg(long)]
    paper: bool,
    /// The norm of the penalty terms; local needs only neighbours, and is for newton [default: the faster of curvature and diagonal; scalar if a μ or ε is given]
    #[arg(long, value_name = "scalar|curvature|diagonal|local")]
    penalty: Option<Penalty>,
    /// Who holds the regularizer, counting from 0 [default: all; 0 if a μ or ε is given]
    #[arg(long, value_name = "N|all")]
    anchor: Option<Anchor>,
    /// The weight of disagreement between neighbours [default: automatic]
    #[arg(long, value_name = "MU")]
    mu_z: Option<f64>,
    /// The weight that ties an anchor to its θ [default: automatic]
    #[arg(long, value_name = "MU")]
    mu_theta: Option<f64>,
    /// The damping of each step; ρ for network-dane [default: automatic]
    #[arg(long)]
    epsilon: Option<f64>,
    /// The over-relaxation of a synchronous run, between 0 and 2 [default: automatic]
    #[arg(long, value_name = "ALPHA")]
    relaxation: Option<f64>,
    /// A baseline's step size [default: automatic]
    #[arg(long, value_name = "ALPHA")]
    step: Option<f64>,
    /// The weight of the neighbours' disagreement in nids, choco and lead [default: automatic]
    #[arg(long, value_name = "GAMMA")]
    consensus_step: Option<f64>,
    /// The rate at which lead's reference point follows its messages, up to 1 [default: automatic]
    #[arg(long, value_name = "A")]
    averaging: Option<f64>,
    /// opapc's τ, up to 1, which is no acceleration [default: automatic]
    #[arg(long, value_name = "TAU")]
    momentum: Option<f64>,
    /// The strong convexity that opapc takes each agent's objective to have [default: automatic]
    #[arg(long, value_name = "MU")]
    strong_convexity: Option<f64>,
    /// The exchanges of Chebyshev gossip in a round of opapc or network-dane [default: automatic]
    #[arg(long, value_name = "T")]
    gossip_steps: Option<u32>,
}

impl MethodArgs {
    pub fn apply(&self, settings: Settings) -> Settings {
        let mut settings = settings.method(self.method).paper(self.paper);
        settings = given(settings, self.penalty, Settings::penalty);
        settings = given(settings, self.anchor, Settings::anchor);
        settings = given(settings, self.mu_z, Settings::mu_z);
        settings = given(settings, self.mu_theta, Settings::mu_theta);
        settings = given(settings, self.epsilon, Settings::epsilon);
        settings = given(settings, self.relaxation, Settings::relaxation);
        settings = given(settings, self.step, Settings::step);
        settings = given(settings, self.consensus_step, Settings::consensus_step);
        settings = given(settings, self.averaging, Settings::averaging);
        settings = given(settings, self.momentum, Settings::momentum);
        settings = given(settings, self.strong_convexity, Settings::strong_convexity);
        given(settings, self.gossip_steps, Settings::gossip_steps)
    }
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Compression and minibatches")]
pub struct InexactArgs {
    /// What choco and lead send: the K largest entries, K at random, or B bits and a sign for each
    #[arg(long, value_name = "top:K|rand:K|bits:B")]
    pub compress: Option<Compression>,
    /// Take each round's gradient from N of an agent's rows, drawn with replacement
    #[arg(long, value_name = "N")]
    pub batch: Option<u32>,
    /// Divide the step of round k by (k + 1)^P, with P from 0 to 1
    #[arg(long, value_name = "P")]
    pub step_decay: Option<f64>,
}

impl InexactArgs {
    pub fn apply(&self, settings: Settings) -> Settings {
        let settings = given(settings, self.compress, Settings::compress);
        given(given(settings, self.batch, Settings::batch), self.step_decay, Settings::step_decay)
    }
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Unreliable networks")]
pub struct ScheduleArgs {
    /// The probability that an agent wakes in a round, or a file with one for each agent
    #[arg(long, value_name = "P|FILE", default_value = "1")]
    pub active: String,
    /// The probability that a link is down for a round
    #[arg(long, value_name = "P", default_value_t = 0.0)]
    pub link_failure: f64,
    /// Who updates the duals when agents sleep; agent, the paper's printed rule, misses the optimum
    #[arg(long, value_name = "edge|agent", default_value_t)]
    pub dual_update: DualUpdate,
}

impl ScheduleArgs {
    /// All but the rates of single agents, which need the job: see [`with_rates`](Self::with_rates).
    pub fn apply(&self, settings: Settings) -> Settings {
        let settings = settings.link_failure(self.link_failure).dual_update(self.dual_update);
        given(settings, self.active.parse().ok(), Settings::active)
    }

    pub fn rates_file(&self) -> Option<&Path> {
        self.active.parse::<f64>().is_err().then(|| Path::new(&self.active))
    }

    pub fn with_rates(&self, settings: Settings, job: &Job) -> Result<Settings> {
        match self.rates_file() {
            Some(path) if !path.exists() => Err(Error::Invalid(format!(
                "`active` takes a probability or a file of them, and {:?} is neither",
                self.active
            ))),
            Some(path) => Ok(settings.active_rates(crate::io::read_rates(path, &job.graph)?)),
            None => Ok(given(settings, job.rates.clone(), Settings::active_rates)),
        }
    }
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Backend")]
pub struct BackendArgs {
    /// auto times a large job on cpu and on a hardware GPU, and takes the faster; gpu also accepts a software adapter
    #[arg(long, value_name = "auto|gpu|cpu|reference", default_value_t)]
    backend: Backend,
    /// Use the adapter with this index, PCI address or part of a name (see `druid devices`)
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// auto is f64 on cpu; on gpu, f32 for as long as that makes progress
    #[arg(long, value_name = "auto|f32|f64", default_value_t)]
    precision: Precision,
    /// Whether the backend keeps the rows' zeros; it changes the time and the memory, not the answer
    #[arg(long, value_name = "auto|dense|sparse", default_value_t)]
    storage: Storage,
    /// How the GPU's kernels spread an agent over threads
    #[arg(long, default_value_t)]
    layout: Layout,
    /// CPU threads; the result does not depend on them [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl BackendArgs {
    pub fn apply(&self, settings: Settings) -> Settings {
        let settings = settings
            .backend(self.backend)
            .precision(self.precision)
            .storage(self.storage)
            .layout(self.layout);
        given(given(settings, self.adapter.clone(), Settings::adapter), self.threads, Settings::threads)
    }

    /// The size of the pool in which the front end is to make graphs and data.
    pub fn threads(&self, cluster: &Cluster) -> Result<usize> {
        given(Settings::default(), self.threads, Settings::threads).validate()?;
        Ok(self.threads.unwrap_or_else(|| cluster.threads()))
    }
}

/// Applies an option if the user gave it.
pub fn given<T>(settings: Settings, value: Option<T>, set: fn(Settings, T) -> Settings) -> Settings {
    match value {
        Some(value) => set(settings, value),
        None => settings,
    }
}
