//! What the device does for a job between rounds, so that the host need not hear of any agent: sums
//! over rows, changes of basis, the agents' shifts, and matrices in place of rows.
//!
//! These kernels run a few times in a run, so they are bound as they are needed.

mod constants;
mod launch;
mod matrices;
pub(super) mod operands;
mod state;
mod sums;
mod vectors;

pub(super) use self::constants::Constants;
pub(super) use self::launch::{Upkeep, declare};
