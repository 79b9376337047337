//! A cheap look at the agents: a few sums, taken where the state lives.

use nalgebra::DVector;
use rayon::prelude::*;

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
                Spread { working: f64::NAN, file: f64::NAN },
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
    let Spread { working, file } = runner.spread(coordinates.to_working(centre).as_slice())?;
    let mut sums = [working, file];
    context.cluster().reduce(&mut sums, Reduction::Sum);
    let [working, file] = sums.map(|sum| (sum / context.agents() as f64).sqrt());
    Ok(Spread { working, file: file * coordinates.unit })
}

/// The root mean square distance of all ranks' `iterates` from `x`, in f64 whatever the backend's type.
pub(super) fn distance(context: &Context<'_>, iterates: &[f64], x: &[f64]) -> f64 {
    // Dividing by the point's size keeps the squares within range.
    let size = Some(x.iter().fold(0.0, |size: f64, x| size.max(x.abs())))
        .filter(|size| size.is_normal())
        .unwrap_or(1.0);
    let squared = |agent: &[f64]| agent.iter().zip(x).map(|(a, b)| ((a - b) / size).powi(2)).sum::<f64>();
    const AGENTS_AT_ONCE: usize = 1 << 14;
    let block = |block: &[f64]| block.chunks_exact(x.len()).map(squared).sum();
    let own: f64 =
        iterates.par_chunks(AGENTS_AT_ONCE * x.len()).map(block).collect::<Vec<f64>>().iter().sum();
    size * (context.cluster().sum(own) / context.agents() as f64).sqrt()
}
