//! The choices that a job's size settles: the layout, and the records that an agent has.

use std::ops::Range;

use rayon::prelude::*;

use super::Layout;
use super::limits::{AdapterLimits, require_whole_vectors};
use crate::backend::{Job, Shape};
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::druid::{DruidRound, Update};
use crate::method::local::LocalRecord;
use crate::method::local::constants::STEP_FRACTIONS;
use crate::method::{Round, Workload};
use crate::network::Compression;
use crate::problem::Rows;
use crate::problem::prox::Prox;
use crate::{Error, Result};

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
    /// From the kernels for sparse rows.
    Sparse,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct KernelConfig {
    pub float: Float,
    pub dim: usize,
    pub workload: Workload,
    /// Never `Auto`.
    pub layout: Layout,
    pub source: Source,
    /// Whether DRUID's schedule is not synchronous.
    pub draws: bool,
    pub coupled: bool,
    /// Whether a program's neighbour sums are left to kernels of their own, since its messages fill several pages.
    pub mixes_apart: bool,
    pub program_links: ProgramLinks,
    /// Whether a program has coefficients that vary with the round.
    pub has_round_coefficients: bool,
    pub limits: AdapterLimits,
}

/// What a program's sums over neighbours have to look out for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ProgramLinks {
    pub fail: bool,
    pub are_directed: bool,
}

impl KernelConfig {
    pub fn new(job: &Job<'_>, float: Float, wanted: Layout, limits: AdapterLimits) -> Result<Self> {
        let (dim, workload, agents) = (job.dim(), job.round.workload(), job.part.owned());
        if !job.is_sparse || job.rows.basis.whitening.is_some() || workload == Workload::Druid(Update::Bfgs) {
            require_whole_vectors(dim, "")?;
        }
        let gram = !job.is_sparse
            && job.loss.is_quadratic()
            && keeps_gram(workload, dim, job.rows.len() as f64 / agents as f64);
        let lengths = if gram { Lengths::default() } else { Lengths::of(job) };
        let factors = workload.uses_hessians() && !gram;
        // Only the split layout keeps a factor from one kernel to the next.
        let keeps_factors = factors && !matches!(job.round, Round::Druid(_));

        workload.batch().filter(|_| !job.is_sparse).map_or(Ok(()), |batch| {
            check_minibatch(batch, limits.true_binding() / float.bytes(), dim, &lengths)
        })?;
        let draws_rows = workload.batch().is_some();

        let layout = match wanted {
            Layout::Thread | Layout::Team if job.is_sparse => {
                return Err(Error::invalid(format!("the {wanted} layout cannot take sparse rows; use auto")));
            }
            _ if job.is_sparse => Layout::Split,
            Layout::Split if draws_rows => {
                return Err(Error::invalid("the split layout cannot draw minibatches; use auto"));
            }
            Layout::Auto | Layout::Team if draws_rows && lengths.longest > SHORT_LIST => Layout::Team,
            _ if gram && workload.is_local() => Layout::Team,
            Layout::Thread | Layout::Team if keeps_factors => {
                return Err(Error::invalid(format!(
                    "the {wanted} layout cannot run this method's solves; use auto"
                )));
            }
            Layout::Auto if !gram && needs_split(workload, dim, lengths.longest) => Layout::Split,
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
            _ if job.is_sparse => Source::Sparse,
            _ if gram => Source::Gram,
            Layout::Split => Source::Split,
            _ => Source::Fused,
        };
        let (draws, program_links) = match job.round {
            Round::Program(round) => (
                false,
                ProgramLinks { fail: job.schedule.link_failure > 0, are_directed: round.is_directed() },
            ),
            _ => (!job.schedule.is_synchronous(), ProgramLinks::default()),
        };
        let coupled = matches!(job.round, Round::Druid(DruidRound { prox: Prox::Coupled(_), .. }));
        let config = Self {
            draws,
            coupled,
            program_links,
            ..Self::plain(float, dim, workload, (layout, source), limits)
        };
        config.check_one_agent(lengths.longest).map(|()| config)
    }

    /// That of a synchronous job with a separable prox.
    pub fn plain(
        float: Float,
        dim: usize,
        workload: Workload,
        (layout, source): (Layout, Source),
        limits: AdapterLimits,
    ) -> Self {
        Self {
            float,
            dim,
            workload,
            layout,
            source,
            draws: false,
            coupled: false,
            mixes_apart: false,
            program_links: ProgramLinks::default(),
            has_round_coefficients: false,
            limits,
        }
    }

    /// About that of a job of this size, if its rows are shared out evenly. Where the size does not tell, it is the
    /// one that takes more memory.
    pub fn of_shape(shape: &Shape, float: Float, limits: AdapterLimits) -> Self {
        let (dim, workload, rows_an_agent) = (shape.dim, shape.workload, shape.rows / shape.agents);
        let layout_and_source = match shape.sparse {
            Some(_) => (Layout::Split, Source::Sparse),
            None if shape.quadratic && keeps_gram(workload, dim, rows_an_agent) => {
                (Layout::Team, Source::Gram)
            }
            None if workload.batch().is_none() && needs_split(workload, dim, rows_an_agent as usize) => {
                (Layout::Split, Source::Split)
            }
            None => (Layout::Team, Source::Fused),
        };
        let config = Self::plain(float, dim, workload, layout_and_source, limits);
        let has_tableaux = shape.sparse.is_none_or(|sparse| sparse.is_whitened);
        Self {
            draws: true,
            coupled: has_tableaux && matches!(workload, Workload::Druid(_)),
            mixes_apart: shape.agents > config.agents_a_page() as f64,
            ..config
        }
    }

    /// The most agents whose messages share one binding.
    pub fn agents_a_page(&self) -> usize {
        /// However short a message is, a list with a few words for each of the page's agents must fit in a binding too.
        const LEAST_BYTES_AN_AGENT: usize = 16;
        (self.limits.binding / self.bytes(self.message_len()).max(LEAST_BYTES_AN_AGENT)).max(1)
    }

    /// Refuses sparse rows if a binding cannot hold two records of one agent, as a sum needs, or its rows' numbers.
    pub fn check_one_agent(&self, rows: usize) -> Result<()> {
        /// The numbers for each coordinate in a table of the prox or the units.
        const TABLE: usize = 4;
        let (fitting, reals) =
            (self.limits.true_binding() / self.bytes(1), (2 * self.state().width).max(TABLE * self.dim));
        let (what, limit, found) = match self.source {
            Source::Sparse if reals > fitting => ("coefficients", self.dim * fitting / reals, self.dim),
            Source::Sparse if 2 * rows > fitting => ("rows an agent", fitting / 2, rows),
            _ => return Ok(()),
        };
        Err(Error::TooLarge(format!(
            "with this method and precision the gpu backend takes about {limit} {what}, but this job has {found}; use the \
             cpu backend"
        )))
    }

    /// Whether kernels for sparse rows work out H⁻¹h, or a program's solves or compression, in the agents' slots.
    pub fn has_direction_apart(&self) -> bool {
        self.source == Source::Sparse
            && (self.workload.uses_hessians() || self.runs(Update::Lbfgs) || self.compression().is_some())
    }

    /// Whether the round is DRUID's, with this update.
    pub fn runs(&self, update: Update) -> bool {
        self.workload == Workload::Druid(update)
    }

    pub fn compression(&self) -> Option<Compression> {
        self.workload.messages().compression
    }

    /// Whether a program's kernels draw, for which they need the agents' numbers in the user's graph.
    pub fn needs_agent_ids(&self) -> bool {
        self.program_links.fail || self.workload.batch().is_some() || self.compression().is_some()
    }

    /// Whether Hessians are summed from the rows and factored.
    pub fn factors(&self) -> bool {
        self.workload.uses_hessians() && matches!(self.source, Source::Fused | Source::Split)
    }

    /// Whether agents keep the inverse of a constant Hessian.
    pub fn inverts(&self) -> bool {
        self.runs(Update::Newton) && self.source == Source::Gram
    }

    /// The numbers in an agent's longest message.
    pub fn message_len(&self) -> usize {
        self.workload.longest_message(self.dim)
    }

    /// The numbers that `local/step` leaves for each agent.
    pub fn step_len(&self) -> usize {
        2 * self.dim + 2
    }

    /// The words for one neighbour in a list, and the numbers in the sums over one chunk of a hub's list.
    pub fn edge_words_and_partials(&self) -> (usize, usize) {
        match self.workload {
            Workload::Druid(_) => (1, 2 * self.dim),
            Workload::Local { .. } => (1, 4 * self.dim + self.triangle()),
            Workload::Program(size) => (2 + usize::from(self.program_links.fail), size.most_sums * self.dim),
        }
    }

    pub fn triangle(&self) -> usize {
        triangle(self.dim)
    }

    /// How the records of a shard's agents are stored.
    fn records(&self, width: usize) -> RecordLayout {
        RecordLayout { width, interleave: if self.layout == Layout::Thread { WARP } else { 1 } }
    }

    /// DRUID has φ, the gap, the update's memory and, for L-BFGS, the newest pair's place in its ring. A program
    /// has its stored vectors, the agent's own coefficients, and the neighbour sums if it mixes apart. The local
    /// penalty has the private part of its record, the degree and the safe step.
    pub fn state(&self) -> RecordLayout {
        self.records(match self.workload {
            Workload::Druid(update) => {
                2 * self.dim + update.memory(self.dim) + usize::from(update == Update::Lbfgs)
            }
            Workload::Local { links_fail } => LocalRecord { dim: self.dim, links_fail }.private_len() + 2,
            Workload::Program(size) => {
                let sums = if self.mixes_apart { size.most_sums } else { 0 };
                (size.stored_vectors + sums) * self.dim + size.agent_coefficients
            }
        })
    }

    /// θ and λ.
    pub fn anchors(&self) -> RecordLayout {
        self.records(2 * self.dim)
    }

    /// The shift, the ceiling, the degree and, in place of rows, a vector and a matrix.
    pub fn constants(&self) -> RecordLayout {
        self.records(3 + if self.source == Source::Gram { self.dim + self.triangle() } else { 0 })
    }

    /// The numbers in the sums over one chunk of rows, or in the slot of `common/slots.wgsl`.
    pub fn slot(&self) -> usize {
        if self.has_direction_apart() {
            return 2 * self.dim + 1;
        }
        let searched = if self.workload.is_local() { STEP_FRACTIONS.len() } else { 0 };
        searched.max(self.dim + if self.factors() { self.triangle() } else { 0 })
    }

    /// The most rows in so many bytes, and whose terms fit in as many too.
    pub fn most_rows(&self, bytes: usize) -> usize {
        (bytes / self.bytes(TERMS.max(self.dim + 1))).max(1)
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

    /// Appends the first `len` fields of each of `count` records.
    pub fn append_first_fields(self, stored: &[f64], (count, len): (usize, usize), values: &mut Vec<f64>) {
        const RECORDS_A_TASK: usize = 1 << 12;
        let start = values.len();
        values.resize(start + count * len, 0.0);
        let records = values[start..].par_chunks_mut(len).enumerate().with_min_len(RECORDS_A_TASK);
        records.for_each(|(record, fields)| {
            let stored = stored[self.at(record, 0)..].iter().step_by(self.interleave);
            fields.iter_mut().zip(stored).for_each(|(field, &value)| *field = value);
        });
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
        let (longest, padded) = longest_and_padded(job.rows, 0..job.part.owned(), WARP, false);
        Self { longest, even: 2 * padded <= 3 * job.rows.len() }
    }
}

/// The longest row list of these agents, and their rows if each group's lists are padded to its longest. The last
/// group may be short, unless it is `filled_up`.
pub(super) fn longest_and_padded(
    rows: Rows<'_>,
    agents: Range<usize>,
    group: usize,
    filled_up: bool,
) -> (usize, usize) {
    const AGENTS_A_TASK: usize = 1 << 16;
    let starts = &rows.holdings.starts[agents.start..=agents.end];
    let groups = starts[..agents.len()].par_chunks(group).zip(starts[1..].par_chunks(group));
    let of_group = |(starts, ends): (&[u32], &[u32])| {
        let longest = starts.iter().zip(ends).map(|(start, end)| end - start).max().unwrap_or(0) as usize;
        (longest, longest * if filled_up { group } else { starts.len() })
    };
    groups
        .with_min_len(AGENTS_A_TASK / group)
        .map(of_group)
        .reduce(|| (0, 0), |a, b| (a.0.max(b.0), a.1 + b.1))
}

/// Whether the rule gives rows, of which an agent has up to `longest`, kernels of their own.
fn needs_split(workload: Workload, dim: usize, longest: usize) -> bool {
    longest > SHORT_LIST
        || (workload.uses_hessians() && (dim > 32 || !matches!(workload, Workload::Druid(_))))
}

/// An agent's own team draws its rows, so they must all lie in one binding, and one loop goes over the minibatch.
fn check_minibatch(batch: u32, reals_in_binding: usize, dim: usize, lengths: &Lengths) -> Result<()> {
    let fitting_rows = reals_in_binding / TERMS.max(dim + 1) - dim - 1;
    if batch as usize > LONGEST_LIST || lengths.longest > fitting_rows {
        return Err(Error::TooLarge(format!(
            "the gpu backend draws up to {LONGEST_LIST} of up to {fitting_rows} rows for an agent, but this job draws \
             {batch} of {}; use the cpu backend",
            lengths.longest
        )));
    }
    Ok(())
}

/// Whether matrices stand in for the rows under squared loss. DRUID's Newton step needs one in any case. A
/// program that solves has its Hessians summed from the rows. The others take one if it is smaller than those,
/// unless they draw minibatches.
fn keeps_gram(workload: Workload, dim: usize, rows_an_agent: f64) -> bool {
    if workload.uses_hessians() {
        return !matches!(workload, Workload::Program(_));
    }
    workload.batch().is_none() && rows_an_agent * (dim + 1) as f64 >= (triangle(dim) + dim) as f64
}

fn misfit(layout: Layout, limit: &str, found: usize) -> Error {
    Error::invalid(format!("the {layout} layout takes up to {limit}, but this job has {found}; use auto"))
}
