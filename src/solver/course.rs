//! All that changes during a run besides the agents' own state. With that, it makes a checkpoint.

use super::communication::NetworkWide;
use super::context::Context;
use super::monitor::Monitor;
use super::tuning::Plan;
use crate::Result;
use crate::backend::Float;

/// The round of the first refresh of the penalty.
pub(super) const FIRST_REFRESH: u32 = 5;

/// The run after `round` rounds, and before the check that may be due then.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Course {
    pub round: u32,
    pub plan: Plan,
    pub monitor: Monitor,
    pub next_refresh: u32,
    pub costs: NetworkWide,
    pub float: Float,
    /// The round at which the run changed from f32 to f64.
    pub promoted_at: Option<u32>,
}

impl Course {
    pub fn start(context: &Context<'_>, float: Float) -> Result<Self> {
        let mut costs = NetworkWide::default();
        Ok(Self {
            round: 0,
            plan: Plan::new(context, float, &mut costs)?,
            monitor: Monitor::new(context.dim(), 0),
            next_refresh: FIRST_REFRESH,
            costs,
            float,
            promoted_at: None,
        })
    }
}
