//! Binds kernels to buffers by the names in their source.

use std::collections::HashMap;
use std::sync::PoisonError;

use wgpu::{Buffer, BufferBindingType};

use super::Device;
use super::buffers::{STORAGE, UNIFORM};
use super::compiled::CompiledKernel;
use super::config::KernelConfig;
use super::dispatch::{Dispatch, Work};
use super::kernels::Kernel;
use super::named::NamedBuffers;
use super::uniforms::{Settings, Task};
use crate::Result;
use crate::backend::Job;
use crate::problem::Loss;

/// Makes the dispatches of one job.
pub(super) struct Binder {
    pub device: Device,
    pub config: KernelConfig,
    pub loss: Loss,
    settings: Buffer,
    /// By the kernel and any generated text.
    compiled_kernels: HashMap<(Kernel, String), CompiledKernel>,
    scratch: HashMap<&'static str, Buffer>,
}

impl Binder {
    pub fn new(device: &Device, config: KernelConfig, job: &Job<'_>) -> Result<Self> {
        let settings = device.allocate(UNIFORM, size_of::<Settings>())?;
        let (compiled_kernels, scratch) = Default::default();
        let (device, loss) = (device.clone(), job.loss.clone());
        let binder = Self { device, config, loss, settings, compiled_kernels, scratch };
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
            Some(old) => (2 * old.size() as usize).min(self.config.limits.working_memory()).max(needed),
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
        buffers: &NamedBuffers,
    ) -> Result<Dispatch> {
        self.bind_generated((kernel, ""), items, task, buffers)
    }

    /// The same for a kernel whose file is completed by generated text.
    pub fn bind_generated(
        &mut self,
        (kernel, generated): (Kernel, &str),
        items: usize,
        task: Task,
        buffers: &NamedBuffers,
    ) -> Result<Dispatch> {
        let compiled = self.compile(kernel, generated)?;
        let task = self.device.upload(UNIFORM, &[Task { two: 2, ..task }])?;
        let buffers = buffers.clone().with("task", &task).with("settings", &self.settings);
        let (mut entries, mut storage, mut bytes) = (Vec::new(), Vec::new(), 0.0);
        for (binding, named) in compiled.bindings.iter().filter_map(|it| Some((it, buffers.get(&it.name)?))) {
            entries.push(wgpu::BindGroupEntry {
                binding: binding.number,
                resource: named.buffer.as_entire_binding(),
            });
            if let BufferBindingType::Storage { read_only } = binding.ty {
                storage.push((named.buffer.clone(), !read_only));
                bytes += named.moved_bytes(!read_only) as f64;
            }
        }
        let descriptor = wgpu::BindGroupDescriptor {
            label: Some(kernel.name()),
            layout: &compiled.layout,
            entries: &entries,
        };
        let (bindings, error) = self.device.scoped(|| self.device.raw.create_bind_group(&descriptor));
        if let Some(error) = error {
            return Err(self.device.failure(&error));
        }
        Ok(Dispatch {
            kernel,
            pipeline: compiled.pipeline,
            uses_immediates: compiled.uses_immediates,
            bindings,
            storage,
            groups: kernel.workgroups(&self.config, items).max(1),
            work: Work { bytes, cost: bytes * kernel.intensity(&self.config), rare_bytes: 0.0 },
            solve_step: Vec::new(),
            expected_solve_steps: Default::default(),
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
