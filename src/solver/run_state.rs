//! All that changes during a run besides the agents' own state. With that, it makes a checkpoint.

use super::context::Context;
use super::counted_sums::CountedSums;
use super::monitor::Monitor;
use crate::Result;
use crate::float::Float;
use crate::method::{Controller, GraphSpectrum};
use crate::network::NetworkWide;

/// The sums that describe a column: its largest and least value, its mean and its variance.
const COLUMN_STATISTICS: usize = 4;

/// The run after `round` rounds, and before the check that may be due then.
pub(super) struct RunState<'a> {
    pub round: u32,
    pub controller: Box<dyn Controller + 'a>,
    pub monitor: Monitor,
    pub costs: NetworkWide,
    pub float: Float,
    /// The round at which the run changed from f32 to f64.
    pub promoted_at: Option<u32>,
}

impl<'a> RunState<'a> {
    pub fn start(context: &'a Context<'_>, spectrum: GraphSpectrum, float: Float) -> Result<Self> {
        let (mut costs, problem) = (NetworkWide::default(), context.objective.problem);
        if context.needs_statistics() {
            let of_target = usize::from(context.objective.scalings.target_origin != 0.0);
            costs.penalty.count_sum(context.graph, COLUMN_STATISTICS * problem.data.features() + of_target);
        }
        let sums = &mut CountedSums::on_host(context, &mut costs);
        let controller = context.algorithm.start(context.setup(), spectrum, float, sums)?;
        Ok(Self {
            round: 0,
            controller,
            monitor: Monitor::new(context.dim(), 0),
            costs,
            float,
            promoted_at: None,
        })
    }

    /// What [`start`](Self::start) would have given in this precision.
    pub fn started_in(
        mut self,
        context: &'a Context<'_>,
        spectrum: GraphSpectrum,
        float: Float,
    ) -> Result<Self> {
        if float == self.float {
            return Ok(self);
        }
        // Only a whitening depends on the precision.
        if self.controller.coordinates().whitening().is_some() {
            return Self::start(context, spectrum, float);
        }
        self.controller.change_precision(
            (float, 0),
            None,
            &mut CountedSums::on_host(context, &mut self.costs),
        )?;
        Ok(Self { float, ..self })
    }
}

impl Clone for RunState<'_> {
    fn clone(&self) -> Self {
        Self { controller: self.controller.boxed_clone(), monitor: self.monitor.clone(), ..*self }
    }
}
