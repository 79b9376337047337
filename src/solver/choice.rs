//! `--backend auto`: the cpu backend and a GPU are timed on an excerpt of the job's agents.
//!
//! Every function here is collective, and all ranks come to the same choice.

use std::time::Instant;

use super::context::Context;
use super::engine::{Engine, first_float_on_gpu, obstacle};
use super::memory;
use super::run_state::RunState;
use super::settings::{Backend as Kind, Precision};
use crate::Result;
use crate::backend::cpu;
use crate::backend::excerpt::{Excerpt, Forecast};
use crate::backend::gpu::{self, Adapter, Device};
use crate::float::Float;
use crate::method::Penalty;

/// No processor needs long for this many multiply-adds, so a run of fewer is not even timed.
const SMALL_WORK: f64 = 1e8;
/// About the time to open a card, compile its kernels from the driver's cache, time it and close it. Rounds that take
/// the CPU less than this could not win it back.
const GPU_START_SECONDS: f64 = 0.4;
/// A shorter round on a GPU is mostly the latency of its launches, and says little about a larger job.
const TELLING_GPU_ROUND_SECONDS: f64 = 1e-3;
/// The rounds that a run is expected to take, in units of its mixing time.
const MIXING_TIMES_TO_CONVERGE: f64 = 20.0;
/// How much longer than that a method with fixed parameters takes.
const SLOWDOWN_IF_FIXED: f64 = 8.0;

/// The engine of a GPU that would finish the run sooner than the CPU, if `open` finds one. Without a `float`, it has the
/// precision that a run starts in.
pub(super) fn faster_gpu(
    context: &Context<'_>,
    state: &RunState<'_>,
    float: Option<Float>,
    open: impl FnOnce() -> Option<Result<Device>>,
    notes: &mut Vec<String>,
) -> Option<Engine> {
    let (cluster, rounds) = (context.cluster(), remaining_rounds(context, state));
    if obstacle(context).is_some() || rounds * cluster.max(context.shape().work_of_round()) < SMALL_WORK {
        return None;
    }
    let (job, mut cpu) = (context.job(state.controller.as_ref(), None), Engine::cpu(context));
    let bytes = cpu::memory(&context.shape(), cpu.float);
    let (small, large) = (Excerpt::small(&job, bytes), Excerpt::large(&job, bytes));
    let mut forecast_on_cpu = |excerpt: Excerpt| {
        let own = excerpt.forecast(&mut cpu.backend, &job).unwrap_or_default();
        Forecast { load: cluster.max(own.load), round: cluster.max(own.round), ..own }
    };
    if rounds * forecast_on_cpu(small).round < GPU_START_SECONDS {
        return None;
    }
    let clock = Instant::now();
    let device = open();
    let lacks_f64 =
        cluster.any(!device.as_ref().is_some_and(|it| it.as_ref().is_ok_and(|it| it.adapter().f64)));
    let float = float.unwrap_or_else(|| first_float_on_gpu(context, lacks_f64));
    let opened = device.map(|device| {
        let engine = Engine::gpu(context, device?, float)?;
        memory::check(context, &engine, false).map(|()| engine)
    });
    let (mut engine, opening) = (on_all_ranks(context, opened, notes)?, clock.elapsed().as_secs_f64());

    let on_cpu = forecast_on_cpu(large.with_distant_neighbours(&job));
    let (cpu_seconds, milliseconds) = (on_cpu.seconds(rounds), 1e3 * on_cpu.round);
    let note = |chosen: Kind, on_gpu: &str| {
        format!(
            "auto chose the {chosen} backend at round {}: by a short trial, {rounds:.0} rounds would take \
             {cpu_seconds:.2} s on cpu in {} and {on_gpu}; a round on cpu takes {milliseconds:.3} ms",
            state.round,
            cpu.precision(),
        )
    };
    if rounds * on_cpu.round < GPU_START_SECONDS {
        notes.push(note(Kind::Cpu, "a GPU could not win back its start"));
        return None;
    }
    let clock = Instant::now();
    // The first job pays for compiling the kernels.
    let timed = small.forecast(&mut engine.backend, &job).and_then(|first| {
        let is_telling = first.timed_round >= TELLING_GPU_ROUND_SECONDS;
        if is_telling { small } else { large }.forecast(&mut engine.backend, &job)
    });
    let start = opening + clock.elapsed().as_secs_f64();
    let on_gpu = on_all_ranks(context, Some(timed), notes)?;
    // The start has been paid by now, whichever backend is taken.
    let gpu_seconds = cluster.max(on_gpu.seconds(rounds));
    let chosen = if gpu_seconds < cpu_seconds { Kind::Gpu } else { Kind::Cpu };
    let precision = engine.precision();
    notes.push(note(
        chosen,
        &format!("{gpu_seconds:.2} s on gpu in {precision}, which took {start:.2} s to start"),
    ));
    (chosen == Kind::Gpu).then_some(engine)
}

/// This rank's result of some work for its GPU, if every rank has one. `None` is a rank without a GPU.
fn on_all_ranks<T>(context: &Context<'_>, outcome: Option<Result<T>>, notes: &mut Vec<String>) -> Option<T> {
    let any_cannot = context.cluster().any(!matches!(outcome, Some(Ok(_))));
    match outcome? {
        Err(error) => notes.push(format!("the GPU is not used: {error}")),
        Ok(_) if any_cannot => notes.push("the GPU is not used, since another rank cannot use one".into()),
        Ok(result) => return Some(result),
    }
    None
}

/// The engine that a run starts on if neither a backend nor an adapter is named, unless it is the CPU.
pub(super) fn at_start(
    context: &Context<'_>,
    state: &RunState<'_>,
    notes: &mut Vec<String>,
) -> Option<Engine> {
    let float = match context.settings.precision {
        Precision::Auto if state.promoted_at.is_some() => Some(Float::F64),
        _ => None,
    };
    let open = || {
        let opened = Device::open(None, false, context.cluster().rank_on_host());
        // To have no GPU is worth no note.
        let has_card = |all: Vec<Adapter>| {
            all.iter().any(|it| !it.software) || gpu::advice_on_hidden_card(&all).is_some()
        };
        (opened.is_ok() || has_card(gpu::adapters())).then_some(opened)
    };
    faster_gpu(context, state, float, open, notes)
}

/// Replaces a GPU's engine in f32 by one in f64. `--backend gpu` stays on the device if it can.
pub(super) fn promote(
    context: &Context<'_>,
    state: &RunState<'_>,
    engine: &mut Engine,
    notes: &mut Vec<String>,
) -> Result<()> {
    // This frees the device's memory.
    let device = std::mem::replace(engine, Engine::cpu(context)).device.filter(|device| device.adapter().f64);
    let on_device = if context.settings.backend == Kind::Auto {
        faster_gpu(context, state, Some(Float::F64), || device.map(Ok), notes)
    } else {
        let wanted = device.map(|device| Engine::gpu(context, device, Float::F64)).transpose()?;
        if_all_fit(context, wanted, notes)
    };
    on_device.into_iter().for_each(|on_device| *engine = on_device);
    memory::check(context, engine, false)
}

/// The engine that the settings name, or the CPU's if `auto` finds the named adapter too small.
pub(super) fn named(context: &Context<'_>, notes: &mut Vec<String>) -> Result<Engine> {
    let engine = Engine::named(context)?;
    if engine.kind == Kind::Gpu && context.settings.backend == Kind::Auto {
        return Ok(if_all_fit(context, Some(engine), notes).unwrap_or_else(|| Engine::cpu(context)));
    }
    Ok(engine)
}

/// A GPU's engine, if every rank has one whose device has room for its share.
fn if_all_fit(context: &Context<'_>, engine: Option<Engine>, notes: &mut Vec<String>) -> Option<Engine> {
    on_all_ranks(context, engine.map(|engine| memory::check_device(context, &engine).map(|()| engine)), notes)
}

/// A guess, unless the run has a fixed length.
fn remaining_rounds(context: &Context<'_>, state: &RunState<'_>) -> f64 {
    let allowed = f64::from(context.settings.last_round().saturating_sub(state.round));
    let adapts = context.properties().is_adaptive || context.properties().penalty == Penalty::Local;
    let slowdown = if adapts { 1.0 } else { SLOWDOWN_IF_FIXED };
    let expected = slowdown * MIXING_TIMES_TO_CONVERGE * state.controller.mixing_time();
    let has_fixed_length = context.settings.rounds.is_some() && !context.settings.is_in_comparison;
    if has_fixed_length { allowed } else { allowed.min(expected.round()) }
}
