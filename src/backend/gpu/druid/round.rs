//! The buffers and the dispatches that make up DRUID's round.

use wgpu::Buffer;

use crate::Result;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::declaration::{Declaration, Kind, Per};
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::objectives::{self, OverRows};
use crate::backend::gpu::phases::{DualStep, Phases, bind_pivoting, declare_tableaux};
use crate::backend::gpu::sparse::Vectors;
use crate::backend::gpu::uniforms::{EVERY_AGENT, Task};
use crate::backend::gpu::{measure, store};
use crate::method::druid::{DruidRound, LBFGS_PAIRS, Update};

/// The buffers of a job whose basis may be `refreshed`.
pub(in crate::backend::gpu) fn declare(config: &KernelConfig, refreshed: bool) -> Vec<Declaration> {
    let mut buffers = store::declare(config, &["iterates"]);
    buffers.extend(objectives::declare(config, refreshed, Kind::Shared(config.limits.working_memory())));
    buffers.push(
        Declaration::new("anchors", Kind::Shard).per(Per::Anchor, config.bytes(config.anchors().width)),
    );
    buffers.extend(config.coupled.then(|| declare_tableaux(config, Per::Anchor)));
    buffers.push(measure::declare(config, 3 * config.dim + config.state().width));
    buffers
}

/// `table` describes the prox.
pub(super) fn bind(loaded: &mut Loaded, druid: &DruidRound, table: &Buffer) -> Result<Phases> {
    let Loaded { binder, store, objectives, .. } = loaded;
    let (config, d, mut phases) = (store.config, store.config.dim, Phases::of_one_exchange(&store.config));
    // The numbers of its state that an agent reads and writes in each step.
    let relaxed = if druid.relaxation == 1.0 { 0 } else { d };
    let memory = match druid.update {
        Update::Bfgs => 4 * d + 3 * config.triangle(),
        Update::Lbfgs => 6 * d + 2 + 4 * d * LBFGS_PAIRS,
        Update::Gradient | Update::Newton => 0,
    };
    let (in_primal, in_dual) = (2 * d + relaxed + memory, 3 * d + relaxed);

    for (shard, objectives) in store.shards.iter().zip(&*objectives) {
        let (count, buffers) = (shard.agents.len(), shard.buffers.clone().with("table", table));
        let for_primal = buffers.clone().moving("state", config.bytes(count * in_primal));
        let for_primal = for_primal.passing("anchors", if config.coupled { 1 } else { 2 });
        match &objectives.over_rows {
            OverRows::None => {}
            OverRows::Dense(kernels) => {
                phases.own.extend(kernels.bind(binder, shard.task, &buffers, config.factors())?)
            }
            OverRows::Sparse(sparse) => {
                let points =
                    Vectors { buffer: &buffers["iterates"], start: shard.task.first as usize * d, stride: d };
                phases.own.extend(sparse.gradient(binder, points, druid.update == Update::Newton)?);
                if config.has_direction_apart() {
                    phases.own.push(binder.bind(
                        Kernel::Primal,
                        count,
                        Task { opens: 1, ..shard.task },
                        &for_primal,
                    )?);
                    phases.own.push(match druid.update {
                        Update::Newton => sparse.solve(binder)?,
                        _ => sparse.secant_direction(binder)?,
                    });
                }
            }
        }
        phases.own.push(binder.bind(Kernel::Primal, count, shard.task, &for_primal)?);

        if config.coupled && !shard.anchors.is_empty() {
            let start = if shard.task.anchor == EVERY_AGENT { 0 } else { shard.task.anchor };
            let task = Task { start, count: shard.anchors.len() as u32, ..shard.task };
            let buffers = buffers.moving("iterates", config.bytes(shard.anchors.len() * d));
            phases.interior.extend(bind_pivoting(binder, (Kernel::Anchor, task), &buffers)?);
        }
        let step = DualStep { kernels: [Kernel::Gather, Kernel::Dual], shard, state_moved: in_dual };
        phases.add_dual_step(binder, store, &step)?;
    }
    Ok(phases)
}
