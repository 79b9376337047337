//! What stays fixed throughout a run.

use std::sync::OnceLock;

use super::network_wide::{Factor, HessianProducts, Objective, SumsAtZero};
use super::representation::Representation;
use super::settings::Settings;
use crate::backend::{Job, Shape, SparseShape};
use crate::cluster::Cluster;
use crate::linalg::triangle;
use crate::method::druid::Anchors;
use crate::method::{Activation, Algorithm, Anchor, Controller, Penalty, Properties, Setup, StateLayout};
use crate::network::schedule::{Waking, threshold};
use crate::network::{Cost, Graph, MessageCounter, Part, Schedule};
use crate::problem::Basis;
use crate::{Error, Result};

pub(crate) struct Context<'a> {
    pub objective: Objective<'a>,
    pub graph: &'a Graph,
    pub settings: &'a Settings,
    pub algorithm: Box<dyn Algorithm>,
    pub schedule: Schedule,
    pub representation: Representation,
    /// The owned agents that hold the regularizer.
    anchors: Anchors,
    at_zero: OnceLock<SumsAtZero>,
    /// What `recession.rs` has found out for good.
    pub is_unbounded: OnceLock<bool>,
}

impl<'a> Context<'a> {
    pub fn new(
        objective: Objective<'a>,
        graph: &'a Graph,
        (settings, algorithm): (&'a Settings, Box<dyn Algorithm>),
        representation: Representation,
    ) -> Result<Self> {
        let (share, options) = (&objective.share, &settings.options);
        let part = &share.part;
        if share.cluster.sum(part.owned() as f64) != graph.agents() as f64 {
            return Err(Error::invalid("the share was made for another graph"));
        }
        let waking = match &options.activation {
            Activation::PerAgent(rates) if options.has_sleeping_agents() => {
                Waking::PerAgent(part.ids.iter().map(|&id| threshold(rates[id as usize])).collect())
            }
            _ => Waking::Uniform(threshold(options.rates()[0])),
        };
        let anchors = match algorithm.properties().anchor {
            Anchor::All => Anchors::All,
            Anchor::Agent(agent) => {
                let local = part.ids[..part.owned()].iter().position(|&id| id as usize == agent);
                local.map_or(Anchors::Elsewhere, Anchors::One)
            }
        };
        let schedule = Schedule::new(settings.seed, waking, threshold(options.link_failure));
        Ok(Self {
            objective,
            graph,
            settings,
            algorithm,
            schedule,
            representation,
            anchors,
            at_zero: OnceLock::new(),
            is_unbounded: OnceLock::new(),
        })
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

    pub fn properties(&self) -> &Properties {
        self.algorithm.properties()
    }

    pub fn setup(&self) -> Setup<'_> {
        Setup {
            options: &self.settings.options,
            problem: self.objective.problem,
            loss: &self.objective.loss,
            scalings: &self.objective.scalings,
            rows: self.objective.share.all_rows,
            graph: self.graph,
            part: self.part(),
            anchors: self.anchors,
        }
    }

    /// What a backend needs to run the controller's present round.
    pub fn job<'j>(&'j self, controller: &'j dyn Controller, first_basis: Option<&'j Basis>) -> Job<'j> {
        let coordinates = controller.coordinates();
        Job {
            rows: self.objective.rows(&coordinates.basis),
            is_sparse: self.representation.has_sparse_kernels,
            loss: &self.objective.loss,
            part: &self.objective.share.part,
            schedule: &self.schedule,
            round: controller.round(),
            first_basis,
            units: coordinates.units.as_ref(),
            whole_agents: None,
        }
    }

    /// The size of this rank's job.
    pub fn shape(&self) -> Shape {
        let (owned, problem) = (self.part().owned(), self.objective.problem);
        let is_whitened = self.properties().penalty == Penalty::Curvature;
        let sparse = self
            .representation
            .has_sparse_kernels
            .then(|| SparseShape { entries: self.objective.entries(), is_whitened });
        Shape {
            agents: owned as f64,
            anchors: self.anchors.count(owned) as f64,
            edges: self.part().lists.neighbours.len() as f64 / 2.0,
            rows: problem.data.rows() as f64,
            dim: self.dim(),
            workload: self.properties().workload,
            quadratic: self.objective.loss.is_quadratic(),
            refreshed: is_whitened && sparse.is_none() && self.algorithm.changes_basis(&self.setup()),
            sparse,
        }
    }

    pub fn state_layout(&self) -> StateLayout {
        let (workload, agents) = (self.properties().workload, self.part().owned());
        StateLayout { workload, anchors: self.anchors, agents, dim: self.dim() }
    }

    /// The rows whose gradients all agents take, when each takes one. Agents that sleep count by their rates.
    pub fn rows_in_a_gradient(&self) -> f64 {
        let (options, holdings) = (&self.settings.options, &self.objective.share.holdings);
        let of_agent = |(agent, &id): (usize, &u32)| {
            let rows = holdings.slots_of(agent).len() as f64;
            let used = options.batch.map_or(rows, |batch| f64::from(batch) * rows.min(1.0));
            used * options.rate_of(id as usize)
        };
        let uses_all_rows = options.batch.is_none() && !options.has_sleeping_agents();
        let all = holdings.starts[holdings.agents()].into();
        self.cluster().sum(if uses_all_rows {
            all
        } else {
            self.ids().iter().enumerate().map(of_agent).sum()
        })
    }

    pub fn message_counter(&self, controller: &dyn Controller) -> MessageCounter<'_> {
        let (options, messages) = (&self.settings.options, controller.round().workload().messages());
        let schedule = (&self.schedule, options.rates(), options.link_failure);
        MessageCounter::new((self.graph, self.part()), schedule, messages, self.dim())
    }

    pub fn at_zero(&self) -> &SumsAtZero {
        self.at_zero.get_or_init(|| SumsAtZero::take(&self.objective, self.representation.is_matrix_free))
    }

    /// The objective where the agents start or, if the bounds exclude that point, at the nearest one within them.
    pub fn objective_at_start(&self) -> f64 {
        let start = self.objective.feasible_start();
        if start.is_zero() { self.at_zero().evaluated.value } else { self.objective.value(&start) }
    }

    /// Whether the agents are told each column's and the target's centre and size before the first round.
    pub fn needs_statistics(&self) -> bool {
        let (scalings, penalty) = (&self.objective.scalings, self.properties().penalty);
        self.objective.problem.standardize
            || penalty.follows_mean_hessian()
            || scalings.target_origin != 0.0
            || (penalty == Penalty::Local && (0..scalings.penalised()).any(|j| scalings.is_far_from_zero(j)))
    }

    /// Counts the sums that have been taken for a Hessian's products.
    pub fn count_products(&self, cost: &mut Cost, products: &HessianProducts<'_>) {
        (0..products.sums_taken()).for_each(|_| cost.count_sum(self.graph, self.dim()));
    }

    /// Counts the sums that a factor took. One that failed took one.
    pub fn count_factor(&self, cost: &mut Cost, factor: Option<&Factor>) {
        (0..factor.map_or(1, |factor| factor.passes))
            .for_each(|_| cost.count_sum(self.graph, triangle(self.dim())));
    }
}
