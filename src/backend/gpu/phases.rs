//! The dispatches of a round that has a primal step, one exchange and a dual step. They are bound once, when a job
//! is loaded.

use std::ops::Range;

use wgpu::Buffer;

use super::binder::{Binder, Dispatch};
use super::buffers::STORAGE;
use super::kernels::Kernel;
use super::loaded::Loaded;
use super::pack::edges::Edges;
use super::pages::{Page, Pages};
use super::profile::Profile;
use super::submitter::{Submitter, in_round};
use super::teams::tableau_fits_on_board;
use super::uniforms::Task;
use crate::Result;
use crate::backend::Halo;
use crate::network::Part;

/// The most that one dispatch of pivots should move while no sign has settled, so that even then it ends long
/// before a driver's watchdog fires.
const PIVOTING_BYTES: u64 = 8 << 30;

/// In the order in which they run.
#[derive(Default)]
pub(super) struct Phases {
    /// Everything up to the new messages.
    pub primal: Vec<Dispatch>,
    /// What needs no ghost's message, and so can overlap with the exchange.
    pub interior: Vec<Dispatch>,
    /// The dual step over the edges to ghosts.
    pub frontier: Vec<Dispatch>,
}

/// One shard's dual step.
pub(super) struct DualStep<'a> {
    /// For the chunks of hubs' neighbours, and for all agents.
    pub kernels: [Kernel; 2],
    pub agents: Range<usize>,
    /// The index of the shard's page, and the task of a kernel over all its agents.
    pub page: usize,
    pub task: Task,
    /// The shard's own.
    pub buffers: &'a [(&'a str, &'a Buffer)],
    /// What the two kernels move for the edges into one page, given whether they add to an earlier page's result.
    pub bytes: &'a dyn Fn(&Edges, bool) -> (usize, usize),
}

impl Phases {
    /// Uploads a shard's edges, and adds its dual step over those into each page.
    pub fn add_dual_step(
        &mut self,
        binder: &mut Binder,
        part: &Part,
        pages: &Pages,
        step: &DualStep<'_>,
    ) -> Result<()> {
        step.bind(binder, part, (&pages.owned[step.page], false), &mut self.interior)?;
        for (_, other) in pages.owned.iter().enumerate().filter(|&(index, _)| index != step.page) {
            step.bind(binder, part, (other, true), &mut self.interior)?;
        }
        pages.ghosts.iter().try_for_each(|ghosts| step.bind(binder, part, (ghosts, true), &mut self.frontier))
    }

    fn all(&self) -> impl Iterator<Item = &Dispatch> {
        self.primal.iter().chain(&self.interior).chain(&self.frontier)
    }

    /// With other ranks, the host waits for the device once a round, for the boundary's messages. The device then
    /// works on the interior while the host is inside the exchange.
    pub fn advance(
        &self,
        (submitter, pages): (&mut Submitter, &Pages),
        rounds: Range<u32>,
        halo: Option<&mut dyn Halo>,
    ) -> Result<()> {
        let Some(halo) = halo else {
            return submitter.run(rounds.flat_map(|number| in_round(self.all(), number)));
        };
        let frontier =
            |number: Option<u32>| number.into_iter().flat_map(|number| in_round(&self.frontier, number));
        let mut unfinished = None;
        for number in rounds {
            let steps = frontier(unfinished.replace(number)).chain(in_round(&self.primal, number));
            let outgoing = pages.read_after(submitter, steps, pages.boundary)?;
            submitter.start(in_round(&self.interior, number))?;
            halo.send(&outgoing, pages.message_len())?;
            pages.write(&submitter.device, &pages.ghosts, halo.receive()?)?;
        }
        pages.read_after(submitter, frontier(unfinished), 0).map(drop)
    }

    pub fn profile(&self, loaded: &mut Loaded, rounds: Range<u32>, least_bytes: usize) -> Result<Profile> {
        let steps = rounds.clone().flat_map(|number| in_round(self.all(), number));
        let dispatches: Vec<_> = self.all().collect();
        Profile::measure(
            (&mut loaded.binder, &mut loaded.submitter),
            (steps, rounds.len()),
            &dispatches,
            least_bytes,
        )
    }
}

impl DualStep<'_> {
    fn bind(
        &self,
        binder: &mut Binder,
        part: &Part,
        (page, resumes): (&Page, bool),
        list: &mut Vec<Dispatch>,
    ) -> Result<()> {
        let edges = Edges::new(part, self.agents.clone(), &page.agents);
        if resumes && edges.neighbours == 0 {
            return Ok(());
        }
        let words = binder.device.upload(STORAGE, &edges.words)?;
        let partials =
            binder.scratch("partials", edges.chunks * binder.config.edge_words_and_partials().1)?;
        let own = [
            ("edges", &words),
            ("peers", &page.iterates),
            ("peer_tags", &page.tags),
            ("partials", &partials),
        ];
        let (buffers, [gather, dual]) = ([&own, self.buffers].concat(), self.kernels);
        let (gathered, bytes) = (self.bytes)(&edges, resumes);
        if edges.chunks > 0 {
            let task = Task { start: edges.descriptions() as u32, count: edges.chunks as u32, ..self.task };
            list.push(binder.bind(gather, edges.chunks, task, &buffers, gathered)?);
        }
        let task = Task { resumes: resumes.into(), ..self.task };
        list.push(binder.bind(dual, self.agents.len(), task, &buffers, bytes)?);
        Ok(())
    }
}

/// Binds a kernel that pivots, for the agents of `task`, each of which moves this many `bytes`. Tableaux that are too
/// large for workgroup memory take working memory, a binding's worth at a time.
pub(super) fn bind_pivoting(
    binder: &mut Binder,
    (kernel, task): (Kernel, Task),
    buffers: &[(&str, &Buffer)],
    bytes: usize,
) -> Result<Vec<Dispatch>> {
    let (config, count) = (binder.config, task.count as usize);
    let tableau = if tableau_fits_on_board(&config) { 0 } else { config.dim * config.dim };
    let fitting = binder.binding / config.bytes(tableau).max(1);
    // Each of about d pivots reads and writes a tableau.
    let brief = PIVOTING_BYTES / (2 * config.bytes(tableau) as u64 * config.dim as u64).max(1);
    let batch = brief.max(16).min(fitting.min(count).max(1) as u64) as usize;
    let tableaux = binder.scratch("tableaux", batch * tableau)?;
    let buffers = [&[("tableaux", &tableaux)], buffers].concat();
    let bind = |done: usize| {
        let count = batch.min(count - done);
        let task = Task { start: task.start + done as u32, count: count as u32, ..task };
        binder.bind(kernel, count, task, &buffers, count * bytes)
    };
    (0..count).step_by(batch).map(bind).collect()
}
