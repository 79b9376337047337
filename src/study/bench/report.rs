//! What a sweep has measured.

use serde::Serialize;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use crate::backend::cpu;
use crate::backend::gpu::Profile;
use crate::float::Float;
use crate::{Adapter, Backend, Layout, Precision};

/// The result of a [`Sweep`](super::Sweep).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The processor and its limits.
    pub machine: Machine,
    /// The loss, as on the command line.
    pub loss: String,
    /// The rows that each agent holds.
    pub rows: usize,
    /// By agents, then by features, then by settings.
    pub measurements: Vec<Measurement>,
}

/// The processor, with its limits as measured on all threads.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Machine {
    /// The maker's name for it, if the system tells.
    pub processor: Option<String>,
    /// The vector instructions that the cpu backend uses.
    pub instruction_set: &'static str,
    /// One for each core.
    pub threads: usize,
    /// Operations a second in f32 multiply-adds.
    pub peak_flops_f32: f64,
    /// Operations a second in f64 multiply-adds.
    pub peak_flops_f64: f64,
    /// Bytes a second read from main memory.
    pub memory_bandwidth: f64,
}

impl Machine {
    pub(super) fn measure() -> Self {
        let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let brand = system.ok().and_then(|system| Some(system.cpus().first()?.brand().trim().to_owned()));
        Self {
            processor: brand.filter(|brand| !brand.is_empty()),
            instruction_set: cpu::instruction_set(),
            threads: rayon::current_num_threads(),
            peak_flops_f32: cpu::probe::peak_flops(Float::F32),
            peak_flops_f64: cpu::probe::peak_flops(Float::F64),
            memory_bandwidth: cpu::probe::bandwidth(f64::INFINITY),
        }
    }
}

/// The rounds of one job on one backend.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// The number of agents.
    pub agents: usize,
    /// The length of an iterate.
    pub features: usize,
    /// The method, as on the command line.
    pub method: String,
    /// Whether it was the published variant.
    pub paper: bool,
    /// Whether it had the local penalty.
    pub local: bool,
    /// The share of the agents that is awake in a round.
    pub active: f64,
    /// Either cpu or gpu.
    pub backend: Backend,
    /// Either f32 or f64.
    pub precision: Precision,
    /// On the cpu backend, the threads.
    pub threads: Option<usize>,
    /// The median time of a round.
    pub seconds: f64,
    /// The samples' interquartile range over their median.
    pub spread: f64,
    /// Steps of agents that are awake.
    pub updates_per_second: f64,
    /// Only the operations that the mathematics needs are counted.
    pub flops_per_second: f64,
    /// Only the bytes that the mathematics needs are counted.
    pub bytes_per_second: f64,
    /// The share of the multiply-add peak of as many threads, or of the adapter.
    pub share_of_peak: Option<f64>,
    /// The share of the rate at which as many threads read a buffer of the job's size, or at which the
    /// adapter reads its memory.
    pub share_of_bandwidth: Option<f64>,
    /// The backend's memory, by its formula.
    pub memory_bytes: f64,
    /// The time to lay out and upload the job.
    pub load_seconds: f64,
    /// The time of the very first round, in which some drivers compile the shaders.
    pub first_round_seconds: f64,
    /// On the gpu backend, what a round consists of.
    pub gpu: Option<GpuRound>,
}

impl Measurement {
    /// `paper`, `local` or `default`.
    #[doc(hidden)]
    pub fn variant(&self) -> &'static str {
        match (self.paper, self.local) {
            (true, _) => "paper",
            (false, true) => "local",
            (false, false) => "default",
        }
    }

    /// The backend and the precision, such as `cpu f64`. A software adapter is not called a GPU.
    pub fn engine(&self) -> String {
        match &self.gpu {
            Some(gpu) if gpu.adapter.software => format!("software {}", self.precision),
            _ => format!("{} {}", self.backend, self.precision),
        }
    }
}

/// A round on the gpu backend.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GpuRound {
    /// What ran it.
    pub adapter: Adapter,
    /// The layout of the kernels.
    pub layout: Layout,
    /// Whether the settings named that layout.
    pub forced: bool,
    /// How many there are in a round.
    pub dispatches: usize,
    /// What the kernels read and write when all agents are awake, counted from their code.
    pub bytes: f64,
    /// The least that any kernels could.
    pub least_bytes: f64,
    /// Each kernel's name and its seconds a round. Empty if the adapter has no timestamps.
    pub kernels: Vec<(&'static str, f64)>,
    /// The adapter's operations a second in multiply-adds of this precision, as measured.
    pub peak_flops: f64,
    /// Bytes a second read from its memory, as measured.
    pub memory_bandwidth: f64,
}

impl GpuRound {
    pub(super) fn new(adapter: &Adapter, asked: Layout, profile: Profile) -> Self {
        let Profile { layout, dispatches, bytes, least_bytes, kernels, limits } = profile;
        Self {
            adapter: adapter.clone(),
            layout,
            forced: asked != Layout::Auto,
            dispatches,
            bytes,
            least_bytes,
            kernels,
            peak_flops: limits.flops,
            memory_bandwidth: limits.bandwidth,
        }
    }
}
