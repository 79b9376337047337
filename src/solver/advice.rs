//! Whether a slow run of the default variant would gain from the local penalty.

use super::counted_sums::CountedSums;
use super::run::Run;
use crate::method::{Method, NetworkSums, Penalty};
use crate::network::NetworkWide;
use crate::problem::{BalancedPoint, RowWeights};

/// A run is slow past this many mixing times. Agents that are alike need 10 to 40.
const SLOW: f64 = 50.0;
/// Agents differ if one has this many times the mean curvature in some direction.
const UNLIKE_THE_MEAN: f64 = 10.0;

/// A note for a run that has been slow, if its agents differ. `point` is the one that it reports.
pub(super) fn suggest_local_penalty(run: &Run<'_>, point: &BalancedPoint) -> Option<String> {
    let (context, controller) = (run.context, &run.state.controller);
    let (settings, properties) = (context.settings, context.properties());
    let is_default = properties.penalty == Penalty::Curvature && settings.options.method == Method::Newton;
    if !is_default
        || settings.rounds.is_some()
        || f64::from(run.state.round) < SLOW * controller.mixing_time()
    {
        return None;
    }
    // In working coordinates the mean Hessian is the identity. The run is over, so this is no cost of its.
    let (coordinates, uncounted) = (controller.coordinates(), &mut NetworkWide::default());
    let largest = CountedSums::on_host(context, uncounted).largest_local_bound(
        &coordinates.basis,
        coordinates.to_working(point).as_slice(),
        RowWeights::Cautious,
    );
    (largest >= UNLIKE_THE_MEAN && largest.is_finite()).then(|| {
        format!(
            "the agents differ: one has about {largest:.0} times the mean curvature in some direction, so \
             `penalty=local` may need far fewer rounds"
        )
    })
}
