//! The dispatches that make up DRUID's round.

use wgpu::Buffer;

use super::store::{Shard, Store};
use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::objectives::{Objectives, RowAccess};
use crate::backend::gpu::phases::{DualStep, Phases, bind_pivoting};
use crate::backend::gpu::row_kernels::RowKernels;
use crate::backend::gpu::sparse::{SparseShard, Vectors};
use crate::backend::gpu::traffic;
use crate::backend::gpu::uniforms::{EVERY_AGENT, Task};
use crate::method::druid::{DruidRound, Update};

/// Adds a shard's dispatches, and uploads its edges. `table` describes the prox.
pub(super) fn add_shard(
    (phases, binder): (&mut Phases, &mut Binder),
    (job, druid): (&Job<'_>, &DruidRound),
    (store, shard): (&Store, &Shard),
    (objectives, rows): (&Objectives, RowAccess),
    table: &Buffer,
) -> Result<()> {
    let (config, page) = (store.config, &store.pages.owned[shard.page]);
    let buffers = [
        ("iterates", &page.iterates),
        ("tags", &page.tags),
        ("state", &shard.state),
        ("anchors", &shard.anchors),
        ("table", table),
    ];
    let (mut sparse, data) = (None, [("data", &objectives.constants.data)]);
    let rows = match rows {
        RowAccess::Sparse => {
            let own = sparse.insert(SparseShard::upload(binder, job, shard.agents.clone(), shard.task)?);
            let start = shard.task.first as usize * config.dim;
            let points = Vectors { buffer: &page.iterates, start, stride: config.dim };
            phases.primal.extend(own.gradient(binder, points, druid.update == Update::Newton, &[])?);
            Some(("work", own.work.clone()))
        }
        RowAccess::None => None,
        RowAccess::Lists(lists) => Some(("lists", lists)),
        RowAccess::Chunks(chunked) => {
            let kernels = RowKernels::new(binder, objectives, chunked)?;
            let work = binder.scratch("work", kernels.slots() * config.slot())?;
            let buffers = [&buffers[..], &[("work", &work)]].concat();
            phases.primal.extend(kernels.bind(binder, shard.task, &buffers, config.factors())?);
            Some(("work", work))
        }
    };
    let mut with_rows = [&buffers[..], &data].concat();
    with_rows.extend(rows.as_ref().map(|(name, buffer)| (*name, buffer)));
    let bytes = traffic::primal(&config, (job, druid), shard.agents.clone(), shard.anchored.len());
    if let Some(sparse) = sparse.filter(|_| config.has_direction_apart()) {
        let task = Task { opens: 1, ..shard.task };
        phases.primal.push(binder.bind(Kernel::Primal, shard.agents.len(), task, &with_rows, bytes)?);
        phases.primal.push(match druid.update {
            Update::Newton => sparse.solve(binder, &with_rows)?,
            _ => sparse.secant_direction(binder, &with_rows)?,
        });
    }
    phases.primal.push(binder.bind(Kernel::Primal, shard.agents.len(), shard.task, &with_rows, bytes)?);

    if config.coupled && !shard.anchored.is_empty() {
        let start = if shard.task.anchor == EVERY_AGENT { 0 } else { shard.task.anchor };
        let task = Task { start, count: shard.anchored.len() as u32, ..shard.task };
        phases.interior.extend(bind_pivoting(
            binder,
            (Kernel::Anchor, task),
            &buffers,
            traffic::anchor(&config),
        )?);
    }
    let step = DualStep {
        kernels: [Kernel::Gather, Kernel::Dual],
        agents: shard.agents.clone(),
        page: shard.page,
        task: shard.task,
        buffers: &buffers,
        bytes: &|edges, resumes| traffic::dual(&config, druid, shard.agents.len(), edges, resumes),
    };
    phases.add_dual_step(binder, job.part, &store.pages, &step)
}
