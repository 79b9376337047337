//! Measures the limits of a device: the twin of the cpu backend's `probe.rs`.

use std::time::Instant;

use super::binder::Binder;
use super::buffers::STORAGE;
use super::dispatch::Dispatch;
use super::kernels::{Kernel, PROBE_CHAINS, PROBE_READS, PROBE_TURNS};
use super::limits::AdapterLimits;
use super::named::NamedBuffers;
use super::submitter::Submitter;
use super::uniforms::Task;
use crate::Result;

/// Work is doubled until it takes this long, so that the cost of a submit hardly counts.
const LEAST_SECONDS: f64 = 0.03;
const MOST_DOUBLINGS: u32 = 14;
/// A limit is the best of this many tries, since everything else on the machine only lowers it.
const TRIES: usize = 3;
/// This many bindings are several times a card's largest cache. One is as much beside a processor's.
const BINDINGS_BEYOND_CACHES: usize = 4;
const BINDING: usize = AdapterLimits::LEAST.binding;

/// What a device can do at most.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Operations a second, in multiply-adds on registers, in the job's precision.
    pub flops: f64,
    /// Bytes a second read from the device's memory.
    pub bandwidth: f64,
}

pub(super) fn measure(binder: &mut Binder, submitter: &mut Submitter) -> Result<Limits> {
    Ok(Limits { flops: peak_flops(binder, submitter)?, bandwidth: bandwidth(binder, submitter)? })
}

fn peak_flops(binder: &mut Binder, submitter: &mut Submitter) -> Result<f64> {
    const FEWEST_THREADS: usize = 1 << 12;
    let output = binder.device.allocate(STORAGE, 0)?;
    best_rate(submitter, |scale| {
        let threads = FEWEST_THREADS * scale;
        let dispatch = binder.bind(
            Kernel::MultiplyAdd,
            threads,
            Task::default(),
            &NamedBuffers::of(&[("output", &output)]),
        )?;
        Ok((vec![dispatch], 2.0 * threads as f64 * (PROBE_TURNS * PROBE_CHAINS * PROBE_CHAINS) as f64))
    })
}

fn bandwidth(binder: &mut Binder, submitter: &mut Submitter) -> Result<f64> {
    let device = binder.device.clone();
    let count = if device.adapter().software { 1 } else { BINDINGS_BEYOND_CACHES };
    let inputs = (0..count).map(|_| device.allocate(STORAGE, BINDING)).collect::<Result<Vec<_>>>()?;
    let (output, threads) = (device.allocate(STORAGE, 0)?, BINDING / size_of::<[u32; 4]>() / PROBE_READS);
    let task = Task { count: threads as u32, ..Task::default() };
    best_rate(submitter, |sweeps| {
        let bind = |input| {
            binder.bind(
                Kernel::Bandwidth,
                threads,
                task,
                &NamedBuffers::of(&[("input", input), ("output", &output)]),
            )
        };
        let dispatches = inputs.iter().cycle().take(sweeps * count).map(bind).collect::<Result<_>>()?;
        Ok((dispatches, (sweeps * count) as f64 * BINDING as f64))
    })
}

/// The best rate of some work, which `at_scale` gives as dispatches and an amount.
fn best_rate(
    submitter: &mut Submitter,
    mut at_scale: impl FnMut(usize) -> Result<(Vec<Dispatch>, f64)>,
) -> Result<f64> {
    let mut seconds = |dispatches: &[Dispatch]| {
        let started = Instant::now();
        submitter.run_at_once(dispatches).map(|()| started.elapsed().as_secs_f64())
    };
    let (mut dispatches, mut amount) = at_scale(1)?;
    // Some drivers compile a kernel, and all clear a buffer, when it is first used.
    seconds(&dispatches)?;
    for doublings in 1..=MOST_DOUBLINGS {
        if seconds(&dispatches)? >= LEAST_SECONDS {
            break;
        }
        (dispatches, amount) = at_scale(1 << doublings)?;
    }
    (0..TRIES).try_fold(0.0, |best: f64, _| Ok(best.max(amount / seconds(&dispatches)?)))
}
