//! One round of DRUID. With α = 1 it is the paper's Algorithm 1; docs/algorithm.md has the rest.

use std::sync::Arc;

use nalgebra::DVector;

use super::agent::Agent;
use super::anchor::anchor_step;
use super::dual::dual_step;
use super::primal::primal_step;
use crate::Result;
use crate::backend::reference::messages::with_ghosts;
use crate::backend::reference::objective::{LocalObjective, local_bounds};
use crate::backend::{Halo, Job};
use crate::method::druid::DruidRound;
use crate::network::{Inboxes, Part, Schedule};
use crate::problem::{Loss, Units};

pub(in crate::backend::reference) struct DruidRunner {
    pub(super) druid: DruidRound,
    pub(super) agents: Vec<Agent>,
    pub(super) inboxes: Inboxes<DVector<f64>>,
    pub(super) loss: Loss,
    part: Arc<Part>,
    schedule: Schedule,
    pub(super) largest_epsilon: f64,
    pub(super) dim: usize,
    pub(super) units: Option<Units>,
}

impl DruidRunner {
    pub fn new(job: &Job<'_>, druid: &DruidRound) -> Self {
        let shifts = druid.shifts((job.rows, job.loss, job.part), local_bounds);
        Self {
            druid: druid.clone(),
            agents: LocalObjective::of_agents(job)
                .enumerate()
                .map(|(i, own)| Agent::new(job, (druid, &shifts), i, own))
                .collect(),
            inboxes: Inboxes::new(),
            loss: job.loss.clone(),
            part: job.part.clone(),
            schedule: job.schedule.clone(),
            largest_epsilon: shifts.largest_epsilon,
            dim: job.dim(),
            units: job.units.cloned(),
        }
    }

    pub(super) fn round(&mut self, round: u32, halo: &mut Option<&mut dyn Halo>) -> Result<()> {
        let Self { druid, agents, inboxes, loss, part, schedule, .. } = self;
        let draws = schedule.round(round, part);
        for (i, agent) in agents.iter_mut().enumerate().filter(|&(i, _)| draws.is_awake(i)) {
            primal_step(druid, loss, agent, part.neighbours(i).len());
            anchor_step(druid, agent);
        }
        let iterates = with_ghosts(agents.iter().map(|agent| agent.x.clone()).collect(), part, halo)?;
        inboxes.exchange((schedule, part), round, &iterates);
        for (i, agent) in agents.iter_mut().enumerate() {
            dual_step(druid, draws, (i, agent), inboxes.of(part, i));
        }
        Ok(())
    }
}
