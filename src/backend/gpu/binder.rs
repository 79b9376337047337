//! Binds kernels to buffers by the names in their source.

use std::collections::HashMap;
use std::sync::PoisonError;

use wgpu::Buffer;

use super::Device;
use super::buffers::{STORAGE, UNIFORM};
use super::compiled::CompiledKernel;
use super::config::KernelConfig;
use super::kernels::Kernel;
use super::uniforms::{Settings, Task};
use crate::Result;
use crate::backend::Job;
use crate::problem::Loss;

/// The most workgroups in one dimension of a dispatch.
const GRID_SIDE: usize = 65_535;

/// Launching a kernel takes about as long as moving this many bytes.
const LAUNCH_BYTES: f64 = 1e6;

/// A kernel bound to its buffers, ready to run in any round.
pub(super) struct Dispatch {
    pub kernel: Kernel,
    pub pipeline: wgpu::ComputePipeline,
    pub bindings: wgpu::BindGroup,
    pub grid: [u32; 2],
    /// The bytes that it moves in a synchronous round, if caches serve a workgroup's repeats.
    pub bytes: usize,
    /// In proportion to its likely time.
    pub cost: f64,
    /// If it starts solves: the dispatches of one step, which are to be repeated until all are finished.
    pub solve_step: Vec<Dispatch>,
}

/// Makes the dispatches of one job.
pub(super) struct Binder {
    pub device: Device,
    pub config: KernelConfig,
    /// The most bytes in a binding.
    pub binding: usize,
    pub loss: Loss,
    settings: Buffer,
    status: Buffer,
    /// By the kernel and any generated text.
    compiled_kernels: HashMap<(Kernel, String), CompiledKernel>,
    scratch: HashMap<&'static str, Buffer>,
}

impl Binder {
    pub fn new(
        device: &Device,
        config: KernelConfig,
        binding: usize,
        job: &Job<'_>,
        status: &Buffer,
    ) -> Result<Self> {
        let settings = device.allocate(UNIFORM, size_of::<Settings>())?;
        let (compiled_kernels, scratch) = Default::default();
        let (device, loss, status) = (device.clone(), job.loss.clone(), status.clone());
        let binder = Self { device, config, binding, loss, settings, status, compiled_kernels, scratch };
        binder.write_settings(job).map(|()| binder)
    }

    /// Gives all dispatches, made or to be made, the job's parameters.
    pub fn write_settings(&self, job: &Job<'_>) -> Result<()> {
        self.device.write_reals(&self.settings, self.config.float, bytemuck::cast_slice(&[Settings::of(job)]))
    }

    /// Working memory that the shards use one after another.
    pub fn scratch(&mut self, name: &'static str, reals: usize) -> Result<Buffer> {
        let needed = self.config.bytes(reals);
        let bytes = match self.scratch.get(name) {
            Some(buffer) if buffer.size() >= needed as u64 => return Ok(buffer.clone()),
            // Earlier dispatches keep the old one alive, so it must not be outgrown often.
            Some(_) => (2 * needed).min(self.binding).max(needed),
            None => needed,
        };
        let buffer = self.device.allocate(STORAGE, bytes)?;
        self.scratch.insert(name, buffer.clone());
        Ok(buffer)
    }

    /// A dispatch over `items`, as [`Kernel::workgroups`] counts them. `buffers` may hold more
    /// than this variant of the kernel declares.
    pub fn bind(
        &mut self,
        kernel: Kernel,
        items: usize,
        task: Task,
        buffers: &[(&str, &Buffer)],
        bytes: usize,
    ) -> Result<Dispatch> {
        self.bind_generated((kernel, ""), items, task, buffers, bytes)
    }

    /// The same for a kernel whose file is completed by generated text.
    pub fn bind_generated(
        &mut self,
        (kernel, generated): (Kernel, &str),
        items: usize,
        task: Task,
        buffers: &[(&str, &Buffer)],
        bytes: usize,
    ) -> Result<Dispatch> {
        let compiled = self.compile(kernel, generated)?;
        let task = self.device.upload(UNIFORM, &[Task { two: 2, ..task }])?;
        let common = [("task", &task), ("settings", &self.settings), ("status", &self.status)];
        let entry = |(binding, name): &(u32, String)| {
            let (_, buffer) = common.iter().chain(buffers).find(|(given, _)| given == name)?;
            Some(wgpu::BindGroupEntry { binding: *binding, resource: buffer.as_entire_binding() })
        };
        let entries: Vec<_> = compiled.bindings.iter().filter_map(entry).collect();
        let descriptor = wgpu::BindGroupDescriptor {
            label: Some(kernel.name()),
            layout: &compiled.layout,
            entries: &entries,
        };
        let (bindings, error) = self.device.scoped(|| self.device.raw.create_bind_group(&descriptor));
        if let Some(error) = error {
            return Err(self.device.failure(&error));
        }
        let groups = kernel.workgroups(&self.config, items).max(1);
        // A pretended small binding narrows the grid too, so that small jobs test both its dimensions.
        let rows = groups.div_ceil(GRID_SIDE.min(self.binding.div_ceil(1024)));
        let grid = [groups.div_ceil(rows) as u32, rows as u32];
        let cost = bytes as f64 * kernel.intensity(&self.config) + LAUNCH_BYTES;
        Ok(Dispatch {
            kernel,
            pipeline: compiled.pipeline,
            bindings,
            grid,
            bytes,
            cost,
            solve_step: Vec::new(),
        })
    }

    fn compile(&mut self, kernel: Kernel, generated: &str) -> Result<CompiledKernel> {
        let key = (kernel, generated.to_owned());
        if let Some(compiled) = self.compiled_kernels.get(&key) {
            return Ok(compiled.clone());
        }
        let source = kernel.source(&self.config, &self.loss, self.device.dialect())? + generated;
        let cache = || self.device.compiled_kernels.lock().unwrap_or_else(PoisonError::into_inner);
        let known = cache().get(&source).cloned();
        let compiled = match known {
            Some(compiled) => compiled,
            None => CompiledKernel::compile(
                &self.device,
                kernel,
                &source,
                kernel.custom_loss(&self.config, &self.loss),
            )?,
        };
        cache().insert(source, compiled.clone());
        self.compiled_kernels.insert(key, compiled.clone());
        Ok(compiled)
    }
}
