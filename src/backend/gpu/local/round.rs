//! The buffers and the dispatches that make up a round under the local penalty.

use wgpu::Buffer;

use crate::Result;
use crate::backend::gpu::arrangement::Source;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::declaration::{Declaration, Kind, Per};
use crate::backend::gpu::kernels::{Kernel, LocalKernel};
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::objectives::{self, OverRows};
use crate::backend::gpu::phases::{DualStep, Phases, bind_pivoting, declare_tableaux};
use crate::backend::gpu::{measure, store};

/// An agent's message starts with its iterate. Its state is the private part of its record, its degree and its safe step.
pub(in crate::backend::gpu) fn declare(config: &KernelConfig) -> Vec<Declaration> {
    let shared = Kind::Shared(config.limits.working_memory());
    let mut buffers = store::declare(config, &["iterates"]);
    buffers.extend(objectives::declare(config, false, shared));
    // Without rows, the kernels still name this buffer.
    buffers.extend((config.source != Source::Split).then(|| Declaration::new("work", shared)));
    buffers.extend([
        // The sums of the search, and what `local/step` leaves.
        Declaration::new("searched", shared).per(Per::RowChunk, config.bytes(config.slot())),
        Declaration::new("steps", shared).per(Per::Agent, config.bytes(config.step_len())),
        declare_tableaux(config, Per::Agent),
        measure::declare(config, config.message_len() + config.state().width),
    ]);
    buffers
}

pub(super) fn bind(loaded: &mut Loaded, table: &Buffer) -> Result<Phases> {
    let Loaded { binder, store, objectives, .. } = loaded;
    let (config, d, mut phases) = (store.config, store.config.dim, Phases::of_one_exchange(&store.config));
    let [step, revise, advance, gather, dual] = [
        LocalKernel::Step,
        LocalKernel::Revise,
        LocalKernel::Advance,
        LocalKernel::Gather,
        LocalKernel::Dual,
    ]
    .map(Kernel::Local);
    for (shard, objectives) in store.shards.iter().zip(&*objectives) {
        let count = shard.agents.len();
        let reals = |for_each_agent: usize| config.bytes(count * for_each_agent);
        // Matrices may stand in for the rows.
        let over_rows =
            if let OverRows::Dense(kernels) = &objectives.over_rows { Some(kernels) } else { None };
        // The gradients and Hessians lie in `slots`.
        let buffers = shard.buffers.clone().with("table", table).with_alias("slots", "work");
        let with_searched = buffers.clone().with_alias("work", "searched");

        if let Some(kernels) = over_rows {
            phases.own.extend(kernels.bind(binder, shard.task, &buffers, true)?);
        }
        let for_step =
            buffers.clone().moving("iterates", reals(d)).moving("state", reals(3 * d + config.triangle()));
        phases.own.extend(bind_pivoting(binder, (step, shard.task), &for_step.passing("steps", 1))?);
        phases.own.push(binder.bind(revise, count, shard.task, &buffers)?.seldom_at_work());
        if let Some(kernels) = over_rows {
            phases.own.extend(kernels.bind_search(binder, shard.task, &with_searched)?);
        }
        let for_advance =
            with_searched.moving("iterates", reals(2 * d)).moving("state", reals(2 * d)).moving("work", 0);
        phases.own.push(binder.bind(advance, count, shard.task, &for_advance)?);
        phases.add_dual_step(
            binder,
            store,
            &DualStep { kernels: [gather, dual], shard, state_moved: 5 * d },
        )?;
    }
    Ok(phases)
}
