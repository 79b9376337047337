//! All that changes during a run besides the agents' own state. With that, it makes a checkpoint.

use super::communication::{Cost, NetworkWide};
use super::context::Context;
use super::monitor::Monitor;
use super::tuning::{Plan, Spectrum, first_penalty};
use crate::Result;
use crate::backend::Float;

/// The rounds between the first refreshes of the penalty.
const FIRST_GAP: u32 = 4;

/// The run after `round` rounds, and before the check that may be due then.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Course {
    pub round: u32,
    pub plan: Plan,
    pub monitor: Monitor,
    pub refresh: Refresh,
    pub costs: NetworkWide,
    pub float: Float,
    /// The round at which the run changed from f32 to f64.
    pub promoted_at: Option<u32>,
}

impl Course {
    pub fn start(context: &Context<'_>, spectrum: Spectrum, float: Float) -> Result<Self> {
        let mut costs = NetworkWide::default();
        let start = if context.refreshes() { context.value_and_gradient_at_zero().value } else { 0.0 };
        Ok(Self {
            round: 0,
            plan: Plan::new(context, spectrum, float, &mut costs)?,
            monitor: Monitor::new(context.dim(), 0),
            refresh: Refresh { next: FIRST_GAP, gap: FIRST_GAP, start, best: start },
            costs,
            float,
            promoted_at: None,
        })
    }

    /// Makes a course that has yet to start the one that it would have been in this precision.
    pub fn start_in(&mut self, context: &Context<'_>, float: Float) -> Result<()> {
        if self.plan.whitening.is_some() && float != self.float {
            self.plan.whitening = Some(first_penalty(context, float, &mut Cost::default())?);
        }
        self.float = float;
        Ok(())
    }
}

/// When the penalty is next measured, and the objectives that tell whether a point is fit for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Refresh {
    pub next: u32,
    pub gap: u32,
    /// The objective at zero, and the least at any refresh.
    pub start: f64,
    pub best: f64,
}

impl Refresh {
    /// Schedules the next one, after a gap that is `growth` times the last.
    pub fn done(&mut self, round: u32, value: f64, growth: f64) {
        self.gap = (f64::from(self.gap) * growth) as u32;
        (self.next, self.best) = (round.saturating_add(self.gap), self.best.min(value));
    }

    pub fn restart(&mut self, round: u32) {
        *self = Self {
            next: round.saturating_add(FIRST_GAP),
            gap: FIRST_GAP,
            start: self.start,
            best: self.start,
        };
    }
}
