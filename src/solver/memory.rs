//! The memory that a job will take, checked before it is allocated.

use super::context::Context;
use super::engine::Engine;
use super::settings::{Backend, Precision, Settings};
use crate::backend::{Shape, cpu, gpu, reference};
use crate::cluster::Cluster;
use crate::float::Float;
use crate::limits::{MAX_AGENTS, MAX_FEATURES, MAX_ROWS, require_memory};
use crate::method::Workload;
use crate::problem::Loss;
use crate::{Error, Result};

/// The d × d matrices that the host holds at once for the penalty, the prox and the stopping test.
const HOST_MATRICES: f64 = 16.0;
/// Past this many coefficients, L-BFGS takes much less memory than a matrix at each agent.
const LBFGS_IS_LIGHTER: usize = 32;

/// The size of a job whose graph and data have yet to be made.
#[derive(Clone, Debug)]
pub struct JobSize {
    agents: usize,
    edges: f64,
    rows: f64,
    features: usize,
    quadratic: bool,
    cluster: Cluster,
}

impl JobSize {
    /// A job with squared loss in one process. `edges` and `rows` are those of all agents together.
    pub fn new(agents: usize, edges: f64, rows: f64, features: usize) -> Self {
        Self { agents, edges, rows, features, quadratic: true, cluster: Cluster::default() }
    }

    /// Sets the loss.
    pub fn loss(self, loss: &Loss) -> Self {
        Self { quadratic: loss.is_quadratic(), ..self }
    }

    /// Sets the processes that share the job.
    pub fn cluster(self, cluster: &Cluster) -> Self {
        Self { cluster: cluster.clone(), ..self }
    }

    /// Refuses the job if it is past a limit, or if its graph, data and state would not fit.
    pub fn check(&self, settings: &Settings) -> Result<()> {
        let counts = [
            (self.agents as f64, MAX_AGENTS, "agents"),
            (self.features as f64, MAX_FEATURES, "features"),
            (self.rows, MAX_ROWS, "rows"),
        ];
        if let Some((count, limit, what)) =
            counts.into_iter().find(|(count, limit, _)| *count > *limit as f64)
        {
            return Err(Error::TooLarge(format!("the job has {count} {what}; the limit is {limit}")));
        }
        let (agents, ranks) = (self.agents as f64, self.cluster.ranks() as f64);
        let shape = Shape {
            agents: agents / ranks,
            anchors: if settings.options.paper { 1.0 } else { agents / ranks },
            edges: self.edges / ranks,
            rows: self.rows / ranks,
            dim: self.features,
            workload: settings.options.workload()?,
            quadratic: self.quadratic,
            refreshed: false,
        };
        let inputs = 8.0 * (self.edges + agents + shape.edges + shape.rows * (self.features as f64 + 1.5));
        // Whether a GPU will hold the state is known only later, and is checked then.
        let state = match settings.backend {
            Backend::Cpu | Backend::Auto if settings.precision == Precision::F32 => {
                cpu::memory(&shape, Float::F32)
            }
            Backend::Cpu | Backend::Auto => cpu::memory(&shape, Float::F64),
            _ => gpu::memory(&shape, Float::F32),
        };
        require(inputs + state + per_agent_on_host(&shape, false), &shape, self.agents, &self.cluster)
    }
}

/// Refuses to load `engine` if it would not fit beside what is already in memory.
pub(super) fn check(context: &Context<'_>, engine: &Engine, saves: bool) -> Result<()> {
    check_device(context, engine)?;
    let shape = context.shape();
    let backend = match &engine.device {
        Some(device) if device.adapter().kind == "discrete" => 0.0,
        Some(_) => gpu::memory(&shape, engine.float),
        None if engine.kind == Backend::Cpu => cpu::memory(&shape, engine.float),
        None => reference::memory(&shape),
    };
    let exports = saves || engine.device.is_some() || engine.kind == Backend::Reference;
    require(backend + per_agent_on_host(&shape, exports), &shape, context.agents(), context.cluster())
}

/// Refuses to load `engine` if it has a device, and that has too little memory free.
pub(super) fn check_device(context: &Context<'_>, engine: &Engine) -> Result<()> {
    let Some(device) = &engine.device else { return Ok(()) };
    device.require_memory(gpu::memory(&context.shape(), engine.float))
}

/// The shifts, and the agents' iterates or, if it `exports`, their whole state.
fn per_agent_on_host(shape: &Shape, exports: bool) -> f64 {
    let floats = if exports { shape.workload.record_len(shape.dim) } else { shape.dim };
    8.0 * shape.agents * (floats as f64 + 2.0)
}

fn require(growing: f64, shape: &Shape, agents: usize, cluster: &Cluster) -> Result<()> {
    let d = shape.dim as f64;
    let fixed = 8.0 * HOST_MATRICES * d * d;
    let total = growing + fixed;
    require_memory(total * cluster.ranks_on_host() as f64, "the job", |fraction| {
        let fitting = (agents as f64 * (fraction * total - fixed) / growing).floor();
        let has_large_matrices = shape.workload.has_matrices() && shape.dim > LBFGS_IS_LIGHTER;
        let lighter = match shape.workload {
            _ if !has_large_matrices => "",
            Workload::Local { .. } => ", or try --method lbfgs without --penalty local",
            _ => ", or try --method lbfgs",
        };
        if fitting >= 1.0 {
            format!("about {fitting} agents of this size would fit{lighter}")
        } else {
            format!("about {} features would fit{lighter}", (d * fraction.sqrt()).floor())
        }
    })
}
