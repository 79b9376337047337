//! How each kernel's work is spread over threads for a job.

use super::Layout;
use super::arrangement::Source;
use super::config::KernelConfig;
use super::hessian_shares::{PANEL_ROWS, Tiles, newton_team};
use super::kernels::{Kernel, LocalKernel, SparseKernel};
use super::records::{QUAD, WARP};
use crate::method::druid::Update;

/// The workgroups that share out their agents when some are asleep.
pub(super) const POOL: usize = 8;
/// The size that workgroups aim for.
pub(super) const THREADS: usize = 128;
/// The rows whose margins `newton/team.wgsl` sums with one barrier, on the portable path.
pub(super) const BATCH: usize = 8;
/// The most bytes of each row for one thread of `rows/gradient_team.wgsl`, which holds four rows.
const MOST_ROW_BYTES: usize = 64;
/// The most threads for a slice of a vector, and the coordinates of each.
const SLICE_TEAM: usize = 64;
const SLICE_OWN: usize = 4;
/// The fewest and the most threads that go through a whole vector together.
const WHOLE_VECTOR_TEAMS: [usize; 2] = [32, 256];

/// The loops over an agent's rows that take a team.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowLoop {
    /// In `shaders/rows`.
    GradientLanes,
    GradientTeam,
    /// In `shaders/newton`.
    NewtonLanes,
    NewtonTeam,
    NewtonTile,
}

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
        config.layout == Layout::Thread
            && (config.tableau_fits_thread() || !matches!(self, Self::Anchor | Self::Spread))
    }

    /// Roughly how much longer than moving its bytes the kernel takes. It only paces submits.
    pub fn intensity(self, config: &KernelConfig) -> f64 {
        let factors = matches!(self, Self::Primal | Self::Pass) && config.factors();
        let multiplies =
            matches!(self, Self::Hessian | Self::Anchor | Self::Spread | Self::Local(LocalKernel::Step));
        if factors || multiplies { 1.0 + config.dim as f64 / 8.0 } else { 1.0 }
    }

    pub fn row_loop(self, config: &KernelConfig) -> Option<RowLoop> {
        let reads_rows = matches!(self, Self::Primal | Self::Pass) && config.source == Source::Fused;
        match (config.layout, config.factors()) {
            _ if self == Self::Gradient => Some(RowLoop::GradientTeam),
            (Layout::Lanes, false) if reads_rows => Some(RowLoop::GradientLanes),
            (Layout::Team, false) if reads_rows => Some(RowLoop::GradientTeam),
            (Layout::Lanes, true) if reads_rows => Some(RowLoop::NewtonLanes),
            (Layout::Team, true) if reads_rows => Some(RowLoop::NewtonTeam),
            (Layout::Tile, true) if reads_rows => Some(RowLoop::NewtonTile),
            _ => None,
        }
    }

    /// Whether the threads of a team talk by subgroup operations.
    pub fn uses_subgroups(self, config: &KernelConfig) -> bool {
        self.row_loop(config).is_some_and(|row_loop| row_loop != RowLoop::NewtonTile)
            && config.limits.subgroup_size.is_some_and(|size| size >= self.team(config))
    }

    /// Whether it follows the path of a coupled prox or of a proximal Newton step, with a tableau.
    fn pivots(self, config: &KernelConfig) -> bool {
        matches!(self, Self::Anchor | Self::Local(LocalKernel::Step))
            || (self == Self::Primal && config.fuses_anchor)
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
        let team = self.team(config);
        // An odd length puts neighbouring teams' boards in different banks.
        let board = self.board(config, team) | 1;
        let teams = match self.row_loop(config) {
            Some(RowLoop::NewtonTile) => 1,
            _ => (THREADS / team).min(config.board_bytes() / config.bytes(board)).clamp(1, 64),
        };
        Teams { team, own: d.div_ceil(team), teams, board }
    }

    /// The threads of a team that holds whole vectors.
    fn team(self, config: &KernelConfig) -> usize {
        let d = config.dim;
        // A sum over a team costs as much as the team is large, so kernels with such sums give
        // each thread several coordinates. The others take all the threads they can get.
        let own = match (self, self.row_loop(config)) {
            (_, Some(RowLoop::GradientLanes | RowLoop::NewtonLanes)) => return config.lanes,
            (_, Some(RowLoop::GradientTeam)) => return gradient_team(config),
            (_, Some(RowLoop::NewtonTeam)) => return newton_team(d, config.float),
            (_, Some(RowLoop::NewtonTile)) => return Tiles::new(d).threads,
            _ if !self.has_barriers() => 1,
            (Self::Primal | Self::Pass, _) if config.factors() => 2,
            _ if self.pivots(config) => 2,
            _ if d <= 128 => 4,
            _ => 8,
        };
        d.div_ceil(own).min(256)
    }

    /// The numbers on a team's board: the most that any part of the kernel needs.
    fn board(self, config: &KernelConfig, team: usize) -> usize {
        let (d, is_step) = (config.dim, matches!(self, Self::Primal | Self::Pass));
        if !self.has_barriers() {
            return 1;
        }
        if is_step && config.factors() && config.source == Source::Split {
            // Two mailboxes of two numbers, or a vector that is compressed.
            return if config.compression().is_some() { d.max(4) } else { 4 };
        }
        let (row_loop, has_shuffles) = (self.row_loop(config), self.uses_subgroups(config));
        // The largest offer of a team in one exchange.
        let offered = match row_loop {
            Some(RowLoop::GradientLanes) => team * d.next_multiple_of(team) / 2,
            Some(RowLoop::GradientTeam) => QUAD * team,
            Some(RowLoop::NewtonLanes) => team * (d + 2),
            Some(RowLoop::NewtonTeam) => (BATCH * team).max(d + 2),
            Some(RowLoop::NewtonTile) | None => 0,
        };
        let multiplies = is_step && (config.source == Source::Gram || config.runs(Update::Bfgs));
        let is_tiled = row_loop == Some(RowLoop::NewtonTile);
        let needs = [
            (!has_shuffles, 2 * offered),
            // Sums over the team.
            (!has_shuffles && !is_tiled && self != Self::Anchor, 4 * team),
            (row_loop == Some(RowLoop::GradientTeam), d.next_multiple_of(QUAD)),
            (is_tiled, d.next_multiple_of(QUAD) + 2 * PANEL_ROWS[0]),
            (multiplies, 2 * d),
            (self == Self::Spread || (self == Self::Pass && config.compression().is_some()), d.max(team)),
            (self.pivots(config), (2 * team).max(d + 1)),
        ];
        let shared =
            needs.into_iter().filter_map(|(is_needed, len)| is_needed.then_some(len)).max().unwrap_or(1);
        shared + if self.pivots(config) && config.has_tableau_on_board() { d * d } else { 0 }
    }

    /// The rows that the tile layout stages at once, in the workgroup memory that the board leaves.
    pub fn panel_rows(self, config: &KernelConfig) -> usize {
        let [most, fewest] = PANEL_ROWS;
        let fits =
            config.bytes(most * config.rows().width + self.teams(config).board) <= config.board_bytes();
        if fits { most } else { fewest }
    }
}

/// A power of two, with a thread for each quad of a row. A subgroup will do if its registers hold the row, since it
/// then needs no barrier.
fn gradient_team(config: &KernelConfig) -> usize {
    let quads = config.dim.div_ceil(QUAD);
    let holds_row = |&size: &usize| config.bytes(QUAD * quads.div_ceil(size)) <= MOST_ROW_BYTES;
    let most = config
        .limits
        .subgroup_size
        .filter(holds_row)
        .unwrap_or(WARP.max(quads.div_ceil(2).next_power_of_two()));
    quads.next_power_of_two().min(most)
}
