//! The dispatches that make up a round. They are bound once, when a job is loaded.

use wgpu::Buffer;

use super::buffers::STORAGE;
use super::kernels::{Kernel, tableau_fits_on_board};
use super::pack::edges::Edges;
use super::pack::{chunks, data};
use super::pipeline::{Binder, Dispatch};
use super::plan::Source;
use super::store::{Page, Shard, Store};
use super::traffic;
use super::uniforms::{EVERY_AGENT, Task};
use crate::Result;
use crate::backend::Job;

/// The most that one dispatch of the coupled prox should move while no sign has settled, so that
/// even then it ends long before a driver's watchdog fires.
const PIVOTING_BYTES: u64 = 8 << 30;

/// In the order in which they run.
#[derive(Default)]
pub(super) struct Round {
    /// Everything up to the new iterates.
    pub primal: Vec<Dispatch>,
    /// What needs no ghost's iterate, and so can overlap with the exchange.
    pub interior: Vec<Dispatch>,
    /// The dual step over the edges to ghosts.
    pub frontier: Vec<Dispatch>,
}

impl Round {
    /// Uploads the job's data. `table` describes the prox.
    pub fn new(binder: &mut Binder<'_>, job: &Job<'_>, store: &Store, table: &Buffer) -> Result<Self> {
        let mut round = Self::default();
        for shard in &store.shards {
            let page = &store.pages[shard.page];
            let buffers = vec![
                ("iterates", &page.iterates),
                ("tags", &page.tags),
                ("state", &shard.state),
                ("anchors", &shard.anchors),
                ("table", table),
            ];
            let mut site = Site { binder, job, shard, buffers };
            site.primal(&mut round.primal)?;
            if store.plan.coupled && !shard.anchored.is_empty() {
                site.anchor(&mut round.interior)?;
            }
            site.dual(page, false, &mut round.interior)?;
            for other in store.pages.iter().filter(|other| other.agents != page.agents) {
                site.dual(other, true, &mut round.interior)?;
            }
            for ghosts in &store.ghost_pages {
                site.dual(ghosts, true, &mut round.frontier)?;
            }
        }
        Ok(round)
    }

    pub fn all(&self) -> impl Iterator<Item = &Dispatch> {
        self.primal.iter().chain(&self.interior).chain(&self.frontier)
    }
}

/// One shard, while its dispatches are made.
struct Site<'a, 'b> {
    binder: &'a mut Binder<'b>,
    job: &'a Job<'a>,
    shard: &'a Shard,
    /// Those that many of its kernels use.
    buffers: Vec<(&'static str, &'a Buffer)>,
}

impl Site<'_, '_> {
    fn bind(
        &mut self,
        kernel: Kernel,
        task: Task,
        own: &[(&str, &Buffer)],
        bytes: usize,
    ) -> Result<Dispatch> {
        self.binder.bind(kernel, task.count as usize, task, &[own, &self.buffers].concat(), bytes)
    }

    fn task(&self, count: usize) -> Task {
        Task { count: count as u32, ..self.shard.task }
    }

    fn primal(&mut self, list: &mut Vec<Dispatch>) -> Result<()> {
        let (device, plan, agents) = (self.binder.device, self.binder.plan, self.shard.agents.clone());
        let mut values = data::constants(&plan, self.job, agents.clone());
        let rows = match plan.source {
            Source::Gram => None,
            Source::Fused => {
                let lists = data::append_rows(&plan, self.job.rows, agents.clone(), &mut values);
                Some(("lists", device.upload(STORAGE, &lists)?))
            }
            Source::Split => Some(("work", self.split_rows(list)?)),
        };
        let data = device.upload_reals(STORAGE, plan.float, &values)?;
        let mut buffers = vec![("data", &data)];
        buffers.extend(rows.as_ref().map(|(name, buffer)| (*name, buffer)));
        let bytes = traffic::primal(&plan, self.job, agents, self.shard.anchored.len());
        list.push(self.bind(Kernel::Primal, self.shard.task, &buffers, bytes)?);
        Ok(())
    }

    /// Adds the kernels that go over the rows, and returns the buffer in which they leave their sums.
    fn split_rows(&mut self, list: &mut Vec<Dispatch>) -> Result<Buffer> {
        let (device, plan) = (self.binder.device, self.binder.plan);
        let blocks = chunks::blocks(&plan, self.job.rows, self.shard.agents.clone(), self.binder.binding);
        let slots = blocks.iter().map(|block| block.slots).max().unwrap_or(0);
        let work = self.binder.scratch("work", slots * plan.slot())?;
        for block in blocks {
            let (rows, count) = (block.rows.len(), block.chunks.len());
            let data =
                device.upload_reals(STORAGE, plan.float, &data::plain_rows(self.job.rows, block.rows))?;
            let chunks = device.upload(STORAGE, &block.chunks)?;
            let weights = self.binder.scratch("weights", if plan.factors() { rows } else { 0 })?;
            let buffers = [("data", &data), ("chunks", &chunks), ("work", &work), ("weights", &weights)];
            list.push(self.bind(
                Kernel::Gradient,
                self.task(count),
                &buffers,
                traffic::gradient(&plan, rows, count),
            )?);
            if plan.factors() {
                let side = plan.dim.div_ceil(4);
                let task = self.task(count * side * (side + 1) / 2);
                list.push(self.bind(
                    Kernel::Hessian,
                    task,
                    &buffers,
                    traffic::hessian(&plan, rows, count),
                )?);
            }
            if !block.surpluses.is_empty() {
                let (agents, further) = (block.surpluses.len(), block.slots - self.shard.agents.len());
                let surpluses = device.upload(STORAGE, &block.surpluses)?;
                let task = Task { width: plan.slot() as u32, ..self.task(agents * plan.slot()) };
                let bytes = plan.bytes((2 * agents + further) * plan.slot());
                list.push(self.bind(
                    Kernel::Combine,
                    task,
                    &[("surpluses", &surpluses), ("work", &work)],
                    bytes,
                )?);
            }
        }
        Ok(work)
    }

    /// Tableaux that are too large for workgroup memory take working memory, a binding's worth at a time.
    fn anchor(&mut self, list: &mut Vec<Dispatch>) -> Result<()> {
        let (plan, count) = (self.binder.plan, self.shard.anchored.len());
        let first = if self.shard.task.anchor == EVERY_AGENT { 0 } else { self.shard.task.anchor };
        let tableau = if tableau_fits_on_board(&plan) { 0 } else { plan.dim * plan.dim };
        let fitting = self.binder.binding / plan.bytes(tableau).max(1);
        // Each of about d pivots reads and writes a tableau.
        let brief = PIVOTING_BYTES / (2 * plan.bytes(tableau) as u64 * plan.dim as u64).max(1);
        let batch = brief.max(16).min(fitting.min(count).max(1) as u64) as usize;
        let work = self.binder.scratch("work", batch * tableau)?;
        for done in (0..count).step_by(batch) {
            let count = batch.min(count - done);
            let task = Task { start: first + done as u32, ..self.task(count) };
            list.push(self.bind(Kernel::Anchor, task, &[("work", &work)], traffic::anchor(&plan, count))?);
        }
        Ok(())
    }

    fn dual(&mut self, page: &Page, resumes: bool, list: &mut Vec<Dispatch>) -> Result<()> {
        let (device, plan, agents) = (self.binder.device, self.binder.plan, self.shard.agents.clone());
        let edges = Edges::new(self.job.part, agents.clone(), &page.agents);
        if resumes && edges.neighbours == 0 {
            return Ok(());
        }
        let words = device.upload(STORAGE, &edges.words)?;
        let partials = self.binder.scratch("partials", edges.chunks * 2 * plan.dim)?;
        let buffers = [
            ("edges", &words),
            ("peers", &page.iterates),
            ("peer_tags", &page.tags),
            ("partials", &partials),
        ];
        let (gathered, bytes) = traffic::dual(&plan, self.job, agents.len(), &edges, resumes);
        if edges.chunks > 0 {
            let task = Task { start: edges.descriptions() as u32, ..self.task(edges.chunks) };
            list.push(self.bind(Kernel::Gather, task, &buffers, gathered)?);
        }
        list.push(self.bind(
            Kernel::Dual,
            Task { resumes: resumes.into(), ..self.shard.task },
            &buffers,
            bytes,
        )?);
        Ok(())
    }
}
