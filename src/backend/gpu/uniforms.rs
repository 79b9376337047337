//! The structs that the host shares with the shaders. A test compares their layouts.

use bytemuck::{Pod, Zeroable};

use crate::backend::Job;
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
    /// Whether a program's pass ends the previous round, or `mix_hubs` works for one that does, and whether a pass
    /// runs a segment of this round. A `primal` that opens only leaves h in the agent's slot.
    pub closes: u32,
    pub opens: u32,
}

/// The bytes that a kernel can be told anew in each round: twice the alignment that a dynamic offset needs.
pub(super) const WINDOW_BYTES: usize = 512;

/// Fills the window of a round.
pub(super) type WindowWriter = Box<dyn FnMut(u32, &mut [u8]) + Send>;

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

/// What the draws of a program's round depend on. The seeds have the round added.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ProgramSeeds {
    pub link_seed: u32,
    pub batch_seed: u32,
    pub compression_seed: u32,
    pub link_failure: u32,
}

impl ProgramSeeds {
    pub fn of(schedule: &Schedule, round: u32) -> Self {
        Self {
            link_seed: schedule.link_seed.wrapping_add(round),
            batch_seed: schedule.batch_seed.wrapping_add(round),
            compression_seed: schedule.compression_seed.wrapping_add(round),
            link_failure: schedule.link_failure,
        }
    }
}

/// What changes from one round to the next.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tick {
    /// What the draws depend on.
    pub agent_seed: u32,
    pub link_seed: u32,
    pub link_failure: u32,
    pub edge_rule: u32,
    pub round: u32,
    /// Under the local penalty, the last round up to this one in which a revision fell due.
    pub latest_revision: u32,
}

impl Tick {
    /// That of round 0.
    pub fn first(job: &Job<'_>, dual_update: DualUpdate) -> Self {
        Self {
            agent_seed: job.schedule.agent_seed,
            link_seed: job.schedule.link_seed,
            link_failure: job.schedule.link_failure,
            edge_rule: u32::from(dual_update == DualUpdate::Edge),
            ..Self::default()
        }
    }

    pub fn after(self, rounds: u32) -> Self {
        Self {
            agent_seed: self.agent_seed.wrapping_add(rounds),
            link_seed: self.link_seed.wrapping_add(rounds),
            round: self.round + rounds,
            ..self
        }
    }

    /// Puts each round's tick into its window.
    pub fn writer(of_round: impl Fn(u32) -> Self + Send + 'static) -> WindowWriter {
        Box::new(move |round, window| {
            window[..size_of::<Self>()].copy_from_slice(bytemuck::bytes_of(&of_round(round)))
        })
    }
}

/// What the kernels report back with every submit.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Status {
    /// The dispatches that have run to their end.
    pub finished: u32,
    /// Zero, [`LOOP_CUT_SHORT`] or [`TEAM_SCATTERED`].
    pub fault: u32,
    /// The coupled proxes that have stopped short. It wraps around.
    pub inexact_proxes: u32,
    /// The same for solves by conjugate gradients, and those that have begun and need more steps.
    pub inexact_solves: u32,
    pub unfinished_solves: u32,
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
