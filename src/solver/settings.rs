//! How a problem is to be solved, as the user says it.

use crate::Result;
use crate::backend::gpu::Layout;
use crate::error::require;
use crate::method::program::Program;
use crate::method::{Activation, Algorithm, Anchor, DualUpdate, Method, Options, Parameter, Penalty};
use crate::network::Compression;
use crate::problem::{Partition, Regularizer};

/// More threads than any machine has cores; each costs a stack.
const MAX_THREADS: usize = 4096;

named_enum! {
    /// What runs the rounds.
    #[derive(Default)]
    pub enum Backend ("backend") {
        /// A hardware GPU if there is one and the job is large enough to gain from it, else cpu.
        #[default]
        Auto = "auto",
        /// WGSL kernels on the best adapter, even a software one.
        Gpu = "gpu",
        /// Threads and SIMD.
        Cpu = "cpu",
        /// Plain f64 code that checks the other two.
        Reference = "reference",
    }
}

named_enum! {
    /// The floating-point type of the rounds. Set-up and the stopping test are always in f64.
    #[derive(Default)]
    pub enum Precision ("precision") {
        /// f64 on the CPU. On a GPU, f32 for as long as that makes progress, then f64.
        #[default]
        Auto = "auto",
        /// Single precision.
        F32 = "f32",
        /// Double precision.
        F64 = "f64",
    }
}

named_enum! {
    /// How a backend holds the rows. It changes the time and the memory, and the iterates only by rounding.
    #[derive(Default)]
    pub enum Storage ("storage") {
        /// Chosen from the share of the entries that are zero, and the size of the job.
        #[default]
        Auto = "auto",
        /// With their zeros.
        Dense = "dense",
        /// Without them.
        Sparse = "sparse",
    }
}

/// The method and its options. The defaults need no tuning.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) options: Options,
    pub(crate) partition: Partition,
    pub(crate) backend: Backend,
    pub(crate) adapter: Option<String>,
    pub(crate) layout: Layout,
    pub(crate) precision: Precision,
    pub(crate) storage: Storage,
    pub(crate) threads: Option<usize>,
    pub(crate) tolerance: f64,
    pub(crate) max_rounds: u32,
    pub(crate) rounds: Option<u32>,
    /// A comparison stops the run once it is accurate, so `rounds` is only a limit. It also starts every method as an
    /// automatic one, and never picks the diagonal penalty to save time.
    pub(crate) is_in_comparison: bool,
    pub(crate) seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            options: Options::default(),
            partition: Partition::default(),
            backend: Backend::default(),
            adapter: None,
            layout: Layout::default(),
            precision: Precision::default(),
            storage: Storage::default(),
            threads: None,
            tolerance: 1e-6,
            max_rounds: 100_000,
            rounds: None,
            is_in_comparison: false,
            seed: 0,
        }
    }
}

impl Settings {
    /// The method; by default DRUID with Newton steps.
    pub fn method(self, method: Method) -> Self {
        Self { options: Options { method, ..self.options }, ..self }
    }

    /// Runs a method of your own. This sets the method to [`Method::Custom`].
    pub fn program(self, program: Program) -> Self {
        Self { options: Options { method: Method::Custom, program: Some(program), ..self.options }, ..self }
    }

    /// Whether to run exactly the published method: the scalar penalty, agent 0 as the only anchor,
    /// no over-relaxation, and parameters that never change.
    pub fn paper(self, paper: bool) -> Self {
        Self { options: Options { paper, ..self.options }, ..self }
    }

    /// The penalty; by default the faster of curvature and diagonal, or scalar if a μ or ε is given.
    pub fn penalty(self, penalty: Penalty) -> Self {
        Self { options: Options { penalty: Some(penalty), ..self.options }, ..self }
    }

    /// The anchor; by default all agents, or agent 0 if a μ or ε is given.
    pub fn anchor(self, anchor: Anchor) -> Self {
        Self { options: Options { anchor: Some(anchor), ..self.options }, ..self }
    }

    /// The weight μ_z of disagreement between neighbours; by default automatic.
    pub fn mu_z(self, mu_z: f64) -> Self {
        Self { options: Options { mu_z: Some(mu_z), ..self.options }, ..self }
    }

    /// The weight μ_θ that ties an anchor's iterate to its θ; by default automatic.
    pub fn mu_theta(self, mu_theta: f64) -> Self {
        Self { options: Options { mu_theta: Some(mu_theta), ..self.options }, ..self }
    }

    /// The damping ε of each step, which is ρ for Network-DANE; by default automatic.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { options: Options { epsilon: Some(epsilon), ..self.options }, ..self }
    }

    /// The over-relaxation α in (0, 2) of a synchronous run; by default automatic.
    pub fn relaxation(self, relaxation: f64) -> Self {
        Self { options: Options { relaxation: Some(relaxation), ..self.options }, ..self }
    }

    /// The step size of a baseline or a program; by default automatic.
    pub fn step(self, step: f64) -> Self {
        self.parameter(Parameter::Step, step)
    }

    /// Makes the step of round k, counted from 0, α/(k + 1)^`exponent`. It is from 0 to 1; by default 0.
    pub fn step_decay(self, exponent: f64) -> Self {
        Self { options: Options { step_decay: exponent, ..self.options }, ..self }
    }

    /// Takes each round's gradients from this many of an agent's n rows, drawn with replacement and scaled by n/`rows`.
    /// It is for baselines and programs that take no Newton steps.
    pub fn batch(self, rows: u32) -> Self {
        Self { options: Options { batch: Some(rows), ..self.options }, ..self }
    }

    /// What CHOCO, LEAD or a program that compresses sends; by default whole vectors.
    pub fn compress(self, compression: Compression) -> Self {
        Self { options: Options { compression: Some(compression), ..self.options }, ..self }
    }

    /// The weight γ of the neighbours' disagreement in NIDS, CHOCO and LEAD; by default automatic.
    pub fn consensus_step(self, gamma: f64) -> Self {
        self.parameter(Parameter::ConsensusStep, gamma)
    }

    /// The rate a in (0, 1] at which LEAD's reference point follows the messages; by default automatic.
    pub fn averaging(self, rate: f64) -> Self {
        self.parameter(Parameter::Averaging, rate)
    }

    /// OPAPC's τ in (0, 1], where 1 is no acceleration; by default automatic.
    pub fn momentum(self, tau: f64) -> Self {
        self.parameter(Parameter::Momentum, tau)
    }

    /// The strong convexity μ that OPAPC takes each agent's objective to have; by default automatic.
    pub fn strong_convexity(self, mu: f64) -> Self {
        self.parameter(Parameter::StrongConvexity, mu)
    }

    /// The exchanges T of Chebyshev gossip in a round of OPAPC or Network-DANE; by default automatic.
    pub fn gossip_steps(self, steps: u32) -> Self {
        self.parameter(Parameter::GossipSteps, steps.into())
    }

    fn parameter(mut self, parameter: Parameter, value: f64) -> Self {
        self.options.set(parameter, value);
        self
    }

    /// How rows are dealt to agents; by default in contiguous blocks.
    pub fn partition(self, partition: Partition) -> Self {
        Self { partition, ..self }
    }

    /// The probability that an agent wakes in a round; by default 1.
    pub fn active(self, probability: f64) -> Self {
        Self { options: Options { activation: Activation::Uniform(probability), ..self.options }, ..self }
    }

    /// Each agent's own probability of waking in a round.
    pub fn active_rates(self, probabilities: Vec<f64>) -> Self {
        Self { options: Options { activation: Activation::PerAgent(probabilities), ..self.options }, ..self }
    }

    /// The probability that a link is down for a round; by default 0.
    pub fn link_failure(self, link_failure: f64) -> Self {
        Self { options: Options { link_failure, ..self.options }, ..self }
    }

    /// Who updates the dual variables when some agents sleep.
    pub fn dual_update(self, dual_update: DualUpdate) -> Self {
        Self { options: Options { dual_update, ..self.options }, ..self }
    }

    /// The backend.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Runs on the adapter with this index or PCI address, or whose name contains this in any case.
    pub fn adapter(self, name: impl Into<String>) -> Self {
        Self { adapter: Some(name.into()), ..self }
    }

    /// The layout of the GPU's kernels.
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// The precision.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// The number of threads; by default one for each core. It never changes the result.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// How near the optimum the result and the agents must be, in relative distance and objective; by default 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The round at which to give up; by default 100,000.
    pub fn max_rounds(self, max_rounds: u32) -> Self {
        Self { max_rounds, ..self }
    }

    /// How the backend holds the rows; by default automatic.
    pub fn storage(self, storage: Storage) -> Self {
        Self { storage, ..self }
    }

    /// Runs exactly this many rounds, whatever the distance.
    pub fn rounds(self, rounds: u32) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// The seed of the partition, the schedule, minibatches and compression; by default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Checks what can be checked without the problem, so that a mistake need not wait for a large
    /// file to be read. Solving checks it again.
    pub fn validate(&self) -> Result<()> {
        self.algorithm(&Regularizer::None).map(drop)
    }

    /// The method, if these settings suit this regularizer and this many agents.
    pub(crate) fn resolve(&self, regularizer: &Regularizer, agents: usize) -> Result<Box<dyn Algorithm>> {
        let algorithm = self.algorithm(regularizer)?;
        self.options.check_agents(agents).map(|()| algorithm)
    }

    fn algorithm(&self, regularizer: &Regularizer) -> Result<Box<dyn Algorithm>> {
        let (tolerance, backend) = (self.tolerance, self.backend);
        require(tolerance.is_finite() && tolerance > 0.0, || {
            format!("`tol` must be a positive number, not {tolerance}")
        })?;
        if let Some(threads) = self.threads {
            require((1..=MAX_THREADS).contains(&threads), || {
                format!("`threads` must be from 1 to {MAX_THREADS}, not {threads}")
            })?;
        }
        require(!(backend == Backend::Reference && self.precision == Precision::F32), || {
            "the reference backend runs in f64 only".into()
        })?;
        require(self.adapter.is_none() || matches!(backend, Backend::Auto | Backend::Gpu), || {
            format!("`adapter` chooses a GPU, but the backend is {backend}")
        })?;
        require(!(backend == Backend::Gpu && matches!(regularizer, Regularizer::Custom(_))), || {
            "a custom prox cannot run on the gpu backend".into()
        })?;
        let is_local = self.options.penalty == Some(Penalty::Local);
        require(!is_local || matches!(self.layout, Layout::Auto | Layout::Split), || {
            format!("`penalty=local` has no kernels in the {} layout; use auto", self.layout)
        })?;
        require(!is_local || self.storage != Storage::Sparse, || {
            "`penalty=local` has no kernels for `storage=sparse`; use auto".into()
        })?;
        self.options.resolve(regularizer)
    }

    pub(crate) fn last_round(&self) -> u32 {
        self.rounds.unwrap_or(self.max_rounds)
    }
}
