//! What stays fixed throughout a run.

use std::sync::OnceLock;

use nalgebra::DVector;

use super::communication::Cost;
use super::network_wide::{Factor, Objective, ValueAndGradient};
use super::settings::{Activation, Anchor, Penalty, Settings};
use super::variant::Variant;
use crate::backend::{Anchors, DualUpdate, Method, Shape};
use crate::cluster::{Cluster, Share};
use crate::network::schedule::{Waking, threshold};
use crate::network::{Graph, Part, Schedule};
use crate::problem::{Problem, RowWeights};
use crate::{Error, Result};

pub(crate) struct Context<'a> {
    pub objective: Objective<'a>,
    pub graph: &'a Graph,
    pub settings: &'a Settings,
    pub variant: Variant,
    pub schedule: Schedule,
    pub anchors: Anchors,
    /// The sums at zero, which are taken once.
    at_zero: OnceLock<(ValueAndGradient, Option<Factor>)>,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem, graph: &'a Graph, settings: &'a Settings, share: Share) -> Result<Self> {
        let variant = Variant::resolve(settings, &problem.regularizer, graph.agents())?;
        let part = &share.part;
        if share.cluster.sum(part.owned() as f64) != graph.agents() as f64 {
            return Err(Error::invalid("the share was made for another graph"));
        }
        let waking = match &settings.activation {
            Activation::PerAgent(rates) if rates.iter().any(|&rate| rate < 1.0) => {
                Waking::PerAgent(part.ids.iter().map(|&id| threshold(rates[id as usize])).collect())
            }
            _ => Waking::Uniform(threshold(settings.rates()[0])),
        };
        let anchors = match variant.anchor {
            Anchor::All => Anchors::All,
            Anchor::Agent(agent) => {
                let local = part.ids[..part.owned()].iter().position(|&id| id as usize == agent);
                local.map_or(Anchors::Elsewhere, Anchors::One)
            }
        };
        let schedule = Schedule::new(settings.seed, waking, threshold(settings.link_failure));
        let objective = Objective::new(problem, share)?;
        Ok(Self { objective, graph, settings, variant, schedule, anchors, at_zero: OnceLock::new() })
    }

    pub fn dim(&self) -> usize {
        self.objective.dim()
    }

    /// The agents on all ranks.
    pub fn agents(&self) -> usize {
        self.graph.agents()
    }

    pub fn part(&self) -> &Part {
        &self.objective.share.part
    }

    /// The user's numbers of the owned agents.
    pub fn ids(&self) -> &[u32] {
        &self.part().ids[..self.part().owned()]
    }

    pub fn cluster(&self) -> &Cluster {
        &self.objective.share.cluster
    }

    /// Whether the penalty has to follow the iterate.
    pub fn refreshes(&self) -> bool {
        let varies = !self.objective.loss.is_quadratic() || self.objective.problem.regularizer.is_bounded();
        self.variant.penalty == Penalty::Curvature && varies
    }

    /// See [`Job::rough_hessians`](crate::backend::Job). Only whitened rows suit f32, and a small job
    /// keeps the iterates that the other backends have.
    pub fn allows_rough_hessians(&self) -> bool {
        const LEAST_PRODUCTS: usize = 20_000_000;
        let (d, is_newton) = (self.dim(), self.settings.method == Method::Newton);
        let is_large = self.objective.share.all_rows * (d * (d + 1) / 2) >= LEAST_PRODUCTS;
        is_newton
            && is_large
            && !self.objective.loss.is_quadratic()
            && self.variant.penalty == Penalty::Curvature
    }

    /// Whether the paper's printed rule is at work, which breaks Σφᵢ = 0.
    pub fn unbalances_duals(&self) -> bool {
        self.settings.dual_update == DualUpdate::Agent && !self.schedule.all_awake()
    }

    /// The size of this rank's job.
    pub fn shape(&self) -> Shape {
        let owned = self.part().owned();
        Shape {
            agents: owned as f64,
            anchors: self.anchors.count(owned) as f64,
            edges: self.part().neighbours.len() as f64 / 2.0,
            rows: self.objective.problem.data.rows() as f64,
            dim: self.dim(),
            method: self.settings.method,
            quadratic: self.objective.loss.is_quadratic(),
            refreshed: self.refreshes(),
        }
    }

    /// The factor of the network's Hessian at ξ, unless it is not finite. A constant Hessian is
    /// charged for only by the tuning, which sums it before the first round.
    pub fn factor(&self, xi: &DVector<f64>, weights: RowWeights, cost: Option<&mut Cost>) -> Option<Factor> {
        let factor = match self.is_first_factor(xi, weights) {
            true => self.first_factor().cloned(),
            false => Factor::with_gradient(&self.objective, xi, weights).1,
        };
        self.charge_factor(cost, factor.as_ref());
        factor
    }

    /// Whether the factor at ξ is the [first](Self::first_factor).
    pub fn is_first_factor(&self, xi: &DVector<f64>, weights: RowWeights) -> bool {
        self.objective.loss.is_quadratic()
            || (weights == RowWeights::Cautious && xi.iter().all(|&t| t == 0.0))
    }

    /// The factor at zero, with cautious weights.
    pub fn first_factor(&self) -> Option<&Factor> {
        self.at_zero().1.as_ref()
    }

    /// The objective and its gradient at zero.
    pub fn value_and_gradient_at_zero(&self) -> &ValueAndGradient {
        &self.at_zero().0
    }

    fn at_zero(&self) -> &(ValueAndGradient, Option<Factor>) {
        let sum =
            || Factor::with_gradient(&self.objective, &DVector::zeros(self.dim()), RowWeights::Cautious);
        self.at_zero.get_or_init(sum)
    }

    /// The value and gradient at ξ from the sums at zero, if the loss is quadratic. That needs no pass over the rows,
    /// but has the rounding errors of the normal equations.
    pub fn quadratic_from_sums_at_zero(&self, xi: &DVector<f64>) -> Option<ValueAndGradient> {
        let objective = &self.objective;
        let (product, sizes) = objective.loss.is_quadratic().then(|| self.first_factor())??.product(xi);
        let first = self.value_and_gradient_at_zero();
        // The ridge term is part of the Hessian, and of the regularizer too.
        let terms = objective.terms(&objective.balanced);
        let ridge: f64 = terms.iter().zip(xi).map(|(term, t)| term.ridge * t * t).sum();
        let losses = first.losses + xi.dot(&first.gradient) + 0.5 * xi.dot(&product) - ridge;
        Some(ValueAndGradient {
            value: losses + objective.regularizer(xi),
            losses,
            gradient: &first.gradient + product,
            scatter: first.scatter.clone(),
            gradient_noise: &first.gradient_noise + sizes * f64::EPSILON,
            margin_noise: f64::EPSILON * xi.norm(),
        })
    }

    /// Books the sums that a factor took.
    pub fn charge_factor(&self, cost: Option<&mut Cost>, factor: Option<&Factor>) {
        let (Some(cost), d) = (cost, self.dim()) else { return };
        (0..factor.map_or(1, |factor| factor.passes)).for_each(|_| self.charge(cost, d * (d + 1) / 2));
    }

    /// Books a sum of `width` numbers over all agents, up a spanning tree and down again.
    pub fn charge(&self, cost: &mut Cost, width: usize) {
        cost.add(Cost { operations: 1, floats_sent: 2 * (self.agents() as u64 - 1) * width as u64 });
    }
}
