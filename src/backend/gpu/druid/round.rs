//! The dispatches that make up a round. They are bound once, when a job is loaded.

use wgpu::Buffer;

use super::store::{Page, Shard, Store};
use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::binder::{Binder, Dispatch};
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::objectives::{Objectives, RowAccess};
use crate::backend::gpu::pack::chunks::ChunkedBlock;
use crate::backend::gpu::pack::edges::Edges;
use crate::backend::gpu::row_kernels::RowKernels;
use crate::backend::gpu::teams::tableau_fits_on_board;
use crate::backend::gpu::traffic;
use crate::backend::gpu::uniforms::{EVERY_AGENT, Task};
use crate::method::druid::DruidRound;

/// The most that one dispatch of the coupled prox should move while no sign has settled, so that
/// even then it ends long before a driver's watchdog fires.
const PIVOTING_BYTES: u64 = 8 << 30;

/// In the order in which they run.
#[derive(Default)]
pub(super) struct Dispatches {
    /// Everything up to the new iterates.
    pub primal: Vec<Dispatch>,
    /// What needs no ghost's iterate, and so can overlap with the exchange.
    pub interior: Vec<Dispatch>,
    /// The dual step over the edges to ghosts.
    pub frontier: Vec<Dispatch>,
}

impl Dispatches {
    /// Adds a shard's dispatches, and uploads its edges. `table` describes the prox.
    pub fn add_shard(
        &mut self,
        binder: &mut Binder,
        (job, druid): (&Job<'_>, &DruidRound),
        (store, shard): (&Store, &Shard),
        (objectives, rows): (&Objectives, RowAccess),
        table: &Buffer,
    ) -> Result<()> {
        let page = &store.pages[shard.page];
        let buffers = vec![
            ("iterates", &page.iterates),
            ("tags", &page.tags),
            ("state", &shard.state),
            ("anchors", &shard.anchors),
            ("table", table),
        ];
        let mut own = ShardBinder { binder, job, druid, shard, buffers };
        own.primal(objectives, rows, &mut self.primal)?;
        if store.config.coupled && !shard.anchored.is_empty() {
            own.anchor(&mut self.interior)?;
        }
        own.dual(page, false, &mut self.interior)?;
        for other in store.pages.iter().filter(|other| other.agents != page.agents) {
            own.dual(other, true, &mut self.interior)?;
        }
        store.ghost_pages.iter().try_for_each(|ghosts| own.dual(ghosts, true, &mut self.frontier))
    }

    pub fn all(&self) -> impl Iterator<Item = &Dispatch> {
        self.primal.iter().chain(&self.interior).chain(&self.frontier)
    }
}

/// One shard, while its dispatches are made.
struct ShardBinder<'a> {
    binder: &'a mut Binder,
    job: &'a Job<'a>,
    druid: &'a DruidRound,
    shard: &'a Shard,
    /// Those that many of its kernels use.
    buffers: Vec<(&'static str, &'a Buffer)>,
}

impl ShardBinder<'_> {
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

    fn primal(&mut self, objectives: &Objectives, rows: RowAccess, list: &mut Vec<Dispatch>) -> Result<()> {
        let rows = match rows {
            RowAccess::None => None,
            RowAccess::Lists(lists) => Some(("lists", lists)),
            RowAccess::Chunks(chunked) => Some(("work", self.split_rows(objectives, chunked, list)?)),
        };
        let mut buffers = vec![("data", &objectives.constants.data)];
        buffers.extend(rows.as_ref().map(|(name, buffer)| (*name, buffer)));
        let bytes = traffic::primal(
            &self.binder.config,
            (self.job, self.druid),
            self.shard.agents.clone(),
            self.shard.anchored.len(),
        );
        list.push(self.bind(Kernel::Primal, self.shard.task, &buffers, bytes)?);
        Ok(())
    }

    /// Adds the kernels that go over the rows, and returns the buffer in which they leave their sums.
    fn split_rows(
        &mut self,
        objectives: &Objectives,
        chunked: Vec<ChunkedBlock>,
        list: &mut Vec<Dispatch>,
    ) -> Result<Buffer> {
        let (config, kernels) = (self.binder.config, RowKernels::new(self.binder, objectives, chunked)?);
        let work = self.binder.scratch("work", kernels.slots() * config.slot())?;
        let buffers = [&self.buffers[..], &[("work", &work)]].concat();
        list.extend(kernels.bind(self.binder, self.shard.task, &buffers, config.factors())?);
        Ok(work)
    }

    /// Tableaux that are too large for workgroup memory take working memory, a binding's worth at a time.
    fn anchor(&mut self, list: &mut Vec<Dispatch>) -> Result<()> {
        let (config, count) = (self.binder.config, self.shard.anchored.len());
        let first = if self.shard.task.anchor == EVERY_AGENT { 0 } else { self.shard.task.anchor };
        let tableau = if tableau_fits_on_board(&config) { 0 } else { config.dim * config.dim };
        let fitting = self.binder.binding / config.bytes(tableau).max(1);
        // Each of about d pivots reads and writes a tableau.
        let brief = PIVOTING_BYTES / (2 * config.bytes(tableau) as u64 * config.dim as u64).max(1);
        let batch = brief.max(16).min(fitting.min(count).max(1) as u64) as usize;
        let work = self.binder.scratch("work", batch * tableau)?;
        for done in (0..count).step_by(batch) {
            let count = batch.min(count - done);
            let task = Task { start: first + done as u32, ..self.task(count) };
            list.push(self.bind(
                Kernel::Anchor,
                task,
                &[("work", &work)],
                traffic::anchor(&config, count),
            )?);
        }
        Ok(())
    }

    fn dual(&mut self, page: &Page, resumes: bool, list: &mut Vec<Dispatch>) -> Result<()> {
        let (device, config, agents) =
            (self.binder.device.clone(), self.binder.config, self.shard.agents.clone());
        let edges = Edges::new(self.job.part, agents.clone(), &page.agents);
        if resumes && edges.neighbours == 0 {
            return Ok(());
        }
        let words = device.upload(STORAGE, &edges.words)?;
        let partials = self.binder.scratch("partials", edges.chunks * 2 * config.dim)?;
        let buffers = [
            ("edges", &words),
            ("peers", &page.iterates),
            ("peer_tags", &page.tags),
            ("partials", &partials),
        ];
        let (gathered, bytes) = traffic::dual(&config, self.druid, agents.len(), &edges, resumes);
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
