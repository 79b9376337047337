//! How a program's parameters are chosen, and what a rule for them may ask of the network. Every answer is counted
//! as communication.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::Result;
use crate::method::NetworkSums;
use crate::method::parameter::{Parameter, ParameterValues};
use crate::network::spectrum::{self, Estimate};
use crate::network::{Compression, EdgeWeights, Graph};
use crate::problem::{Basis, Loss, RowWeights};

/// The automatic step, as a share of the largest for which the method is proved to converge.
const SHARE_OF_PROVED: f64 = 0.95;
/// The share if the loss's curvature has no bound, so that only an estimate of it is known.
const SHARE_OF_ESTIMATED: f64 = 0.5;

/// It [chooses](Survey::choose) each of a program's parameters.
pub(super) type ParameterRule = Arc<dyn Fn(&mut Survey<'_>) -> Result<()> + Send + Sync + RefUnwindSafe>;

pub(crate) struct Survey<'a> {
    /// These five are the run's options.
    pub(super) given: ParameterValues,
    pub(super) search_factors: ParameterValues,
    pub(super) link_failure: f64,
    pub(super) compression: Option<Compression>,
    pub(super) batch: Option<u32>,
    pub(super) graph: &'a Graph,
    pub(super) loss: &'a Loss,
    pub(super) posed: &'a Basis,
    pub(super) sums: &'a mut dyn NetworkSums,
    /// The curvature that a ridge term adds to each fᵢ, for each coordinate; empty if there is none.
    pub(super) ridge: Vec<f64>,
    /// The most that it adds to any, be it in fᵢ or in the prox.
    pub(super) largest_ridge: f64,
    pub(super) findings: Findings,
}

#[derive(Default)]
pub(super) struct Findings {
    pub chosen: ParameterValues,
    /// What the user should know of those.
    pub caveat: Option<String>,
    largest_curvature: Option<f64>,
}

impl Survey<'_> {
    /// Settles a parameter, and returns it: the user's value, or else the `automatic` one. A search may move
    /// either.
    pub fn choose(
        &mut self,
        parameter: Parameter,
        automatic: impl FnOnce(&mut Self) -> Result<f64>,
    ) -> Result<f64> {
        let factor = self.search_factors[parameter].unwrap_or(1.0);
        let value = match self.given[parameter] {
            Some(given) => given,
            None => parameter.nearest_allowed(automatic(self)?),
        };
        Ok(*self.findings.chosen[parameter].insert(parameter.nearest_allowed(value * factor)))
    }

    /// Whether the user has set this parameter.
    pub fn is_given(&self, parameter: Parameter) -> bool {
        self.given[parameter].is_some()
    }

    pub fn warn(&mut self, caveat: String) {
        self.findings.caveat = Some(caveat);
    }

    pub fn agents(&self) -> usize {
        self.graph.agents()
    }

    pub fn max_degree(&self) -> f64 {
        self.graph.max_degree().into()
    }

    /// The probability that a link is up.
    pub fn link_uptime(&self) -> f64 {
        1.0 - self.link_failure
    }

    /// ω of [`Compression::variance`], or 0 if nothing is compressed.
    pub fn compression_variance(&self) -> f64 {
        self.compression.map_or(0.0, |compression| compression.variance(self.posed.dim()))
    }

    /// M, which bounds the eigenvalues of every ∇²fᵢ. Under minibatches it bounds the mean square of theirs, which is
    /// what limits a step. It counts a ridge term in the prox too: a step that is long beside that term is stable, but
    /// the prox then shrinks the agents' disagreement away before their duals have learnt from it.
    pub fn largest_curvature(&mut self) -> f64 {
        *self.findings.largest_curvature.get_or_insert_with(|| {
            let zero = vec![0.0; self.posed.dim()];
            let of_rows = match self.batch {
                None => self.sums.largest_local_bound(self.posed, &zero, RowWeights::Worst),
                Some(batch) => self.sums.largest_batch_bound(self.posed, batch),
            };
            let largest = of_rows + self.largest_ridge;
            // Data that is all zero has no scale, and any step will do.
            if largest == 0.0 { 1.0 } else { largest }
        })
    }

    /// μ, which bounds those eigenvalues from below at every point. It may be 0.
    pub fn least_curvature(&mut self) -> f64 {
        let of_rows = if self.loss.is_quadratic() { self.sums.least_local_bound(self.posed) } else { 0.0 };
        of_rows + self.ridge.iter().copied().reduce(f64::min).unwrap_or(0.0)
    }

    /// A step for a method that is proved to converge while α < `limit`/M.
    pub fn safely_below(&mut self, limit: f64) -> f64 {
        let is_bounded = self.loss.curvature_bound().is_some();
        (if is_bounded { SHARE_OF_PROVED } else { SHARE_OF_ESTIMATED }) * limit / self.largest_curvature()
    }

    /// The geometric mean of the extreme eigenvalues of the agents' mean Hessian at the start.
    pub fn typical_curvature(&mut self) -> Result<f64> {
        self.sums.typical_curvature()
    }

    /// The least of those that is not zero.
    pub fn least_mean_curvature(&mut self) -> Result<f64> {
        self.sums.least_mean_curvature()
    }

    /// A bound on the largest eigenvalue of I − W, or of L for unit weights.
    pub fn largest_eigenvalue(&mut self, weights: EdgeWeights) -> f64 {
        // The largest diagonal entry, and the lengths of the last two products.
        const SUMMED: usize = 3;
        self.sums.costs().spectrum.count_sum(self.graph, SUMMED);
        self.count(spectrum::largest_eigenvalue(self.graph, weights), 0)
    }

    /// λ₂ of the normalised Laplacian.
    pub fn spectral_gap(&mut self) -> f64 {
        self.count(spectrum::normalised_gap(self.graph), spectrum::SUMS_A_PRODUCT)
    }

    /// λ₂ of I − W, from above.
    pub fn metropolis_gap(&mut self) -> f64 {
        self.count(spectrum::metropolis_gap(self.graph), spectrum::SUMS_A_PRODUCT)
    }

    /// The largest step at which push-pull is stable on this graph, times M.
    pub fn stable_push_pull_step(&mut self) -> f64 {
        let gap = self.spectral_gap();
        let estimate = spectrum::stable_push_pull_step(self.graph, gap);
        self.sums.costs().spectrum.count_sum(self.graph, estimate.summed);
        self.count(estimate.step, 0)
    }

    /// The mean of 1 − wᵢᵢ.
    pub fn mean_weight_of_neighbours(&mut self) -> f64 {
        let graph = self.graph;
        self.sums.costs().spectrum.count_sum(graph, 1);
        let of_agent = |agent: usize| EdgeWeights::Metropolis.around(graph, agent).sum::<f64>();
        (0..graph.agents()).map(of_agent).sum::<f64>() / graph.agents() as f64
    }

    fn count(&mut self, estimate: Estimate, sums_a_product: usize) -> f64 {
        self.sums.costs().spectrum.count_products(self.graph, estimate.products, sums_a_product);
        estimate.value
    }
}
