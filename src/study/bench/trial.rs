//! One job on one backend, ready to be timed.

use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::cost::Cost;
use super::report::{GpuRound, Measurement};
use crate::backend::gpu::{self, Device, Gpu};
use crate::backend::{self, Job, Shape, cpu};
use crate::error::require;
use crate::float::Float;
use crate::limits::require_memory;
use crate::method::State;
use crate::{
    Adapter, Backend, Control, Error, Graph, Layout, Precision, Problem, Progress, Result, Settings, Solver,
};

/// The rounds that the solver runs first. druid's own variants need them to settle their penalties and
/// signs; the published one, only to leave zero.
const SETTLING: u32 = 60;
const PAPER_SETTLING: u32 = 5;
/// A sample runs for about this long, but for no more rounds than a quasi-Newton model goes on learning.
const SAMPLE_SECONDS: f64 = 0.1;
const SAMPLE_ROUNDS: [u32; 2] = [8, 200];
const PROFILED_ROUNDS: u32 = 3;

/// A job as the solver has tuned it and run it for a while, on a backend with no solver around it.
pub struct Trial {
    backend: backend::Backend,
    /// On the gpu backend, its adapter and the layout that was asked for.
    gpu: Option<(Adapter, Layout)>,
    pool: ThreadPool,
    float: Float,
    /// Every sample starts from this state, after this many rounds.
    start: (State, u32),
    cost: Cost,
    /// All that is known before the samples.
    facts: Measurement,
}

pub(super) fn validate(settings: &Settings) -> Result<()> {
    require(settings.backend != Backend::Reference, || "only the cpu and gpu backends can be timed".into())?;
    settings.validate()
}

impl Trial {
    /// Sets the job up. The backend is cpu unless the settings name gpu, and the precision is f64 on
    /// the one and f32 on the other unless they name one. Their stopping rules are ignored.
    pub fn new(problem: &Problem, graph: &Graph, settings: &Settings) -> Result<Self> {
        validate(settings)?;
        let pool = || {
            let pool = ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).build();
            pool.map_err(|error| Error::invalid(format!("the threads could not be started: {error}")))
        };
        let rounds = if settings.options.paper { PAPER_SETTLING } else { SETTLING };
        let on_cpu = Settings { adapter: None, threads: None, ..settings.clone() };
        let on_cpu = on_cpu.backend(Backend::Cpu).precision(Precision::F64).rounds(rounds);
        let mut trial = None;
        let mut take_over = |progress: &mut Progress<'_, '_>| {
            if progress.round() == rounds {
                // The job is timed in one basis.
                let shape = Shape { refreshed: false, ..progress.context().shape() };
                let (job, state) = progress.job_and_state()?;
                trial = Some(Self::load(&job, &shape, (state, rounds), settings, pool()?)?);
            }
            Ok(Control::Continue)
        };
        Solver::new(problem, graph, &on_cpu).observer(&mut take_over).solve()?;
        trial.ok_or_else(|| Error::invalid("the run diverged, so there is no round to time"))
    }

    fn load(
        job: &Job<'_>,
        shape: &Shape,
        start: (State, u32),
        settings: &Settings,
        pool: ThreadPool,
    ) -> Result<Self> {
        let on_gpu = settings.backend == Backend::Gpu;
        let single =
            settings.precision == Precision::F32 || (on_gpu && settings.precision == Precision::Auto);
        let (float, precision) =
            if single { (Float::F32, Precision::F32) } else { (Float::F64, Precision::F64) };
        let (mut backend, gpu, memory_bytes) = if on_gpu {
            // A device of its own has compiled nothing yet, though its driver may have a cache on disk.
            let device = Device::open(settings.adapter.as_deref(), true, 0)?;
            let bytes = gpu::memory(shape, float, device.limits());
            device.require_memory(bytes)?;
            let backend = Gpu::new(&device, float, settings.layout)?.backend();
            (backend, Some((device.adapter().clone(), settings.layout)), bytes)
        } else {
            (cpu::backend(float), None, pool.install(|| cpu::memory(shape, float)))
        };
        require_memory(memory_bytes, "the benchmark", |share| {
            format!("about {:.0} agents of this size would fit", share * shape.agents)
        })?;
        let load_seconds = timed(&pool, &mut || backend.load(job).map(drop))?.as_secs_f64();
        let first_round_seconds = timed(&pool, &mut || backend.runner()?.advance(0..1, None))?.as_secs_f64();
        let facts = Measurement {
            agents: job.part.owned(),
            features: job.dim(),
            method: settings.options.name(),
            paper: settings.options.paper,
            local: shape.workload.is_local(),
            active: settings.options.mean_rate(),
            backend: if on_gpu { Backend::Gpu } else { Backend::Cpu },
            precision,
            threads: (!on_gpu).then(|| pool.current_num_threads()),
            memory_bytes,
            load_seconds,
            first_round_seconds,
            ..Measurement::default()
        };
        Ok(Self {
            backend,
            gpu,
            pool,
            float,
            start,
            cost: Cost::of_round(job.round, shape, facts.active, float),
            facts,
        })
    }

    /// The time of this many rounds, until the device has finished them. Each call starts from the
    /// same state, and warms the caches first.
    pub fn time(&mut self, rounds: u32) -> Result<Duration> {
        let (runner, (state, round)) = (self.backend.runner()?, &self.start);
        let first = round + 2;
        timed(&self.pool, &mut || runner.import(state).and_then(|()| runner.advance(*round..first, None)))?;
        timed(&self.pool, &mut || runner.advance(first..first.saturating_add(rounds), None))
    }

    pub(super) fn sample_length(&mut self) -> Result<u32> {
        let seconds = self.time(2)?.as_secs_f64() / 2.0;
        Ok(((SAMPLE_SECONDS / seconds) as u32).clamp(SAMPLE_ROUNDS[0], SAMPLE_ROUNDS[1]))
    }

    pub(super) fn bytes_held(&self) -> f64 {
        self.facts.memory_bytes + self.start.0.bytes() as f64
    }

    /// Sums up the samples, each in seconds a round.
    pub(super) fn finish(self, mut samples: Vec<f64>) -> Result<Measurement> {
        let Self { mut backend, gpu, pool, float, cost, mut facts, start: (_, round) } = self;
        samples.sort_by(f64::total_cmp);
        let last = samples.len() - 1;
        let seconds = 0.5 * (samples[last / 2] + samples[last.div_ceil(2)]);
        facts.seconds = seconds;
        facts.spread = (samples[last - last / 4] - samples[last / 4]) / seconds;
        facts.updates_per_second = facts.active * facts.agents as f64 / seconds;
        (facts.flops_per_second, facts.bytes_per_second) = (cost.flops / seconds, cost.bytes / seconds);
        let profile = backend.runner()?.profile(round..round + PROFILED_ROUNDS)?;
        facts.gpu =
            gpu.zip(profile).map(|((adapter, layout), profile)| GpuRound::new(&adapter, layout, profile));
        let (peak, bandwidth) = if let Some(gpu) = &facts.gpu {
            (gpu.peak_flops, gpu.memory_bandwidth)
        } else {
            pool.install(|| (cpu::probe::peak_flops(float), cpu::probe::bandwidth(facts.memory_bytes)))
        };
        facts.share_of_peak = Some(facts.flops_per_second / peak);
        facts.share_of_bandwidth = Some(facts.bytes_per_second / bandwidth);
        Ok(facts)
    }
}

/// The clock runs inside the pool, as the solver's loop does.
fn timed(pool: &ThreadPool, work: &mut (dyn FnMut() -> Result<()> + Send)) -> Result<Duration> {
    pool.install(|| {
        let started = Instant::now();
        work().map(|()| started.elapsed())
    })
}
