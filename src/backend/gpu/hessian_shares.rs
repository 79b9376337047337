//! How threads share out a Hessian that lies in their registers.

use super::records::{QUAD, WARP};
use crate::float::Float;
use crate::linalg::triangle;

/// The most bytes of a Hessian for one thread, if more threads are to be had: 96 registers.
const MOST_BYTES: usize = 384;
/// The sizes of a team that shares out a Hessian's rows. Each divides any subgroup that holds it.
const TEAMS: [usize; 4] = [4, 8, 16, 32];
/// The largest workgroup that every adapter has.
const MOST_THREADS: usize = 256;
/// The rows that the tile layout stages at once, and the fewest that it does with if workgroup memory is short.
pub(super) const PANEL_ROWS: [usize; 2] = [16, 8];

/// The smallest team that holds the upper triangle, for `newton/elimination.wgsl`.
pub(super) fn newton_team(dim: usize, float: Float) -> usize {
    let share = |team: usize| (0..dim).step_by(team).map(|corner| dim - corner).sum::<usize>();
    let [.., largest] = TEAMS;
    TEAMS.into_iter().find(|&team| share(team) * float.bytes() <= MOST_BYTES).unwrap_or(largest)
}

/// The tiles of 4 × 4 in `newton/blocked_cholesky.wgsl`.
pub(super) struct Tiles {
    /// There is one for each coordinate, at least.
    pub threads: usize,
    pub each: usize,
}

impl Tiles {
    pub fn new(dim: usize) -> Self {
        let tiles = triangle(dim.div_ceil(QUAD));
        let each = tiles.div_ceil(MOST_THREADS);
        Self { threads: tiles.div_ceil(each).max(dim).next_multiple_of(WARP), each }
    }

    /// The most coefficients whose tiles a workgroup's registers hold.
    pub fn most_dim(float: Float) -> usize {
        let most_tiles = MOST_THREADS * MOST_BYTES / (QUAD * QUAD * float.bytes());
        QUAD * (1..).take_while(|&side| triangle(side) <= most_tiles).count()
    }
}
