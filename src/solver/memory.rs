//! The memory that a job will take, checked before it is allocated.

use super::context::Context;
use super::engine::Engine;
use super::network_wide::Objective;
use super::representation::{Extent, Representation, may_turn_diagonal};
use super::settings::{Backend, Precision, Settings};
use crate::backend::gpu::AdapterLimits;
use crate::backend::{Shape, SparseShape, cpu, gpu, reference};
use crate::cluster::Cluster;
use crate::float::Float;
use crate::limits::{MAX_AGENTS, MAX_FEATURES, MAX_ROWS, MODERATE_DIM, require_memory_in_each};
use crate::method::{Penalty, Workload};
use crate::problem::{Csr, Loss, Regularizer};
use crate::{Error, Result};

/// The d × d matrices that the host holds at once for the penalty, the prox and the stopping test.
const HOST_MATRICES: f64 = 16.0;
/// The vectors of length d that it holds at once for the bases, the regularizer, the checks and the stopping test.
const HOST_VECTORS: f64 = 80.0;
/// The bytes of a row in the host's sums over sparse rows.
const SUMMED_ROW_BYTES: f64 = 96.0;
/// Past this many coefficients, L-BFGS takes much less memory than a matrix at each agent.
const LBFGS_IS_LIGHTER: usize = 32;

/// The size of a job whose graph and data have yet to be made.
#[derive(Clone, Debug)]
pub struct JobSize {
    agents: usize,
    edges: f64,
    rows: f64,
    features: usize,
    non_zeros: f64,
    quadratic: bool,
    cluster: Cluster,
}

impl JobSize {
    /// A job with squared loss in one process. `edges` and `rows` are those of all agents together.
    pub fn new(agents: usize, edges: f64, rows: f64, features: usize) -> Self {
        let non_zeros = rows * features as f64;
        Self { agents, edges, rows, features, non_zeros, quadratic: true, cluster: Cluster::default() }
    }

    /// Sets how many of the rows' entries are not zero; by default all.
    pub fn non_zeros(self, non_zeros: f64) -> Self {
        Self { non_zeros, ..self }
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
        let (features, rows, non_zeros) = (self.features, self.rows, self.non_zeros);
        let extent = Extent { agents, rows, dim: features, features, non_zeros };
        let (penalty, workload) = (likely_penalty(settings, extent), settings.options.workload()?);
        let representation = Representation::choose(extent, (penalty, workload), settings);
        let sparse = SparseShape { entries: non_zeros / ranks, is_whitened: penalty == Penalty::Curvature };
        let shape = Shape {
            agents: agents / ranks,
            anchors: if settings.options.paper { 1.0 } else { agents / ranks },
            edges: self.edges / ranks,
            rows: self.rows / ranks,
            dim: self.features,
            workload,
            quadratic: self.quadratic,
            refreshed: false,
            sparse: representation.has_sparse_kernels.then_some(sparse),
        };
        let values =
            (8.0 * shape.rows * features as f64).min(Csr::ENTRY_BYTES * sparse.entries + 8.0 * shape.rows);
        let sums = if representation.has_sparse_sums { sparse_sums(sparse.entries, shape.rows) } else { 0.0 };
        let inputs = 8.0 * (self.edges + agents + shape.edges + 1.5 * shape.rows) + values + sums;
        // Whether a GPU will hold the state is known only later, and is checked then.
        let state = match settings.backend {
            Backend::Cpu | Backend::Auto if settings.precision == Precision::F32 => {
                cpu::memory(&shape, Float::F32)
            }
            Backend::Cpu | Backend::Auto => cpu::memory(&shape, Float::F64),
            _ => gpu::memory(&shape, Float::F32, AdapterLimits::LEAST),
        };
        require(
            inputs + state + per_agent_on_host(&shape, false),
            (&shape, representation),
            self.agents,
            &self.cluster,
        )
    }
}

/// The penalty that a new run would take. Settings that are not valid are refused later.
fn likely_penalty(settings: &Settings, extent: Extent) -> Penalty {
    match settings.options.resolve(&Regularizer::None).map_or(Penalty::Scalar, |it| it.properties().penalty) {
        penalty if may_turn_diagonal(penalty, settings) && extent.is_wide() => Penalty::Diagonal,
        penalty => penalty,
    }
}

/// The host keeps sparse rows by row and by column.
fn sparse_sums(entries: f64, rows: f64) -> f64 {
    2.0 * Csr::ENTRY_BYTES * entries + SUMMED_ROW_BYTES * rows
}

/// Has the objective keep its rows' non-zeros, unless they would not fit.
pub(super) fn keep_sparse_rows(objective: &mut Objective<'_>) -> Result<()> {
    if objective.has_sparse_rows() {
        return Ok(());
    }
    let bytes = sparse_sums(objective.entries(), objective.data.rows() as f64);
    require_memory_in_each(objective.share.cluster.ranks_on_host(), bytes, "the job", |fraction| {
        format!("at most about {:.0} rows would fit", fraction * objective.share.all_rows as f64)
    })?;
    objective.keep_sparse_rows();
    Ok(())
}

/// Refuses to load `engine` if it would not fit beside what is already in memory.
pub(super) fn check(context: &Context<'_>, engine: &Engine, saves: bool) -> Result<()> {
    check_device(context, engine)?;
    let shape = context.shape();
    let backend = match &engine.device {
        Some(device) if device.adapter().kind == "discrete" => 0.0,
        Some(device) => gpu::memory(&shape, engine.float, device.limits()),
        None if engine.kind == Backend::Cpu => cpu::memory(&shape, engine.float),
        None => reference::memory(&shape),
    };
    let exports = saves || engine.device.is_some() || engine.kind == Backend::Reference;
    require(
        backend + per_agent_on_host(&shape, exports),
        (&shape, context.representation),
        context.agents(),
        context.cluster(),
    )
}

/// Refuses to load `engine` if it has a device, and that has too little memory free.
pub(super) fn check_device(context: &Context<'_>, engine: &Engine) -> Result<()> {
    let Some(device) = &engine.device else { return Ok(()) };
    device.require_memory(gpu::memory(&context.shape(), engine.float, device.limits()))
}

/// The shifts, and the agents' iterates or, if it `exports`, their whole state.
fn per_agent_on_host(shape: &Shape, exports: bool) -> f64 {
    let floats = if exports { shape.workload.record_len(shape.dim) } else { shape.dim };
    8.0 * shape.agents * (floats as f64 + 2.0)
}

fn require(
    growing: f64,
    (shape, representation): (&Shape, Representation),
    agents: usize,
    cluster: &Cluster,
) -> Result<()> {
    let d = shape.dim as f64;
    let fixed =
        8.0 * d * (HOST_VECTORS + if representation.is_matrix_free { 0.0 } else { HOST_MATRICES * d });
    let total = growing + fixed;
    require_memory_in_each(cluster.ranks_on_host(), total, "the job", |fraction| {
        let fitting = (agents as f64 * (fraction * total - fixed) / growing).floor();
        let has_matrices =
            shape.workload.has_matrices() && (shape.sparse.is_none() || !shape.workload.uses_hessians());
        let lighter = match shape.workload {
            Workload::Druid(_) | Workload::Local { .. }
                if !representation.is_matrix_free && shape.dim > MODERATE_DIM =>
            {
                ", or try `penalty=diagonal`"
            }
            _ if !has_matrices || shape.dim <= LBFGS_IS_LIGHTER => "",
            Workload::Local { .. } => ", or try `method=lbfgs` without `penalty=local`",
            _ => ", or try `method=lbfgs`",
        };
        if fitting >= 2.0 {
            format!("about {fitting} agents of this size would fit{lighter}")
        } else {
            let is_linear = representation.is_matrix_free && !has_matrices;
            format!(
                "about {} features would fit{lighter}",
                (d * if is_linear { fraction } else { fraction.sqrt() }).floor()
            )
        }
    })
}
