//! Answers a method's questions about the whole network, and counts each answer as communication.

use nalgebra::DVector;
use rayon::prelude::*;

use super::context::Context;
use super::network_wide::{Factor, HessianProducts};
use super::summation::Summation;
use crate::Result;
use crate::backend::cpu::local_bounds;
use crate::cluster::Reduction;
use crate::method::{NetworkSums, overflow};
use crate::network::NetworkWide;
use crate::problem::{
    BalancedPoint, Basis, Block, RowWeights, WeightedRows, Whitening, batch_bound, least_local_bound,
};

pub(super) struct CountedSums<'a> {
    context: &'a Context<'a>,
    summation: Summation<'a>,
    costs: &'a mut NetworkWide,
    /// What came with the last objective. It is counted only if the method asks for it.
    spare_factor: Option<(BalancedPoint, RowWeights, Option<Factor>)>,
}

impl<'a> CountedSums<'a> {
    pub fn new(summation: Summation<'a>, costs: &'a mut NetworkWide) -> Self {
        Self { context: summation.context, summation, costs, spare_factor: None }
    }

    pub fn on_host(context: &'a Context<'a>, costs: &'a mut NetworkWide) -> Self {
        Self::new(Summation::on_host(context), costs)
    }

    fn count(&mut self, width: usize) {
        self.costs.penalty.count_sum(self.context.graph, width);
    }

    fn weighted<'w>(&self, basis: &'w Basis, point: &'w [f64], weights: RowWeights) -> WeightedRows<'w>
    where
        'a: 'w,
    {
        let objective = &self.context.objective;
        WeightedRows { rows: objective.rows(basis), loss: &objective.loss, point, weights }
    }

    /// The largest of all ranks' bounds, none of which is negative.
    fn largest(&mut self, bounds: Vec<f64>) -> f64 {
        let or_infinite = |bound: f64| if bound.is_nan() { f64::INFINITY } else { bound };
        self.count(1);
        self.context.cluster().max(bounds.into_iter().map(or_infinite).fold(0.0, f64::max))
    }

    /// H's least eigenvalue that is not zero and its largest, in posed coordinates, at a constant fit among the targets.
    pub fn extreme_curvatures(&mut self) -> Result<(f64, f64)> {
        let context = self.context;
        let (start, weights) = (context.objective.point_among_targets(), RowWeights::Cautious);
        if !context.representation.is_matrix_free {
            return Ok(self
                .factor(&start, weights)?
                .ok_or_else(overflow)?
                .posed_extremes(&context.objective.scalings));
        }
        let products = HessianProducts::at(&context.objective, &start, weights).ok_or_else(overflow)?;
        let extremes = products.posed_extremes();
        context.count_products(&mut self.costs.penalty, &products);
        Ok(extremes)
    }

    /// A function of those two, for one agent.
    fn curvature(&mut self, of_extremes: impl FnOnce(f64, f64) -> f64) -> Result<f64> {
        let (least, largest) = self.extreme_curvatures()?;
        let curvature = of_extremes(least, largest) / self.context.agents() as f64;
        if curvature.is_normal() { Ok(curvature) } else { Err(overflow()) }
    }

    fn factor(&mut self, point: &BalancedPoint, weights: RowWeights) -> Result<Option<Factor>> {
        let factor = match self.spare_factor.take() {
            Some((at, with, factor)) if at == *point && with == weights => factor,
            _ => self.summation.factor(point, weights)?,
        };
        // Agents have had a constant Hessian since it was summed at zero.
        if *point == self.context.objective.point_among_targets()
            || !self.context.objective.loss.is_quadratic()
        {
            self.context.count_factor(&mut self.costs.penalty, factor.as_ref());
        }
        Ok(factor)
    }
}

impl NetworkSums for CountedSums<'_> {
    fn costs(&mut self) -> &mut NetworkWide {
        self.costs
    }

    fn typical_curvature(&mut self) -> Result<f64> {
        self.curvature(|least, largest| least.sqrt() * largest.sqrt())
    }

    fn least_mean_curvature(&mut self) -> Result<f64> {
        self.curvature(|least, _| least)
    }

    fn largest_local_bound(&mut self, basis: &Basis, point: &[f64], weights: RowWeights) -> f64 {
        self.largest(local_bounds(&self.weighted(basis, point, weights)))
    }

    fn largest_batch_bound(&mut self, basis: &Basis, batch: u32) -> f64 {
        let zero = vec![0.0; basis.dim()];
        let weighted = self.weighted(basis, &zero, RowWeights::Worst);
        let bounds = local_bounds(&weighted).into_par_iter().enumerate();
        let of_agent =
            |block: &mut Block, (agent, bound)| batch_bound(&weighted, agent, (bound, batch), block);
        self.largest(bounds.map_init(Block::default, of_agent).collect())
    }

    fn least_local_bound(&mut self, basis: &Basis) -> f64 {
        let zero = vec![0.0; basis.dim()];
        let weighted = self.weighted(basis, &zero, RowWeights::Exact);
        let agents = (0..weighted.rows.agents()).into_par_iter();
        let reciprocal = |block: &mut Block, agent| least_local_bound(&weighted, agent, block).recip();
        self.largest(agents.map_init(Block::default, reciprocal).collect()).recip()
    }

    fn hops_to_rows(&mut self) -> u32 {
        let (context, holdings) = (self.context, &self.context.objective.share.holdings);
        let is_empty = |agent: &usize| holdings.slots_of(*agent).is_empty();
        if !context.cluster().any((0..holdings.agents()).any(|agent| is_empty(&agent))) {
            return 0;
        }
        let mut lacks_rows = vec![0.0; context.agents()];
        (0..holdings.agents())
            .filter(is_empty)
            .for_each(|agent| lacks_rows[context.ids()[agent] as usize] = 1.0);
        context.cluster().reduce(&mut lacks_rows, Reduction::Max);
        self.costs.spectrum.count_sum(context.graph, 1);
        context.graph.most_hops_from(|agent| lacks_rows[agent] == 0.0)
    }

    fn objective_at_start(&self) -> f64 {
        self.context.objective_at_start()
    }

    fn objective(&mut self, point: &BalancedPoint, next_weights: RowWeights) -> Result<f64> {
        if self.summation.is_on_host() && !self.context.representation.is_matrix_free {
            self.spare_factor =
                Some((point.clone(), next_weights, self.summation.factor(point, next_weights)?));
        }
        self.count(1);
        Ok(self.summation.value_and_gradient(point)?.value)
    }

    fn gradient_scatter(&mut self, point: &BalancedPoint) -> Result<DVector<f64>> {
        self.count(point.len());
        self.summation.scatter(point)
    }

    fn mean_hessian(
        &mut self,
        point: &BalancedPoint,
        weights: RowWeights,
        floor: f64,
        least_diagonal: &DVector<f64>,
    ) -> Result<Option<Whitening>> {
        let agents = self.context.agents();
        Ok(self.factor(point, weights)?.map(|factor| factor.penalty(agents, floor, least_diagonal)))
    }

    fn mean_hessian_diagonal(&mut self, point: &BalancedPoint, weights: RowWeights) -> Option<DVector<f64>> {
        self.count(point.len());
        let products = HessianProducts::at(&self.context.objective, point, weights)?;
        Some(products.diagonal / self.context.agents() as f64)
    }

    fn mean_over_agents(&mut self, mut sum: Vec<f64>) -> Vec<f64> {
        self.context.cluster().reduce(&mut sum, Reduction::Sum);
        self.count(sum.len());
        sum.iter().map(|sum| sum / self.context.agents() as f64).collect()
    }

    fn mean_dual(&mut self) -> Result<Vec<f64>> {
        let sum = self.summation.runner()?.phi_sum()?;
        Ok(self.mean_over_agents(sum))
    }
}
