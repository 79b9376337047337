//! A cheap look at the agents: a few sums, taken where the state lives.

use nalgebra::DVector;

use super::context::Context;
use crate::Result;
use crate::backend::{Runner, Spread, Sums};
use crate::cluster::Reduction;
use crate::method::{Controller, ReportedPoint};
use crate::problem::{BalancedPoint, WorkingCoordinates, WorkingPoint};

#[derive(Clone)]
pub(super) struct Sample {
    pub reported: ReportedPoint,
    /// The agents' mean iterate.
    pub mean: BalancedPoint,
    /// The agents' root mean square distance from the reported point.
    pub spread: Spread,
    /// The length of their iterates in working coordinates, roughly.
    pub size: f64,
}

impl Sample {
    /// The numbers that an agent contributes to a sample.
    pub fn width(d: usize) -> usize {
        2 * d + 2
    }

    pub fn take(
        context: &Context<'_>,
        controller: &dyn Controller,
        runner: &mut dyn Runner,
        rounds_done: u32,
    ) -> Result<Self> {
        let (d, agents, coordinates) = (context.dim(), context.agents(), controller.coordinates());
        let Sums { x, prox_input } = runner.sums()?;
        let mut sums = [x, prox_input].concat();
        context.cluster().reduce(&mut sums, Reduction::Sum);
        let mean_of =
            |sum: &[f64], count: usize| WorkingPoint(DVector::from_column_slice(sum) / count as f64);
        let mean = coordinates.to_balanced(&mean_of(&sums[..d], agents));
        let mean_input = mean_of(&sums[d..], context.properties().anchor.count(agents));
        if !mean_input.norm_squared().is_finite() {
            let point = BalancedPoint(DVector::repeat(d, f64::NAN));
            let (reported, spread) = (
                ReportedPoint { point, mean_input, retabulated: None },
                Spread { working: f64::NAN, centred: f64::NAN },
            );
            return Ok(Self { reported, mean, spread, size: f64::NAN });
        }
        let reported = controller.reported_point(mean_input, rounds_done);
        let spread = spread_about(context, coordinates, runner, &reported.point)?;
        let size = coordinates.to_working(&reported.point).norm() + spread.working;
        Ok(Self { reported, mean, spread, size })
    }

    /// The point that the run reports.
    pub fn point(&self) -> &BalancedPoint {
        &self.reported.point
    }
}

/// The agents' root mean square distance from a point.
pub(super) fn spread_about(
    context: &Context<'_>,
    coordinates: &WorkingCoordinates,
    runner: &mut dyn Runner,
    centre: &BalancedPoint,
) -> Result<Spread> {
    let Spread { working, centred } = runner.spread(coordinates.to_working(centre).as_slice())?;
    let mut sums = [working, centred];
    context.cluster().reduce(&mut sums, Reduction::Sum);
    let [working, centred] = sums.map(|sum| (sum / context.agents() as f64).sqrt());
    Ok(Spread { working, centred: centred * coordinates.unit })
}
