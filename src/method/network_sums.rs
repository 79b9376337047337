//! What a method may learn from the whole network.

use nalgebra::DVector;

use crate::network::NetworkWide;
use crate::problem::{BalancedPoint, Basis, RowWeights, Whitening};
use crate::{Error, Result};

/// The solver answers, from the host's rows or a device's, and counts each answer as communication under
/// [`NetworkWide::penalty`]. Every call is collective. H is the Hessian of all losses and the ridge term.
pub(crate) trait NetworkSums {
    /// For what a method works out from the graph, which it has.
    fn costs(&mut self) -> &mut NetworkWide;

    /// √(λ_min·λ_max) of H/m in posed coordinates, at a constant fit among the targets. λ_min is the least that is not zero.
    fn typical_curvature(&mut self) -> Result<f64>;

    /// That λ_min.
    fn least_mean_curvature(&mut self) -> Result<f64>;

    /// The largest of the agents' bounds Mᵢ on their own Hessians, at a `point` in `basis`.
    fn largest_local_bound(&mut self, basis: &Basis, point: &[f64], weights: RowWeights) -> f64;

    /// The same at the worst point for minibatches of this many rows; see `problem::batch_bound`.
    fn largest_batch_bound(&mut self, basis: &Basis, batch: u32) -> f64;

    /// The least of the agents' lower bounds on their own Hessians under squared loss.
    fn least_local_bound(&mut self, basis: &Basis) -> f64;

    /// The most hops from any agent to one that has rows. It is counted with the graph's other constants.
    fn hops_to_rows(&mut self) -> u32;

    /// The objective at zero, or at the nearest point within the bounds. It comes with the first Hessian.
    fn objective_at_start(&self) -> f64;

    /// The objective. If H at this point is wanted next, with `next_weights`, one pass gives both.
    fn objective(&mut self, point: &BalancedPoint, next_weights: RowWeights) -> Result<f64>;

    /// For each coordinate, the root of the sum of the squares of the rows' own gradients.
    fn gradient_scatter(&mut self, point: &BalancedPoint) -> Result<DVector<f64>>;

    /// The factor of H/m, unless H is not finite. H's diagonal is first raised to `least_diagonal`, and its
    /// condition number after scaling is held to 1/`floor`.
    fn mean_hessian(
        &mut self,
        point: &BalancedPoint,
        weights: RowWeights,
        floor: f64,
        least_diagonal: &DVector<f64>,
    ) -> Result<Option<Whitening>>;

    /// The diagonal of H/m, unless it is not finite.
    fn mean_hessian_diagonal(&mut self, point: &BalancedPoint, weights: RowWeights) -> Option<DVector<f64>>;

    /// The mean over all agents of some vector, given its sum over this rank's.
    fn mean_over_agents(&mut self, own_sum: Vec<f64>) -> Vec<f64>;

    /// The mean of the dual variables φᵢ that the backend holds.
    fn mean_dual(&mut self) -> Result<Vec<f64>>;
}

pub(crate) fn overflow() -> Error {
    Error::invalid("the data's squares are beyond the range of f64; rescale the columns or use `standardize`")
}
