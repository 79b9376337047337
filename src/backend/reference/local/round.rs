//! One round under the local penalty. docs/local-penalty.md explains it.

use std::sync::Arc;

use nalgebra::DVector;

use super::agent::{Agent, Message, Private};
use super::dual::{Edge, dual};
use super::revise::{own_curvature, revise};
use super::search::search;
use super::step::step;
use crate::Result;
use crate::backend::reference::objective::LocalObjective;
use crate::backend::{Halo, Job};
use crate::method::local::LocalRound;
use crate::network::{Inboxes, Part, Schedule, has_latest_matrix};
use crate::problem::{Loss, RowWeights, Units};

pub(in crate::backend::reference) struct LocalRunner {
    pub(super) local: LocalRound,
    pub(super) agents: Vec<Agent>,
    pub(super) inboxes: Inboxes<DVector<f64>>,
    loss: Loss,
    part: Arc<Part>,
    schedule: Schedule,
    pub(super) units: Option<Units>,
}

impl LocalRunner {
    pub fn new(job: &Job<'_>, local: &LocalRound) -> Self {
        let (record, zeros) = (local.record, vec![0.0; local.record.len()]);
        let agent = |(i, objective)| Agent {
            objective,
            degree: job.part.neighbours(i).len().max(1) as f64,
            message: Message::from_numbers(record, &zeros),
            private: Private::from_numbers(record, &zeros),
        };
        Self {
            local: local.clone(),
            agents: LocalObjective::of_agents(job).enumerate().map(agent).collect(),
            inboxes: Inboxes::new(),
            loss: job.loss.clone(),
            part: job.part.clone(),
            schedule: job.schedule.clone(),
            units: job.units.cloned(),
        }
    }

    pub(super) fn round(&mut self, round: u32, halo: &mut Option<&mut dyn Halo>) -> Result<()> {
        let Self { local, agents, inboxes, loss, part, schedule, .. } = self;
        let draws = schedule.round(round, part);
        for (_, agent) in agents.iter_mut().enumerate().filter(|&(i, _)| draws.is_awake(i)) {
            primal(local, loss, agent, round);
        }

        let mut messages: Vec<_> = agents.iter().map(|agent| agent.message.clone()).collect();
        if let Some(halo) = halo {
            let (record, boundary) = (local.record, &messages[..part.boundary]);
            halo.send(
                &boundary.iter().flat_map(|own| own.numbers()).collect::<Vec<_>>(),
                record.message_len(),
            )?;
            let ghosts = halo.receive()?.chunks_exact(record.message_len());
            messages.extend(ghosts.map(|numbers| Message::from_numbers(record, numbers)));
        }
        inboxes.exchange(
            (schedule, part),
            round,
            &messages.iter().map(|own| Arc::new(own.x.clone())).collect::<Vec<_>>(),
        );

        let has_latest =
            |i: usize, j: usize| has_latest_matrix((schedule, part), round, (i, messages[i].revised_in), j);
        let received = |i: usize, j: usize| messages[i].received_penalty(has_latest(i, j));
        for (i, agent) in agents.iter_mut().enumerate() {
            let edges = inboxes.of(part, i).map(|(j, other)| Edge {
                penalty: received(i, j).zip(received(j, i)).map(|(own, other)| (own + other) / 2.0),
                other: draws.link_is_up(i, j).then_some(other),
                is_active: draws.edge_is_active(i, j),
            });
            dual(local, (&agent.message, &mut agent.private), edges);
            let lacks_latest = |&&j: &&u32| agent.private.revisions > 0.0 && !has_latest(i, j as usize);
            agent.private.undelivered = part.neighbours(i).iter().filter(lacks_latest).count() as f64;
        }
        Ok(())
    }
}

/// All that an agent does when it wakes.
fn primal(local: &LocalRound, loss: &Loss, agent: &mut Agent, round: u32) {
    let (x, revises) =
        (agent.message.x.clone(), local.revises(round, agent.message.revised_in, agent.private.undelivered));
    // Pᵢ has to last for some rounds, so it takes the cautious curvature. The step shares its Hessian.
    let weights = if revises { RowWeights::Cautious } else { RowWeights::Exact };
    let mut gradient = agent.objective.gradient(loss, &x);
    let mut hessian = agent.objective.weighted_hessian(loss, &x, weights);
    hessian.fill_upper_triangle_with_lower_triangle();
    for (k, term) in local.terms.iter().enumerate() {
        gradient[k] += 2.0 * term.ridge * x[k];
        hessian[(k, k)] += 2.0 * term.ridge;
    }
    let own = own_curvature(local, agent, &hessian);
    if agent.private.revisions == 0.0 {
        agent.private.penalty_sum = &own * agent.degree;
    }

    let y = step(local, agent, &gradient, &hessian);
    if revises {
        let revised = revise(local, agent, &own, &y);
        let previous = std::mem::replace(&mut agent.message.penalty, revised);
        agent.message.previous_penalty = local.record.links_fail.then_some(previous);
        agent.message.revised_in = f64::from(round) + 1.0;
        agent.private.revisions += 1.0;
    }
    let whole_step = &y - &x;
    let fraction = search(local, loss, agent, &whole_step);
    agent.private.gap += &agent.private.penalty_sum * &whole_step * fraction;
    agent.message.x = if fraction == 1.0 { y } else { x + whole_step * fraction };
}
