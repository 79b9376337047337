//! Why a run has been slow, and what would help.

use super::context::Context;
use super::counted_sums::CountedSums;
use super::run::Run;
use crate::method::{Method, NetworkSums, Penalty};
use crate::network::NetworkWide;
use crate::problem::{BalancedPoint, RowWeights, Scalings};

/// A run is slow past this many mixing times. Agents that are alike need 10 to 40.
const SLOW: f64 = 50.0;
/// Agents differ if one has this many times the mean curvature in some direction.
const UNLIKE_THE_MEAN: f64 = 10.0;
/// A first-order method needs more rounds than this condition number.
const ILL_CONDITIONED: f64 = 1e3;
/// Columns are unlike if one's size is this many times its own deviation or another's.
const UNLIKE_COLUMNS: f64 = 10.0;

/// A note for a method that has fallen short, if it pays for the data's conditioning and that is poor.
pub(super) fn blame_conditioning(context: &Context<'_>) -> Option<String> {
    if context.properties().penalty != Penalty::Scalar {
        return None;
    }
    let (least, largest) =
        CountedSums::on_host(context, &mut NetworkWide::default()).extreme_curvatures().ok()?;
    let Scalings { posed, balanced, .. } = &context.objective.scalings;
    let (mut smallest, mut greatest) = if posed.intercept { (1.0, 1.0) } else { (f64::INFINITY, 0.0) };
    for j in 0..posed.scale.len() {
        let size = balanced.scale[j].hypot(balanced.centre[j] - posed.centre[j]);
        smallest = f64::min(smallest, balanced.scale[j] / posed.scale[j]);
        greatest = f64::max(greatest, size / posed.scale[j]);
    }
    let remedy = match greatest / smallest {
        ratio if ratio >= UNLIKE_COLUMNS => {
            format!("the columns' scales differ by a factor of {ratio:.0e}, which `standardize` evens out")
        }
        _ => "the columns are correlated, which `standardize` cannot mend".into(),
    };
    (largest >= ILL_CONDITIONED * least).then(|| {
        format!(
            "the problem is ill-conditioned: the Hessian's condition number is {:.0e}, which slows the baselines and the \
             published DRUID; {remedy}",
            largest / least
        )
    })
}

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
