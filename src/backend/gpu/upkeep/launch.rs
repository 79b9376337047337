//! Binds and runs the upkeep kernels.

use wgpu::Buffer;

use super::operands::Operands;
use crate::Result;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::config::{KernelConfig, WORKING_BYTES};
use crate::backend::gpu::declaration::{Declaration, Kind, Per};
use crate::backend::gpu::dispatch::{Dispatch, Work, in_round};
use crate::backend::gpu::kernels::{Kernel, UpkeepKernel};
use crate::backend::gpu::named::NamedBuffers;
use crate::backend::gpu::submitter::Submitter;
use crate::backend::gpu::uniforms::Task;
use crate::linalg::triangle;

/// Its working memory, but for the rows' terms.
pub(in crate::backend::gpu) fn declare(config: &KernelConfig) -> [Declaration; 2] {
    let matrix = config.bytes(triangle(config.dim + 1));
    ["matrices", "slots"]
        .map(|name| Declaration::new(name, Kind::Batched(WORKING_BYTES)).per(Per::Agent, matrix))
}

/// Collects dispatches, which run in order when it is [flushed](Self::flush).
pub(in crate::backend::gpu) struct Upkeep<'a> {
    pub binder: &'a mut Binder,
    pub(super) submitter: &'a mut Submitter,
    pending: Vec<Dispatch>,
}

/// One dispatch of an [`UpkeepKernel`].
pub(super) struct Call<'a> {
    pub kernel: UpkeepKernel,
    pub threads: usize,
    /// The steps of each thread's loop. They only pace submits.
    pub steps: usize,
    pub operands: Operands,
    pub task: Task,
    pub buffers: &'a [(&'static str, &'a Buffer)],
}

impl<'a> Call<'a> {
    pub(super) fn new(
        kernel: UpkeepKernel,
        threads: usize,
        operands: Operands,
        buffers: &'a [(&'static str, &'a Buffer)],
    ) -> Self {
        Self { kernel, threads, steps: 1, operands, task: Task::default(), buffers }
    }
}

impl<'a> Upkeep<'a> {
    pub fn new(binder: &'a mut Binder, submitter: &'a mut Submitter) -> Self {
        Self { binder, submitter, pending: Vec::new() }
    }

    pub fn config(&self) -> KernelConfig {
        self.binder.config
    }

    pub(super) fn launch(&mut self, call: Call<'_>) -> Result<()> {
        let Call { kernel, threads, steps, operands, task, buffers } = call;
        if threads > 0 {
            let operands = self.binder.device.upload(UNIFORM, &[operands])?;
            let (task, buffers) = (
                Task { count: threads as u32, ..task },
                NamedBuffers::of(buffers).with("operands", &operands),
            );
            // It works on a part of its buffers. A cache serves most of what a loop reads, so a step is worth one byte.
            let bytes = (threads * self.config().bytes(1)) as f64;
            let work = Work { bytes, cost: 2.0 * bytes + (threads * steps) as f64, rare_bytes: 0.0 };
            self.pending.push(Dispatch {
                work,
                ..self.binder.bind(Kernel::Upkeep(kernel), threads, task, &buffers)?
            });
        }
        Ok(())
    }

    /// Submits what is pending.
    pub(super) fn flush(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        self.submitter.start(in_round(&pending, 0))
    }

    /// Runs what is pending, and returns the first so many numbers of a buffer.
    pub(super) fn read(&mut self, buffer: &Buffer, len: usize) -> Result<Vec<f64>> {
        let (config, pending, mut values) = (self.config(), std::mem::take(&mut self.pending), Vec::new());
        self.submitter.read(
            in_round(&pending, 0),
            &[(buffer, 0..config.bytes(len))],
            config.float,
            &mut values,
        )?;
        Ok(values)
    }

    /// Numbers that all threads of some dispatches read.
    pub(super) fn table(&self, values: &[f64]) -> Result<Buffer> {
        self.binder.device.upload_reals(STORAGE, self.config().float, values)
    }

    /// How many items of this many numbers are worked on at a time.
    pub(super) fn batch(&self, reals: usize) -> usize {
        (WORKING_BYTES.min(self.config().limits.binding) / self.config().bytes(reals).max(1)).max(1)
    }
}
