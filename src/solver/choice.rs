//! `--backend auto`: the cpu backend and a GPU are timed on a few of the job's agents.
//!
//! Every function here is collective, and all ranks come to the same choice.

use super::context::Context;
use super::engine::{Engine, obstacle};
use super::memory;
use super::run_state::RunState;
use super::settings::{Backend as Kind, Precision};
use crate::Result;
use crate::backend::excerpt::{rough_seconds, seconds};
use crate::backend::gpu::{self, Device};
use crate::float::Float;
use crate::method::Penalty;

/// No processor needs long for this many multiply-adds, so a run of fewer is not even timed.
const SMALL_WORK: f64 = 1e8;
/// About the least time to open a GPU and compile its kernels. A run that is over sooner on the CPU
/// does not look for one.
const GPU_START_SECONDS: f64 = 0.5;
/// The rounds that a run is expected to take, in units of its mixing time.
const MIXING_TIMES_TO_CONVERGE: f64 = 20.0;
/// How much longer than that a method with fixed parameters takes.
const SLOWDOWN_IF_FIXED: f64 = 8.0;

/// The engine of a GPU that would finish the run sooner than the CPU, if `open` finds one.
pub(super) fn faster_gpu(
    context: &Context<'_>,
    state: &RunState<'_>,
    float: Float,
    open: impl FnOnce() -> Option<Result<Device>>,
    notes: &mut Vec<String>,
) -> Option<Engine> {
    let (cluster, rounds) = (context.cluster(), remaining_rounds(context, state));
    if obstacle(context).is_some() || rounds * cluster.max(context.shape().work_of_round()) < SMALL_WORK {
        return None;
    }
    let job = context.job(state.controller.as_ref(), None);
    let mut cpu = Engine::cpu(context);
    if cluster.max(rough_seconds(&mut cpu.backend, &job, rounds).unwrap_or(0.0)) < GPU_START_SECONDS {
        return None;
    }
    let timed = open().map(|device| {
        let mut engine = Engine::gpu(context, device?, float)?;
        memory::check(context, &engine, false)?;
        // The first job pays for compiling the kernels.
        rough_seconds(&mut engine.backend, &job, rounds)?;
        let seconds = seconds(&mut engine.backend, &job, rounds)?;
        Ok::<_, crate::Error>((engine, seconds))
    });
    let on_gpu = cluster.max(timed.iter().flatten().next().map_or(f64::INFINITY, |(_, seconds)| *seconds));
    let (engine, _) = timed?.inspect_err(|error| notes.push(format!("the GPU is not used: {error}"))).ok()?;
    if on_gpu.is_infinite() {
        notes.push("the GPU is not used, since another rank cannot use one".into());
        return None;
    }
    let on_cpu = cluster.max(seconds(&mut cpu.backend, &job, rounds).unwrap_or(0.0));
    let chosen = if on_gpu < on_cpu { Kind::Gpu } else { Kind::Cpu };
    notes.push(format!(
        "auto chose the {chosen} backend at round {}: by a short trial, {rounds:.0} rounds would take \
         {on_cpu:.2} s on cpu in {} and {on_gpu:.2} s on gpu in {}",
        state.round,
        cpu.precision(),
        engine.precision(),
    ));
    (chosen == Kind::Gpu).then_some(engine)
}

/// The engine that a run starts on if neither a backend nor an adapter is named, unless it is the CPU.
pub(super) fn at_start(
    context: &Context<'_>,
    state: &RunState<'_>,
    notes: &mut Vec<String>,
) -> Option<Engine> {
    let float = match context.settings.precision {
        Precision::F64 => Float::F64,
        Precision::Auto if state.promoted_at.is_some() => Float::F64,
        _ => Float::F32,
    };
    let open = || {
        let opened = Device::open(None, false, context.cluster().rank_on_host());
        // To have no GPU is worth no note.
        (opened.is_ok() || gpu::adapters().iter().any(|adapter| !adapter.software)).then_some(opened)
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
        faster_gpu(context, state, Float::F64, || device.map(Ok), notes)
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
    let refusal = engine.as_ref().and_then(|engine| memory::check_device(context, engine).err());
    notes.extend(refusal.iter().map(|refusal| format!("the GPU is not used: {refusal}")));
    let any_cannot = context.cluster().any(engine.is_none() || refusal.is_some());
    engine.filter(|_| !any_cannot)
}

/// A guess, unless the run has a fixed length.
fn remaining_rounds(context: &Context<'_>, state: &RunState<'_>) -> f64 {
    let allowed = f64::from(context.settings.last_round().saturating_sub(state.round));
    let adapts = context.properties().is_adaptive || context.properties().penalty == Penalty::Local;
    let slowdown = if adapts { 1.0 } else { SLOWDOWN_IF_FIXED };
    let expected = slowdown * MIXING_TIMES_TO_CONVERGE * state.controller.mixing_time();
    let has_fixed_length = context.settings.rounds.is_some() && !context.settings.is_stopped_by_observer;
    if has_fixed_length { allowed } else { allowed.min(expected.round()) }
}
