//! The structs that the host shares with the shaders. A test compares their layouts.

use bytemuck::{Pod, Zeroable};

use crate::backend::Job;
use crate::float::Float;
use crate::method::druid::DruidRound;
use crate::method::{DualUpdate, Round};
use crate::network::Schedule;
use crate::problem::Loss;

pub(super) const EVERY_AGENT: u32 = u32::MAX;
pub(super) const NO_AGENT: u32 = u32::MAX - 1;

/// What one dispatch works on. A kernel reads only the fields that concern it.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Task {
    /// The number of agents, chunks, records or threads.
    pub count: u32,
    /// The first agent within the shard; for `gather`, where the chunks' descriptions start.
    pub start: u32,
    /// The shard's first agent within its page.
    pub first: u32,
    /// The anchor within the shard, [`EVERY_AGENT`] or [`NO_AGENT`].
    pub anchor: u32,
    /// Whether a dual step or `mix` adds to that for an earlier page.
    pub resumes: u32,
    /// Whether `spread` has a matrix to apply.
    pub has_units: u32,
    /// How the records are stored that `fold` and `spread` read, and how many numbers `combine` adds.
    pub width: u32,
    pub interleave: u32,
    /// Whether `fold` sums differences from the first record.
    pub centred: u32,
    /// The levels of `fold` before this one.
    pub level: u32,
    /// A loop count that no compiler can know.
    pub two: u32,
    /// Whether a program's pass or a `primal` ends the previous round, or `mix_hubs` works for one that does, and whether
    /// it goes on with this round. With sparse rows, a `primal` that opens only leaves h in the agent's slot.
    pub closes: u32,
    pub opens: u32,
    /// The number in `data` at which the rows start, and how many each agent has if that is the same for all, or else 0.
    pub rows_start: u32,
    pub rows_each: u32,
}

/// One of a program's sums over neighbours.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct NeighbourSum {
    /// The numbers in an agent's message, and where the summed vector starts among them.
    pub message_len: u32,
    pub message_at: u32,
    /// The number of its [`EdgeWeights`](crate::network::EdgeWeights).
    pub weights: u32,
    /// The same two for the sums over a chunk of a hub's neighbours.
    pub partials_len: u32,
    pub partial_at: u32,
    /// The field of the agent's record in which `mix` leaves it.
    pub state_at: u32,
}

/// What is told to one launch of a dispatch. Kernels get it as immediates, or else through a window of uniforms.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Launch {
    /// The number of the launch's first workgroup within its dispatch.
    pub first_group: u32,
    /// Whether each workgroup counts itself as finished, and not only the last.
    pub counts_every_group: u32,
    pub round: u32,
    /// Under the local penalty, the last round up to this one in which a revision fell due.
    pub latest_revision: u32,
    /// What the draws depend on. The seeds have the round added.
    pub agent_seed: u32,
    pub link_seed: u32,
    pub batch_seed: u32,
    pub compression_seed: u32,
    pub link_failure: u32,
    pub edge_rule: u32,
}

impl Launch {
    /// That of round 0.
    pub fn first(job: &Job<'_>) -> Self {
        let Schedule { agent_seed, link_seed, batch_seed, compression_seed, link_failure, .. } =
            *job.schedule;
        let is_by_agent = matches!(job.round, Round::Druid(druid) if druid.dual_update != DualUpdate::Edge);
        let edge_rule = u32::from(!is_by_agent);
        Self {
            agent_seed,
            link_seed,
            batch_seed,
            compression_seed,
            link_failure,
            edge_rule,
            ..Self::default()
        }
    }

    pub fn after(self, rounds: u32) -> Self {
        Self {
            round: self.round + rounds,
            agent_seed: self.agent_seed.wrapping_add(rounds),
            link_seed: self.link_seed.wrapping_add(rounds),
            batch_seed: self.batch_seed.wrapping_add(rounds),
            compression_seed: self.compression_seed.wrapping_add(rounds),
            ..self
        }
    }
}

/// A [`Launch`], and any coefficients that follow it. Its size is a multiple of the alignment that a dynamic offset needs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Window {
    pub launch: Launch,
    rest: [u8; 512 - size_of::<Launch>()],
}

impl Window {
    pub fn new(launch: Launch) -> Self {
        Self { launch, ..Self::zeroed() }
    }

    /// The bytes of the coefficients, which are aligned for vectors of four.
    pub fn coefficients(&mut self, float: Float) -> &mut [u8] {
        &mut bytemuck::bytes_of_mut(self)[size_of::<Launch>().next_multiple_of(4 * float.bytes())..]
    }
}

/// Gives the window of a round.
pub(super) type WindowOfRound = Box<dyn FnMut(u32) -> Window + Send>;

/// What the kernels report back. The counts wrap around.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Status {
    /// The launches or workgroups that have run to their end.
    pub finished: u32,
    /// Zero, [`LOOP_CUT_SHORT`] or [`TEAM_SCATTERED`].
    pub fault: u32,
    /// The coupled proxes that have stopped short.
    pub inexact_proxes: u32,
    /// The same for solves by conjugate gradients, and those that have begun and need more steps.
    pub inexact_solves: u32,
    pub unfinished_solves: u32,
    /// The most steps of a solve that has ended since the host last cleared this.
    pub longest_solve: u32,
}

/// The driver has left a loop early.
pub(super) const LOOP_CUT_SHORT: u32 = 1;
/// The threads of a team are not next to each other in one subgroup.
pub(super) const TEAM_SCATTERED: u32 = 2;

/// Some rows of one agent, and the slot for their sums.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Chunk {
    pub agent: u32,
    pub first_row: u32,
    pub rows: u32,
    pub slot: u32,
}

/// What a kernel of `shaders/sparse` is told besides its task.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SparseOperands {
    /// Each kernel says what it makes of these two.
    pub choice: u32,
    pub number: u32,
    /// Where the first agent's vector starts, and the numbers from one agent's to the next one's.
    pub input_start: u32,
    pub input_stride: u32,
    pub output_stride: u32,
}

/// What `sparse/map` does to a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Map {
    Copy,
    /// The last coordinate loses the product with the table.
    Centre,
    CentreTransposed,
    Matrix,
}

/// Some entries of one row of a sparse matrix.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Piece {
    /// They lie a warp apart.
    pub start: u32,
    pub entries: u32,
    /// The row, or the number of a partial sum with its mark.
    pub destination: u32,
}

/// The slots of an agent's further chunks.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Surplus {
    pub agent: u32,
    pub first: u32,
    pub end: u32,
}

/// What an agent's draws depend on.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tag {
    pub id: u32,
    pub threshold: u32,
}

/// The job's parameters. On the device each field is a `real`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Settings {
    pub mu_z: f64,
    pub mu_theta: f64,
    pub relaxation: f64,
    /// Huber's δ.
    pub delta: f64,
}

impl Settings {
    pub fn of(job: &Job<'_>) -> Self {
        let delta = if let Loss::Huber(delta) = job.loss { *delta } else { 0.0 };
        match job.round {
            Round::Druid(&DruidRound { mu_z, mu_theta, relaxation, .. }) => {
                Self { mu_z, mu_theta, relaxation, delta }
            }
            Round::Local(local) => {
                Self { mu_z: local.mu, relaxation: local.relaxation, delta, ..Self::zeroed() }
            }
            Round::Program(_) => Self { delta, ..Self::zeroed() },
        }
    }
}
