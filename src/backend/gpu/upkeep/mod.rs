//! What the device does for a job between rounds, so that the host need not hear of any agent: sums
//! over rows, changes of basis, the agents' shifts, and matrices in place of rows.
//!
//! These kernels run a few times in a run, so they are bound as they are needed.

mod constants;
mod matrices;
pub(super) mod operands;
mod state;
mod sums;
mod vectors;

use wgpu::Buffer;

pub(super) use self::constants::Constants;
use self::operands::Operands;
use super::Device;
use super::binder::{Binder, Dispatch};
use super::buffers::{STORAGE, UNIFORM};
use super::config::{KernelConfig, WORKING_BYTES};
use super::kernels::{Kernel, UpkeepKernel};
use super::submitter::{Submitter, in_round};
use super::uniforms::Task;
use crate::Result;

/// Collects dispatches, which run in order when it is [flushed](Self::flush).
pub(super) struct Upkeep<'a> {
    binder: &'a mut Binder,
    submitter: &'a mut Submitter,
    pending: Vec<Dispatch>,
}

/// One dispatch of an [`UpkeepKernel`].
struct Launch<'a> {
    kernel: UpkeepKernel,
    threads: usize,
    /// The steps of each thread's loop. They only pace submits.
    steps: usize,
    operands: Operands,
    task: Task,
    buffers: &'a [(&'a str, &'a Buffer)],
}

impl<'a> Launch<'a> {
    fn new(
        kernel: UpkeepKernel,
        threads: usize,
        operands: Operands,
        buffers: &'a [(&'a str, &'a Buffer)],
    ) -> Self {
        Self { kernel, threads, steps: 1, operands, task: Task::default(), buffers }
    }
}

impl<'a> Upkeep<'a> {
    pub fn new(binder: &'a mut Binder, submitter: &'a mut Submitter) -> Self {
        Self { binder, submitter, pending: Vec::new() }
    }

    pub fn device(&self) -> Device {
        self.binder.device.clone()
    }

    pub fn config(&self) -> KernelConfig {
        self.binder.config
    }

    pub fn binding(&self) -> usize {
        self.binder.binding
    }

    fn launch(&mut self, launch: Launch<'_>) -> Result<()> {
        let Launch { kernel, threads, steps, operands, task, buffers } = launch;
        if threads > 0 {
            let operands = self.binder.device.upload(UNIFORM, &[operands])?;
            let (task, buffers) =
                (Task { count: threads as u32, ..task }, [buffers, &[("operands", &operands)]]);
            // A cache serves most of what a loop reads, so a step counts as one byte.
            let bytes = threads * (self.config().bytes(2) + steps);
            self.pending.push(self.binder.bind(
                Kernel::Upkeep(kernel),
                threads,
                task,
                &buffers.concat(),
                bytes,
            )?);
        }
        Ok(())
    }

    /// Runs what is pending, and waits for it.
    fn flush(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        self.submitter.run(in_round(&pending, 0))
    }

    /// Numbers that all threads of some dispatches read.
    fn table(&self, values: &[f64]) -> Result<Buffer> {
        self.binder.device.upload_reals(STORAGE, self.config().float, values)
    }

    /// How many items of this many numbers are worked on at a time.
    fn batch(&self, reals: usize) -> usize {
        (WORKING_BYTES.min(self.binding()) / self.config().bytes(reals).max(1)).max(1)
    }
}
