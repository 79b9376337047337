//! Binds and runs the upkeep kernels.

use wgpu::Buffer;

use super::operands::Operands;
use crate::Result;
use crate::backend::gpu::Device;
use crate::backend::gpu::binder::{Binder, Dispatch};
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::config::{KernelConfig, WORKING_BYTES};
use crate::backend::gpu::kernels::{Kernel, UpkeepKernel};
use crate::backend::gpu::submitter::{Submitter, in_round};
use crate::backend::gpu::uniforms::Task;

/// Collects dispatches, which run in order when it is [flushed](Self::flush).
pub(in crate::backend::gpu) struct Upkeep<'a> {
    pub(super) binder: &'a mut Binder,
    pub(super) submitter: &'a mut Submitter,
    pending: Vec<Dispatch>,
}

/// One dispatch of an [`UpkeepKernel`].
pub(super) struct Launch<'a> {
    pub kernel: UpkeepKernel,
    pub threads: usize,
    /// The steps of each thread's loop. They only pace submits.
    pub steps: usize,
    pub operands: Operands,
    pub task: Task,
    pub buffers: &'a [(&'a str, &'a Buffer)],
}

impl<'a> Launch<'a> {
    pub(super) fn new(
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

    pub(super) fn launch(&mut self, launch: Launch<'_>) -> Result<()> {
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
    pub(super) fn flush(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        self.submitter.run(in_round(&pending, 0))
    }

    /// Numbers that all threads of some dispatches read.
    pub(super) fn table(&self, values: &[f64]) -> Result<Buffer> {
        self.binder.device.upload_reals(STORAGE, self.config().float, values)
    }

    /// How many items of this many numbers are worked on at a time.
    pub(super) fn batch(&self, reals: usize) -> usize {
        (WORKING_BYTES.min(self.binding()) / self.config().bytes(reals).max(1)).max(1)
    }
}
