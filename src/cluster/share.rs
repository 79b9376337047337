//! One rank's share of a simulation: its agents, and the rows that they hold.

use std::sync::Arc;

use super::ranks::Cluster;
use crate::network::{Graph, Lists, Part, Peer, Placement, place};
use crate::problem::{Holdings, Partition, Targets};
use crate::{Error, Result};

/// The agents that this process runs, and the rows that it therefore has to load.
#[derive(Clone, Debug)]
pub struct Share {
    pub(crate) cluster: Cluster,
    pub(crate) part: Arc<Part>,
    pub(crate) peers: Vec<Peer>,
    /// Its rows are positions in `rows`.
    pub(crate) holdings: Holdings,
    pub(crate) targets: Targets,
    pub(crate) all_rows: usize,
    rows: Option<Vec<u32>>,
}

impl Share {
    /// Splits the graph over the cluster and deals out the rows, of which `targets` has every one's
    /// target. Each rank gives the same arguments.
    pub fn new(
        cluster: &Cluster,
        graph: &Graph,
        targets: &[f64],
        partition: &Partition,
        seed: u64,
    ) -> Result<Self> {
        if targets.is_empty() {
            return Err(Error::invalid("the data has no rows"));
        }
        if cluster.ranks() > graph.agents() {
            return Err(Error::invalid(format!(
                "{} ranks cannot share {} agents; start at most one rank for each agent",
                cluster.ranks(),
                graph.agents()
            )));
        }
        let dealt = partition.deal(targets, graph.agents(), seed)?;
        let Placement { part, peers } = place(graph, cluster.rank(), cluster.ranks());
        let owned = &part.ids[..part.owned()];
        let in_order = cluster.ranks() == 1 && owned.is_sorted();
        let mut holdings = if in_order { dealt } else { select(&dealt, owned) };
        let rows = holdings.order.as_mut().filter(|_| cluster.ranks() > 1).map(|order| renumber(order));
        Ok(Self {
            cluster: cluster.clone(),
            part: Arc::new(part),
            peers,
            holdings,
            targets: Targets::of(targets),
            all_rows: targets.len(),
            rows,
        })
    }

    /// The rows that this rank's [`Problem`](crate::Problem) must hold, in ascending order, or
    /// `None` if it is all of them.
    pub fn rows(&self) -> Option<&[u32]> {
        self.rows.as_deref()
    }
}

/// The holdings of these agents, in this order.
fn select(all: &Holdings, agents: &[u32]) -> Holdings {
    let slots = |at: usize| all.slots_of(agents[at] as usize);
    // Lists of rows have the form of lists of neighbours.
    let mut rows = Lists::with_lengths(agents.len(), |at| slots(at).len());
    rows.for_each_mut(|at, rows| {
        rows.iter_mut().zip(slots(at)).for_each(|(row, slot)| *row = all.row_in(slot) as u32)
    });
    Holdings { starts: rows.offsets, order: Some(rows.neighbours) }
}

/// Replaces each row by its position among these rows, and returns them in ascending order.
fn renumber(order: &mut [u32]) -> Vec<u32> {
    let mut slots: Vec<(u32, u32)> = order.iter().copied().zip(0..).collect();
    slots.sort_unstable();
    slots.iter().zip(0..).for_each(|(&(_, slot), position)| order[slot as usize] = position);
    slots.iter().map(|&(row, _)| row).collect()
}
