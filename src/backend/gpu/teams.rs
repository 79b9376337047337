//! How each kernel's work is spread over threads for a job.

use super::Layout;
use super::config::{KernelConfig, Source};
use super::kernels::{Kernel, LocalKernel, SparseKernel};
use crate::method::druid::Update;

/// The workgroups that share out their agents when some are asleep.
pub(super) const POOL: usize = 8;
/// The size that workgroups aim for.
pub(super) const THREADS: usize = 128;
/// The bytes of workgroup memory that teams vote with. The rest is for their boards.
const VOTING_BYTES: usize = 384;
/// The most bytes of a vector, and of a tableau, with which a lone thread spills no register.
const THREAD_VECTOR_BYTES: usize = 64;
const THREAD_TABLEAU_BYTES: usize = 256;
/// The sizes of a team that keeps a Hessian in registers. Each divides any subgroup that holds it.
const NEWTON_TEAMS: [usize; 4] = [4, 8, 16, 32];
/// The most bytes of that Hessian for one thread, if a larger team is to be had: 96 registers.
const TILE_BYTES: usize = 384;
/// The rows whose margins such a team sums with one barrier, on the portable path.
pub(super) const BATCH: usize = 8;
/// The most threads for a slice of a vector, and the coordinates of each.
const SLICE_TEAM: usize = 64;
const SLICE_OWN: usize = 4;
/// The fewest and the most threads that go through a whole vector together.
const WHOLE_VECTOR_TEAMS: [usize; 2] = [32, 256];

/// A kernel's teams; `common/team.wgsl` and `common/board.wgsl` explain the words.
pub(super) struct Teams {
    pub team: usize,
    pub own: usize,
    pub teams: usize,
    pub board: usize,
}

impl Kernel {
    /// The workgroups for `count` agents, chunks or, in a kernel without teams, threads.
    pub fn workgroups(self, config: &KernelConfig, count: usize) -> usize {
        match self {
            Self::Hessian | Self::Combine | Self::Fold => count.div_ceil(THREADS),
            Self::Bandwidth | Self::MultiplyAdd | Self::Upkeep(_) => count.div_ceil(THREADS),
            Self::Sparse(SparseKernel::Product | SparseKernel::Weigh) => count.div_ceil(THREADS),
            _ if self.is_sliced(config) => (count * self.slices(config)).div_ceil(self.teams(config).teams),
            Self::Primal | Self::Anchor | Self::Local(LocalKernel::Step) if config.draws => {
                count.div_ceil(self.teams(config).teams).next_multiple_of(POOL)
            }
            _ => count.div_ceil(self.teams(config).teams),
        }
    }

    /// Whether it takes vectors in slices, which lets them have any length.
    pub fn is_sliced(self, config: &KernelConfig) -> bool {
        config.source == Source::Sparse
            && (matches!(self, Self::Gather | Self::Dual | Self::Pass | Self::Mix | Self::MixHubs)
                || (self == Self::Primal && !config.runs(Update::Bfgs)))
    }

    pub fn slices(self, config: &KernelConfig) -> usize {
        let Teams { team, own, .. } = self.teams(config);
        config.dim.div_ceil(team * own)
    }

    /// A kernel that would outgrow a thread's registers runs in teams, even on the thread layout's data.
    pub fn is_threaded(self, config: &KernelConfig) -> bool {
        let fits = match self {
            Self::Anchor | Self::Spread => config.bytes(config.dim * config.dim) <= THREAD_TABLEAU_BYTES,
            Self::Primal | Self::Pass => config.bytes(config.dim) <= THREAD_VECTOR_BYTES,
            _ => true,
        };
        config.layout == Layout::Thread && fits
    }

    /// Roughly how much longer than moving its bytes the kernel takes. It only paces submits.
    pub fn intensity(self, config: &KernelConfig) -> f64 {
        let factors = matches!(self, Self::Primal | Self::Pass) && config.factors();
        let multiplies =
            matches!(self, Self::Hessian | Self::Anchor | Self::Spread | Self::Local(LocalKernel::Step));
        if factors || multiplies { 1.0 + config.dim as f64 / 8.0 } else { 1.0 }
    }

    /// Whether this is the kernel of `common/newton_team.wgsl`.
    pub fn is_team_newton(self, config: &KernelConfig) -> bool {
        self == Self::Primal
            && config.factors()
            && config.source == Source::Fused
            && !self.is_threaded(config)
    }

    /// Whether the threads of a team wait for each other.
    fn has_barriers(self) -> bool {
        match self {
            Self::Gather | Self::Dual | Self::Mix | Self::MixHubs => false,
            Self::Local(kernel) => matches!(kernel, LocalKernel::Step | LocalKernel::Search),
            _ => true,
        }
    }

    pub fn teams(self, config: &KernelConfig) -> Teams {
        let d = config.dim;
        if self.is_threaded(config) {
            return Teams { team: 1, own: d, teams: 64, board: 0 };
        }
        if self.is_sliced(config) {
            let team = d.div_ceil(SLICE_OWN).min(SLICE_TEAM);
            return Teams { team, own: SLICE_OWN, teams: THREADS / team, board: 1 };
        }
        if let Self::Sparse(_) = self {
            let [fewest, most] = WHOLE_VECTOR_TEAMS;
            return Teams {
                team: (d / SLICE_OWN).next_power_of_two().clamp(fewest, most),
                own: 1,
                teams: 1,
                board: 1,
            };
        }
        // A sum over a team costs as much as the team is large, so kernels with such sums give
        // each thread several coordinates. The others take all the threads they can get.
        let own = match self {
            _ if !self.has_barriers() => 1,
            Self::Primal | Self::Pass if config.factors() => 2,
            Self::Anchor | Self::Local(LocalKernel::Step) => 2,
            _ if d <= 128 => 4,
            _ => 8,
        };
        let team = if self.is_team_newton(config) { newton_team(config) } else { d.div_ceil(own).min(256) };
        let over_rows = 4 * team + 4;
        let tableau = if tableau_fits_on_board(config) { d * d } else { 0 };
        let board = match self {
            Self::Primal | Self::Pass if config.factors() && config.source == Source::Split => 4,
            Self::Primal if config.factors() => 2 * (BATCH * team).max(d + 2),
            Self::Primal | Self::Pass if config.source == Source::Gram || config.runs(Update::Bfgs) => {
                over_rows.max(2 * d)
            }
            Self::Anchor => (2 * team).max(d + 1) + tableau,
            Self::Local(LocalKernel::Step) => (4 * team).max(d + 1) + tableau,
            Self::Spread => (4 * team).max(d),
            _ if !self.has_barriers() => 1,
            _ => over_rows,
        };
        // Compression ranks a whole vector there.
        let board = if self == Self::Pass && config.compression().is_some() { board.max(d) } else { board };
        // An odd length puts neighbouring teams' boards in different banks.
        let board = board | 1;
        let teams = (THREADS / team).min(board_bytes(config) / config.bytes(board)).clamp(1, 64);
        Teams { team, own: d.div_ceil(team), teams, board }
    }
}

/// The smallest team whose threads' tiles of the Hessian fit in their registers.
fn newton_team(config: &KernelConfig) -> usize {
    let tile = |team: usize| (0..config.dim).step_by(team).map(|corner| config.dim - corner).sum();
    let [.., largest] = NEWTON_TEAMS;
    NEWTON_TEAMS.into_iter().find(|&team| config.bytes(tile(team)) <= TILE_BYTES).unwrap_or(largest)
}

fn board_bytes(config: &KernelConfig) -> usize {
    config.limits.workgroup_memory - VOTING_BYTES
}

/// Whether an agent's tableau lies in workgroup memory.
pub(super) fn tableau_fits_on_board(config: &KernelConfig) -> bool {
    2 * config.bytes(config.dim * (config.dim + 2)) <= board_bytes(config)
}
