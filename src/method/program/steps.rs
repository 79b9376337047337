//! What a rule for the automatic step may ask of the network. Every answer is counted as communication.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::Result;
use crate::method::NetworkSums;
use crate::network::{EdgeWeights, Graph, spectrum};
use crate::problem::{Basis, Loss, RowWeights};

/// The automatic step, as a share of the largest for which the method is proved to converge.
const SHARE_OF_PROVED: f64 = 0.95;
/// The share if the loss's curvature has no bound, so that only an estimate of it is known.
const SHARE_OF_ESTIMATED: f64 = 0.5;

pub(super) type StepRule = Arc<dyn Fn(&mut StepSurvey<'_>) -> Result<f64> + Send + Sync + RefUnwindSafe>;

pub(crate) struct StepSurvey<'a> {
    pub(super) graph: &'a Graph,
    pub(super) loss: &'a Loss,
    pub(super) posed: &'a Basis,
    pub(super) sums: &'a mut dyn NetworkSums,
    /// The curvature that a ridge term adds to each fᵢ.
    pub(super) ridge: f64,
}

impl StepSurvey<'_> {
    pub fn agents(&self) -> usize {
        self.graph.agents()
    }

    pub fn max_degree(&self) -> f64 {
        self.graph.max_degree().into()
    }

    /// M, which bounds the eigenvalues of every ∇²fᵢ.
    pub fn largest_curvature(&mut self) -> f64 {
        let zero = vec![0.0; self.posed.dim()];
        let largest = self.sums.largest_local_bound(self.posed, &zero, RowWeights::Worst) + self.ridge;
        // Data that is all zero has no scale, and any step will do.
        if largest == 0.0 { 1.0 } else { largest }
    }

    /// A step for a method that is proved to converge while α < `limit`/M.
    pub fn safely_below(&mut self, limit: f64) -> f64 {
        let is_bounded = self.loss.curvature_bound().is_some();
        (if is_bounded { SHARE_OF_PROVED } else { SHARE_OF_ESTIMATED }) * limit / self.largest_curvature()
    }

    /// The geometric mean of the extreme eigenvalues of the agents' mean Hessian at zero.
    pub fn typical_curvature(&mut self) -> Result<f64> {
        self.sums.typical_curvature()
    }

    /// A bound on the largest eigenvalue of I − W, or of L for unit weights.
    pub fn largest_eigenvalue(&mut self, weights: EdgeWeights) -> f64 {
        // The largest diagonal entry, and the lengths of the last two products.
        const SUMMED: usize = 3;
        let (graph, cost) = (self.graph, &mut self.sums.costs().spectrum);
        let estimate = weights.largest_eigenvalue(graph);
        cost.count_products(graph, estimate.products, 0);
        cost.count_sum(graph, SUMMED);
        estimate.value
    }

    /// λ₂ of the normalised Laplacian.
    pub fn spectral_gap(&mut self) -> f64 {
        let estimate = spectrum::normalised_gap(self.graph);
        self.sums.costs().spectrum.count_products(self.graph, estimate.products, spectrum::SUMS_A_PRODUCT);
        estimate.value
    }

    /// The mean of 1 − wᵢᵢ.
    pub fn mean_weight_of_neighbours(&mut self) -> f64 {
        let graph = self.graph;
        self.sums.costs().spectrum.count_sum(graph, 1);
        let of_agent = |agent: usize| EdgeWeights::Metropolis.around(graph, agent).sum::<f64>();
        (0..graph.agents()).map(of_agent).sum::<f64>() / graph.agents() as f64
    }
}
