//! The choices that a job's size settles: the layout, and the records that an agent has.

use super::Layout;
use crate::backend::{Float, Job, Method, Shape};
use crate::linalg::triangle;
use crate::problem::prox::Prox;
use crate::{Error, Result};

/// The most coefficients. Two vectors of f64 then fill a workgroup's 16 KiB.
const MAX_DIM: usize = 1000;

/// The agents whose records the thread layout interleaves: a warp's worth.
pub(super) const WARP: usize = 32;

/// The numbers that `upkeep/weigh` keeps for each row.
pub(super) const TERMS: usize = 4;
/// The size of the two buffers in which the upkeep works on a batch of agents: small enough for a
/// card's cache, and large enough to fill the card.
pub(super) const WORKING_BYTES: usize = 16 << 20;

/// The most rows an agent for which the rule, and an override, leave the rows to the primal kernel.
const SHORT_LIST: usize = 256;
const LONGEST_LIST: usize = 4096;

/// Where the primal kernel gets the gradient from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// From a matrix that stands in for the rows, under squared loss.
    Gram,
    /// From the agent's rows.
    Fused,
    /// From kernels that have gone over the rows in chunks.
    Split,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct KernelConfig {
    pub float: Float,
    pub dim: usize,
    pub method: Method,
    /// Never `Auto`.
    pub layout: Layout,
    pub source: Source,
    /// Whether the schedule is not synchronous.
    pub draws: bool,
    pub coupled: bool,
}

impl KernelConfig {
    pub fn new(job: &Job<'_>, float: Float, wanted: Layout) -> Result<Self> {
        let (dim, method, agents) = (job.dim(), job.method, job.part.owned());
        require_kernels(dim, method)?;
        let gram = job.loss.is_quadratic() && gram_pays(method, dim, job.rows.len() as f64 / agents as f64);
        let lengths = if gram { Lengths::default() } else { Lengths::of(job) };
        let factors = method == Method::Newton && !gram;

        let layout = match wanted {
            Layout::Auto if lengths.longest > SHORT_LIST || (factors && dim > 32) => Layout::Split,
            // A Hessian of 78 f32 or 36 f64 numbers still fits in a thread's registers.
            Layout::Auto if dim <= [12, 8][usize::from(float == Float::F64)] && lengths.even => {
                Layout::Thread
            }
            Layout::Auto => Layout::Team,
            Layout::Split if gram => Layout::Team,
            Layout::Thread if dim > 16 => return Err(misfit(wanted, "16 coefficients", dim)),
            Layout::Team if factors && dim > 48 => return Err(misfit(wanted, "48 coefficients", dim)),
            Layout::Thread | Layout::Team if lengths.longest > LONGEST_LIST => {
                return Err(misfit(wanted, &format!("{LONGEST_LIST} rows an agent"), lengths.longest));
            }
            _ => wanted,
        };
        let source = match layout {
            _ if gram => Source::Gram,
            Layout::Split => Source::Split,
            _ => Source::Fused,
        };
        let (draws, coupled) = (!job.schedule.is_synchronous(), matches!(job.prox, Prox::Coupled(_)));
        Ok(Self { float, dim, method, layout, source, draws, coupled })
    }

    /// Whether every round builds and factors a Hessian.
    pub fn factors(&self) -> bool {
        self.method == Method::Newton && self.source != Source::Gram
    }

    pub fn triangle(&self) -> usize {
        triangle(self.dim)
    }

    /// How the records of a shard's agents are stored.
    fn records(&self, width: usize) -> RecordLayout {
        RecordLayout { width, interleave: if self.layout == Layout::Thread { WARP } else { 1 } }
    }

    /// φ, the gap, the method's memory and, for L-BFGS, the newest pair's place in its ring.
    pub fn state(&self) -> RecordLayout {
        self.records(2 * self.dim + self.method.memory(self.dim) + usize::from(self.method == Method::Lbfgs))
    }

    /// θ and λ.
    pub fn anchors(&self) -> RecordLayout {
        self.records(2 * self.dim)
    }

    /// The shift, the ceiling, the degree and, in place of rows, a vector and a matrix.
    pub fn constants(&self) -> RecordLayout {
        self.records(3 + if self.source == Source::Gram { self.dim + self.triangle() } else { 0 })
    }

    /// The numbers in the sums over one chunk of rows.
    pub fn slot(&self) -> usize {
        self.dim + if self.factors() { self.triangle() } else { 0 }
    }

    /// The most rows in a binding, and whose terms fit in one too.
    pub fn most_rows(&self, binding: usize) -> usize {
        (binding / self.bytes(TERMS.max(self.dim + 1))).max(1)
    }

    pub fn bytes(&self, reals: usize) -> usize {
        reals * self.float.bytes()
    }
}

/// Records of `width` numbers, stored `interleave` at a time, field by field.
#[derive(Clone, Copy, Debug)]
pub(super) struct RecordLayout {
    pub width: usize,
    pub interleave: usize,
}

impl RecordLayout {
    pub fn plain(width: usize) -> Self {
        Self { width, interleave: 1 }
    }

    /// The twin of the shaders' `interleaved`.
    pub fn at(self, record: usize, field: usize) -> usize {
        (record / self.interleave * self.width + field) * self.interleave + record % self.interleave
    }

    /// The numbers that `count` records take up.
    pub fn len(self, count: usize) -> usize {
        count.next_multiple_of(self.interleave) * self.width
    }
}

/// The lengths of the agents' row lists.
struct Lengths {
    longest: usize,
    /// Whether padding each warp's lists to its longest would add less than half.
    even: bool,
}

impl Default for Lengths {
    fn default() -> Self {
        Self { longest: 0, even: true }
    }
}

impl Lengths {
    fn of(job: &Job<'_>) -> Self {
        let agents = job.part.owned();
        let (mut longest, mut padded) = (0, 0);
        for first in (0..agents).step_by(WARP) {
            let warp = first..agents.min(first + WARP);
            let most = warp.clone().map(|i| job.rows.slots_of(i).len()).max().unwrap_or(0);
            longest = most.max(longest);
            padded += most * warp.len();
        }
        Self { longest, even: 2 * padded <= 3 * job.rows.len() }
    }
}

/// Newton needs a matrix in any case; the others take it if it is smaller than the rows.
fn gram_pays(method: Method, dim: usize, rows_an_agent: f64) -> bool {
    method == Method::Newton || rows_an_agent * (dim + 1) as f64 >= (triangle(dim) + dim) as f64
}

fn misfit(layout: Layout, limit: &str, found: usize) -> Error {
    Error::invalid(format!("the {layout} layout takes up to {limit}, but this job has {found}; use auto"))
}

fn require_kernels(dim: usize, method: Method) -> Result<()> {
    if method.is_baseline() {
        return Err(Error::invalid(format!("the baseline {method} runs only on the cpu backend")));
    }
    if dim > MAX_DIM {
        return Err(Error::TooLarge(format!(
            "the gpu backend takes up to {MAX_DIM} coefficients, but this job has {dim}; use the cpu backend"
        )));
    }
    Ok(())
}

/// Refuses a job that the kernels cannot run, whatever the memory.
pub(crate) fn supports(shape: &Shape) -> Result<()> {
    require_kernels(shape.dim, shape.method)
}

/// An estimate of the bytes that a job takes on the device.
pub(crate) fn memory(shape: &Shape, float: Float) -> f64 {
    let (d, matrix) = (shape.dim as f64, triangle(shape.dim) as f64);
    let (real, binding) = (float.bytes() as f64, super::BINDING as f64);
    let is_reduced = shape.quadratic && gram_pays(shape.method, shape.dim, shape.rows / shape.agents);
    let rows = shape.rows * (d + 1.0) * real + 8.0 * shape.agents;
    let data = match (shape.refreshed, is_reduced) {
        (true, _) => 2.0 * rows,
        // They come a binding at a time, and go again.
        (false, true) => rows.min(binding),
        (false, false) => rows,
    };
    let matrices = if is_reduced { shape.agents * (matrix + d) } else { 0.0 };
    let state =
        shape.agents * (3.0 * d + 8.0 + shape.method.memory(shape.dim) as f64) + 2.0 * d * shape.anchors;
    // All shards share the working memory, of which each kind is at most one binding.
    let squares = shape.agents * (d + 1.0) * (d + 1.0) * real;
    let hessians_and_tableaux = if shape.dim > 32 { squares.min(binding) } else { 0.0 };
    let upkeep = (shape.rows * TERMS as f64 * real).min(binding) + 2.0 * squares.min(WORKING_BYTES as f64);
    data + (matrices + state) * real
        + hessians_and_tableaux
        + upkeep
        + 20.0 * shape.agents
        + 8.0 * shape.edges
}
