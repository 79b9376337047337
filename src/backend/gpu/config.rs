//! All that a job's kernels are specialised for, and the records that an agent has.

use super::Layout;
use super::arrangement::{Arrangement, DenseJob, LONGEST_LIST, Source};
use super::limits::{AdapterLimits, BUFFERS_OF_A_ROUND, BUFFERS_WITH_TABLEAUX, require_whole_vectors};
use super::records::{QUAD, RecordLayout, WARP, padded_to_quads};
use super::row_lists::RowLists;
use crate::backend::{Job, Shape};
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::druid::{Anchors, DruidRound, Update};
use crate::method::local::LocalRecord;
use crate::method::local::constants::STEP_FRACTIONS;
use crate::method::program::ProgramRound;
use crate::method::{Round, Workload};
use crate::network::{Compression, metropolis_denominator};
use crate::problem::prox::Prox;
use crate::{Error, Result};

/// The numbers that `upkeep/weigh` keeps for each row.
pub(super) const TERMS: usize = 4;
/// The size of the two buffers in which the upkeep works on a batch of agents: small enough for a
/// card's cache, and large enough to fill the card.
pub(super) const WORKING_BYTES: usize = 16 << 20;

/// The numbers that an agent's constants start with: the shift, the ceiling and the degree.
pub(super) const DRUID_CONSTANTS: usize = 3;
/// The most bytes of a tableau with which a lone thread spills no register.
const THREAD_TABLEAU_BYTES: usize = 256;
/// The bytes of workgroup memory that teams vote with. The rest is for their boards.
const VOTING_BYTES: usize = 384;

#[derive(Clone, Copy, Debug)]
pub(super) struct KernelConfig {
    pub float: Float,
    pub dim: usize,
    pub workload: Workload,
    /// Never `Auto`.
    pub layout: Layout,
    pub source: Source,
    /// The threads that share out an agent's rows in the lanes layout, and 1 in any other.
    pub lanes: usize,
    /// Whether DRUID's schedule is not synchronous.
    pub draws: bool,
    pub coupled: bool,
    /// Whether DRUID's `primal` also takes the dual step of the round before, and the anchors' coupled prox.
    pub fuses_dual: bool,
    pub fuses_anchor: bool,
    /// Whether messages cross to other ranks, which expect them without padding.
    pub has_ghosts: bool,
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
    /// The reciprocal of every Metropolis weight on a regular graph, whose lists then need not have it.
    pub common_denominator: Option<u32>,
}

impl ProgramLinks {
    fn of(job: &Job<'_>, round: &ProgramRound) -> Self {
        let (fail, are_directed) = (job.schedule.link_failure > 0, round.is_directed());
        let common_degree =
            round.degrees.first().filter(|&first| round.degrees.iter().all(|degree| degree == first));
        let common_degree = common_degree.filter(|_| !fail && !are_directed);
        Self {
            fail,
            are_directed,
            common_denominator: common_degree.map(|&degree| metropolis_denominator(degree, degree)),
        }
    }

    /// The words for one neighbour in a list; `common/edge_lists.wgsl` explains them.
    fn entry_words(self) -> usize {
        if self.common_denominator.is_some() { 1 } else { 2 + usize::from(self.fail) }
    }
}

impl KernelConfig {
    pub fn new(job: &Job<'_>, float: Float, wanted: Layout, limits: AdapterLimits) -> Result<Self> {
        let (dim, workload, agents) = (job.dim(), job.round.workload(), job.part.owned());
        if !job.is_sparse || job.rows.basis.whitening.is_some() || workload == Workload::Druid(Update::Bfgs) {
            require_whole_vectors(dim, "")?;
        }
        let (lists, whole_agents) = (RowLists::of(job.rows, 0..agents), job.whole_agents.unwrap_or(agents));
        let arrangement = match wanted {
            Layout::Auto | Layout::Split if job.is_sparse => Arrangement::SPARSE,
            _ if job.is_sparse => {
                return Err(Error::invalid(format!("the {wanted} layout cannot take sparse rows; use auto")));
            }
            _ => {
                let (is_quadratic, subgroup_size) = (job.loss.is_quadratic(), limits.subgroup_size);
                DenseJob { float, dim, workload, is_quadratic, agents: whole_agents, lists, subgroup_size }
                    .wanted(wanted)?
            }
        };
        let (draws, program_links) = match job.round {
            Round::Program(round) => (false, ProgramLinks::of(job, round)),
            _ => (!job.schedule.is_synchronous(), ProgramLinks::default()),
        };
        let coupled = matches!(job.round, Round::Druid(DruidRound { prox: Prox::Coupled(_), .. }));
        let has_ghosts = job.part.ids.len() > agents;
        let config = Self {
            draws,
            coupled,
            has_ghosts,
            program_links,
            ..Self::plain(float, dim, workload, arrangement, limits)
        };
        let all_are_anchors = matches!(job.round, Round::Druid(DruidRound { anchors: Anchors::All, .. }));
        config.check_minibatch(lists.longest)?;
        config.check_one_agent(lists.longest)?;
        Ok(if draws || has_ghosts { config } else { config.fused(whole_agents as f64, all_are_anchors) })
    }

    /// That of a synchronous job with a separable prox, and a kernel for each step.
    pub fn plain(
        float: Float,
        dim: usize,
        workload: Workload,
        Arrangement { layout, source, lanes }: Arrangement,
        limits: AdapterLimits,
    ) -> Self {
        Self {
            float,
            dim,
            workload,
            layout,
            source,
            lanes,
            draws: false,
            coupled: false,
            fuses_dual: false,
            fuses_anchor: false,
            has_ghosts: false,
            mixes_apart: false,
            program_links: ProgramLinks::default(),
            has_round_coefficients: false,
            limits,
        }
    }

    /// With as much of DRUID's synchronous round in `primal` as can be, for so many agents.
    pub fn fused(self, agents: f64, all_are_anchors: bool) -> Self {
        let fuses_dual = matches!(self.workload, Workload::Druid(_))
            && matches!(self.source, Source::Gram | Source::Fused)
            && agents <= self.agents_a_page() as f64
            && self.limits.storage_buffers >= BUFFERS_OF_A_ROUND;
        let fused = Self { fuses_dual, fuses_anchor: true, ..self };
        let has_room_for_tableaux = match self.layout {
            Layout::Thread => self.tableau_fits_thread(),
            _ if fused.has_tableau_on_board() => true,
            _ => {
                let bytes = agents * self.bytes(fused.tableau_in_memory()) as f64;
                bytes <= self.limits.working_memory() as f64
                    && self.limits.storage_buffers >= BUFFERS_WITH_TABLEAUX
            }
        };
        Self { fuses_anchor: fuses_dual && self.coupled && all_are_anchors && has_room_for_tableaux, ..fused }
    }

    /// About that of a job of this size, if its rows are shared out evenly. Where the size does not tell, it is the
    /// one that takes more memory.
    pub fn of_shape(shape: &Shape, float: Float, limits: AdapterLimits) -> Self {
        let (dim, workload, subgroup_size) = (shape.dim, shape.workload, limits.subgroup_size);
        let lists = RowLists::alike(shape.agents as usize, (shape.rows / shape.agents).ceil() as usize);
        let arrangement = match shape.sparse {
            Some(_) => Arrangement::SPARSE,
            None => DenseJob {
                float,
                dim,
                workload,
                is_quadratic: shape.quadratic,
                agents: lists.agents,
                lists,
                subgroup_size,
            }
            .automatic(),
        };
        let config = Self::plain(float, dim, workload, arrangement, limits);
        let has_tableaux = shape.sparse.is_none_or(|sparse| sparse.is_whitened);
        let config = Self {
            draws: true,
            coupled: has_tableaux && matches!(workload, Workload::Druid(_)),
            mixes_apart: shape.agents > config.agents_a_page() as f64,
            ..config
        };
        config.fused(shape.agents, shape.anchors == shape.agents)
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

    /// An agent's own team draws its rows, so they must all lie in one binding, and one loop goes over the minibatch.
    fn check_minibatch(&self, longest: usize) -> Result<()> {
        let fitting_rows = self.most_rows(self.limits.true_binding()).saturating_sub(self.dim + 1);
        match self.workload.batch().filter(|_| self.source != Source::Sparse) {
            Some(batch) if batch as usize > LONGEST_LIST || longest > fitting_rows => {
                Err(Error::TooLarge(format!(
                    "the gpu backend draws up to {LONGEST_LIST} of up to {fitting_rows} rows for an agent, but this job draws \
                 {batch} of {longest}; use the cpu backend"
                )))
            }
            _ => Ok(()),
        }
    }

    /// The bytes of workgroup memory for the teams' boards.
    pub fn board_bytes(&self) -> usize {
        self.limits.workgroup_memory - VOTING_BYTES
    }

    pub fn tableau_fits_thread(&self) -> bool {
        self.bytes(self.dim * self.dim) <= THREAD_TABLEAU_BYTES
    }

    /// Whether a team's tableau lies in workgroup memory. In a kernel that also goes over the rows, that would leave room
    /// for too few teams.
    pub fn has_tableau_on_board(&self) -> bool {
        let fits = 2 * self.bytes(self.dim * (self.dim + 2)) <= self.board_bytes();
        let is_beside_rows =
            self.fuses_anchor && self.source == Source::Fused && self.layout != Layout::Thread;
        fits && !is_beside_rows
    }

    /// The numbers of an agent's tableau that lie in device memory.
    pub fn tableau_in_memory(&self) -> usize {
        if self.has_tableau_on_board() { 0 } else { self.dim * self.dim }
    }

    /// Whether each thread works on whole rows and whole messages.
    pub fn gathers(&self) -> bool {
        matches!(self.layout, Layout::Thread | Layout::Lanes)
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

    /// The numbers from one vector of a message to the next.
    pub fn vector_stride(&self) -> usize {
        if self.gathers() && !self.has_ghosts { padded_to_quads(self.dim) } else { self.dim }
    }

    /// The numbers in an agent's longest message, with any padding.
    pub fn message_len(&self) -> usize {
        self.workload.longest_message(self.vector_stride())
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
            Workload::Program(size) => (self.program_links.entry_words(), size.most_sums * self.dim),
        }
    }

    pub fn triangle(&self) -> usize {
        triangle(self.dim)
    }

    /// How the records of a shard's agents are stored.
    fn records(&self, width: usize) -> RecordLayout {
        RecordLayout { width, interleave: if self.layout == Layout::Thread { WARP } else { 1 }, in_quads: 0 }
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

    /// The [`DRUID_CONSTANTS`] and, in place of rows, a vector and a matrix.
    pub fn constants(&self) -> RecordLayout {
        self.records(
            DRUID_CONSTANTS + if self.source == Source::Gram { self.dim + self.triangle() } else { 0 },
        )
    }

    /// The features and the target. `rows/interleaved.wgsl` explains the first case.
    pub fn rows(&self) -> RecordLayout {
        let width = self.dim + 1;
        match (self.source, self.layout) {
            (Source::Fused, _) if self.gathers() => {
                RecordLayout { width, interleave: WARP, in_quads: width / QUAD * QUAD }
            }
            (Source::Fused, Layout::Tile) => RecordLayout::plain(width.next_multiple_of(QUAD)),
            // These load single numbers.
            (Source::Gram | Source::Sparse, _) => RecordLayout::plain(width),
            (Source::Fused, _) if self.factors() => RecordLayout::plain(width),
            _ => RecordLayout::plain(padded_to_quads(width)),
        }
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
        (bytes / self.bytes(TERMS.max(self.rows().width))).max(1)
    }

    pub fn bytes(&self, reals: usize) -> usize {
        reals * self.float.bytes()
    }
}
