//! What stays fixed throughout a run.

use std::sync::OnceLock;

use nalgebra::DVector;

use super::communication::Cost;
use super::network_wide::{Factor, Objective, Weights};
use super::settings::{Activation, Anchor, Penalty, Settings};
use super::variant::Variant;
use crate::backend::{Anchors, DualUpdate, Shape};
use crate::cluster::{Cluster, Share};
use crate::network::schedule::{Waking, threshold};
use crate::network::{Graph, Part, Schedule};
use crate::problem::Problem;
use crate::{Error, Result};

pub(crate) struct Context<'a> {
    pub objective: Objective<'a>,
    pub graph: &'a Graph,
    pub settings: &'a Settings,
    pub variant: Variant,
    pub schedule: Schedule,
    pub anchors: Anchors,
    /// The Hessian of a quadratic loss, which is summed once.
    constant: OnceLock<Option<Factor>>,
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
        Ok(Self { objective, graph, settings, variant, schedule, anchors, constant: OnceLock::new() })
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
        }
    }

    /// The factor of the network's Hessian at ξ, unless it is not finite. A constant Hessian is
    /// charged for only by the tuning, which sums it before the first round.
    pub fn factor(&self, xi: &DVector<f64>, weights: Weights, cost: Option<&mut Cost>) -> Option<Factor> {
        let sum = || Factor::at(&self.objective, xi, weights);
        let factor =
            if self.objective.loss.is_quadratic() { self.constant.get_or_init(sum).clone() } else { sum() };
        if let Some(cost) = cost {
            let d = self.dim();
            (0..factor.as_ref().map_or(1, |factor| factor.passes))
                .for_each(|_| self.charge(cost, d * (d + 1) / 2));
        }
        factor
    }

    /// Books a sum of `width` numbers over all agents, up a spanning tree and down again.
    pub fn charge(&self, cost: &mut Cost, width: usize) {
        cost.add(Cost { operations: 1, floats_sent: 2 * (self.agents() as u64 - 1) * width as u64 });
    }
}
