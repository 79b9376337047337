//! The dispatches that make up a round under the local penalty.

use wgpu::Buffer;

use super::store::{Shard, Store};
use super::traffic;
use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::kernels::{Kernel, LocalKernel};
use crate::backend::gpu::objectives::{Objectives, RowAccess};
use crate::backend::gpu::phases::{DualStep, Phases, bind_pivoting};
use crate::backend::gpu::row_kernels::RowKernels;

/// Adds a shard's dispatches, and uploads its edges.
pub(super) fn add_shard(
    (phases, binder): (&mut Phases, &mut Binder),
    job: &Job<'_>,
    (store, shard): (&Store, &Shard),
    (objectives, rows): (&Objectives, RowAccess),
    table: &Buffer,
) -> Result<()> {
    let (config, page, count) = (binder.config, &store.pages.owned[shard.page], shard.agents.len());
    let over_rows = match rows {
        RowAccess::Chunks(chunked) => Some(RowKernels::new(binder, objectives, chunked)?),
        // Matrices stand in for the rows.
        _ => None,
    };
    let slots_len = over_rows.as_ref().map_or(0, RowKernels::slots) * config.slot();
    // The gradients and Hessians, the sums of the search, and what `local/step` leaves.
    let (slots, searched) = (binder.scratch("work", slots_len)?, binder.scratch("searched", slots_len)?);
    let steps = binder.scratch("steps", count * config.step_len())?;
    let buffers = [
        ("iterates", &page.iterates),
        ("tags", &page.tags),
        ("state", &shard.state),
        ("table", table),
        ("data", &objectives.constants.data),
        ("slots", &slots),
        ("steps", &steps),
    ];
    let [with_slots, with_searched] =
        [&slots, &searched].map(|work| [&buffers[..], &[("work", work)]].concat());
    let [step, revise, advance] =
        [LocalKernel::Step, LocalKernel::Revise, LocalKernel::Advance].map(Kernel::Local);

    if let Some(kernels) = &over_rows {
        phases.primal.extend(kernels.bind(binder, shard.task, &with_slots, true)?);
    }
    phases.primal.extend(bind_pivoting(binder, (step, shard.task), &buffers, traffic::step(&config))?);
    phases.primal.push(binder.bind(revise, count, shard.task, &buffers, config.bytes(count))?);
    if let Some(kernels) = &over_rows {
        phases.primal.extend(kernels.bind_search(binder, shard.task, &with_searched)?);
    }
    phases.primal.push(binder.bind(
        advance,
        count,
        shard.task,
        &with_searched,
        count * traffic::advance(&config),
    )?);

    let dual = DualStep {
        kernels: [LocalKernel::Gather, LocalKernel::Dual].map(Kernel::Local),
        agents: shard.agents.clone(),
        page: shard.page,
        task: shard.task,
        buffers: &buffers,
        bytes: &|edges, _| traffic::dual(&config, count, edges),
    };
    phases.add_dual_step(binder, job.part, &store.pages, &dual)
}
