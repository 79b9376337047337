//! The dispatches from one exchange to the next. They are bound once, when a job is loaded.

use std::ops::Range;

use super::binder::Binder;
use super::config::KernelConfig;
use super::declaration::{Declaration, Kind, Per};
use super::dispatch::Dispatch;
use super::edges::Edges;
use super::kernels::Kernel;
use super::named::NamedBuffers;
use super::store::{Shard, Store};
use super::uniforms::Task;
use crate::Result;

/// In the order in which they run.
#[derive(Default)]
pub(super) struct Phases {
    /// The agents' own work, up to their new messages.
    pub own: Vec<Dispatch>,
    /// If an exchange follows: the pages' buffer that has the messages, and the length of one.
    pub sent: Option<(&'static str, usize)>,
    /// What needs no ghost's message, and so can overlap with the exchange.
    pub interior: Vec<Dispatch>,
    /// The work on the edges to ghosts.
    pub frontier: Vec<Dispatch>,
}

/// One shard's dual step.
pub(super) struct DualStep<'a> {
    /// For the chunks of hubs' neighbours, and for all agents.
    pub kernels: [Kernel; 2],
    pub shard: &'a Shard,
    /// The numbers of its state that an agent reads and writes.
    pub state_moved: usize,
}

impl Phases {
    /// Those of a round whose one exchange sends the pages' `iterates`, so far without dispatches.
    pub fn of_one_exchange(config: &KernelConfig) -> Self {
        Self { sent: Some(("iterates", config.message_len())), ..Self::default() }
    }

    pub fn all(&self) -> impl Iterator<Item = &Dispatch> {
        self.own.iter().chain(&self.interior).chain(&self.frontier)
    }

    /// Itself, in each of these rounds.
    pub fn in_each(&self, rounds: Range<u32>) -> impl Iterator<Item = (&Self, u32)> {
        rounds.map(move |round| (self, round))
    }

    /// The list for work on the edges into this page.
    pub fn over_edges_into(&mut self, page: usize, store: &Store) -> &mut Vec<Dispatch> {
        if page < store.owned_pages { &mut self.interior } else { &mut self.frontier }
    }

    /// Adds a shard's dual step over its edges into each page.
    pub fn add_dual_step(&mut self, binder: &mut Binder, store: &Store, step: &DualStep<'_>) -> Result<()> {
        let DualStep { kernels: [gather, dual], shard, state_moved } = *step;
        let (config, message) = (store.config, store.config.bytes(store.config.message_len()));
        for (page, edges) in &shard.edges {
            let (peers, list) = (&store.pages[*page].buffers, self.over_edges_into(*page, store));
            let own = [("edges", &edges.words), ("peers", &peers["iterates"]), ("peer_tags", &peers["tags"])];
            let buffers = shard.buffers.and(&NamedBuffers::of(&own));
            list.extend(bind_gather(binder, gather, (shard, edges), &buffers)?);
            let resumes = *page != shard.page;
            let agents = if resumes { shard.agents.len().min(edges.neighbours) } else { shard.agents.len() };
            let buffers = edges.for_agents(&buffers, message).moving("iterates", agents * message);
            let buffers = buffers.moving("state", config.bytes(agents * state_moved));
            list.push(binder.bind(
                dual,
                shard.agents.len(),
                Task { resumes: resumes.into(), ..shard.task },
                &buffers,
            )?);
        }
        Ok(())
    }
}

/// Binds the kernel that sums over the chunks of the neighbours of a shard's hubs, if it has any among these edges.
pub(super) fn bind_gather(
    binder: &mut Binder,
    kernel: Kernel,
    (shard, edges): (&Shard, &Edges),
    buffers: &NamedBuffers,
) -> Result<Option<Dispatch>> {
    let message = binder.config.bytes(binder.config.message_len());
    let task = Task { start: edges.descriptions, count: edges.chunks as u32, ..shard.task };
    let buffers =
        edges.for_hubs(buffers, message).moving("iterates", edges.chunks * message).moving("state", 0);
    (edges.chunks > 0).then(|| binder.bind(kernel, edges.chunks, task, &buffers)).transpose()
}

/// The working memory of a kernel that pivots for each agent or anchor.
pub(super) fn declare_tableaux(config: &KernelConfig, per: Per) -> Declaration {
    Declaration::new("tableaux", Kind::Batched(config.limits.working_memory()))
        .per(per, config.bytes(config.tableau_in_memory()))
}

/// Binds a kernel that pivots for the agents of `task`, as many at a time as have room for their tableaux.
pub(super) fn bind_pivoting(
    binder: &mut Binder,
    (kernel, task): (Kernel, Task),
    buffers: &NamedBuffers,
) -> Result<Vec<Dispatch>> {
    let (config, count, tableau) = (binder.config, task.count as usize, binder.config.tableau_in_memory());
    let batch =
        config.limits.working_memory().checked_div(config.bytes(tableau)).unwrap_or(count).clamp(1, count);
    let buffers = buffers.clone().with_part("tableaux", &binder.scratch("tableaux", batch * tableau)?, 0);
    // Until its signs have settled an agent takes about d pivots, and each reads and writes its whole tableau. One that
    // lies on the chip is priced alike, for the barriers of each pivot.
    let pivot_bytes = config.dim * 2 * config.bytes(config.dim * config.dim);
    let bind = |done: usize| {
        let agents = batch.min(count - done);
        let task = Task { start: task.start + done as u32, count: agents as u32, ..task };
        let (mut dispatch, share) =
            (binder.bind(kernel, agents, task, &buffers)?, agents as f64 / count as f64);
        dispatch.work.bytes *= share;
        dispatch.work.cost *= share;
        dispatch.work.rare_bytes = agents as f64 * pivot_bytes as f64;
        Ok(dispatch)
    };
    (0..count).step_by(batch).map(bind).collect()
}
