//! What a real network would have had to send.

use rayon::prelude::*;
use serde::Serialize;

use super::context::Context;

/// The draws of the schedule that are replayed to count messages. Later rounds take their expectation.
const COUNTED_DRAWS: f64 = (1u64 << 27) as f64;

/// The messages of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Communication {
    /// The times that agents sent a vector to their neighbours: one a round, or K + 1 for ESOM-K.
    pub exchanges: u64,
    /// The numbers sent over all edges in those exchanges. Only an agent that is awake sends, and
    /// only over links that are up.
    pub floats_sent: u64,
    /// Whether `floats_sent` is partly an expected value, as it is in a long asynchronous run.
    pub estimated: bool,
    /// What is not in the figures above, because it takes more than neighbours.
    pub network_wide: NetworkWide,
}

/// The parts of a run that are not purely local.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NetworkWide {
    /// Column statistics and the mean Hessian, for the curvature penalty and automatic parameters.
    pub penalty: Cost,
    /// The estimate of the graph's spectrum, for automatic parameters.
    pub spectrum: Cost,
    /// Checks of progress and the stopping test.
    pub stopping: Cost,
}

/// The cost of some network-wide operations. A sum goes up a spanning tree and down again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// Sums over all agents; for the spectrum, products with the Laplacian.
    pub operations: u64,
    /// The numbers sent over all edges.
    pub floats_sent: u64,
}

impl Cost {
    pub(crate) fn add(&mut self, other: Self) {
        self.operations = self.operations.saturating_add(other.operations);
        self.floats_sent = self.floats_sent.saturating_add(other.floats_sent);
    }
}

/// Counts messages between neighbours. The count depends on the round alone; this only caches it.
#[derive(Default)]
pub(super) struct Traffic {
    rounds: u32,
    messages: f64,
}

impl Traffic {
    pub fn after(&mut self, context: &Context<'_>, rounds: u32, network_wide: NetworkWide) -> Communication {
        let (graph, settings) = (context.graph, context.settings);
        let links = 2.0 * graph.edges() as f64;
        let (messages, estimated) = if context.schedule.is_synchronous() {
            (links * f64::from(rounds), false)
        } else {
            let draws = graph.agents() as f64 + if settings.link_failure > 0.0 { links } else { 0.0 };
            let counted = rounds.min((COUNTED_DRAWS / draws) as u32);
            self.count(context, counted);
            let rest = if rounds > counted { f64::from(rounds - counted) * expected(context) } else { 0.0 };
            (self.messages + rest.round(), rounds > counted)
        };
        let exchanges = settings.method.exchanges();
        Communication {
            exchanges: u64::from(rounds).saturating_mul(exchanges),
            floats_sent: (messages * exchanges as f64 * context.dim() as f64) as u64,
            estimated,
            network_wide,
        }
    }

    fn count(&mut self, context: &Context<'_>, rounds: u32) {
        if rounds < self.rounds {
            *self = Self::default();
        }
        let part = context.part();
        let in_round = |round: u32| -> usize {
            let draws = context.schedule.round(round, part);
            let sent =
                |i: usize| part.neighbours(i).iter().filter(|&&j| draws.link_is_up(i, j as usize)).count();
            (0..part.owned()).filter(|&i| draws.is_awake(i)).map(sent).sum()
        };
        let own: usize = (self.rounds..rounds).into_par_iter().with_min_len(16).map(in_round).sum();
        *self = Self { rounds, messages: self.messages + context.cluster().sum(own as f64) };
    }
}

/// The mean number of messages in a round.
fn expected(context: &Context<'_>) -> f64 {
    let (graph, rates) = (context.graph, context.settings.rates());
    let sent = |agent: usize| rates[agent.min(rates.len() - 1)] * graph.neighbours(agent).len() as f64;
    (0..graph.agents()).map(sent).sum::<f64>() * (1.0 - context.settings.link_failure)
}
