//! Compiles kernels, and binds them to buffers by the names in their source.

use std::collections::HashMap;
use std::sync::PoisonError;

use wgpu::{Buffer, BufferBindingType};

use super::Device;
use super::buffers::{STORAGE, UNIFORM};
use super::config::KernelConfig;
use super::device::one_line;
use super::kernels::Kernel;
use super::uniforms::{Settings, Task, Tick};
use crate::backend::Job;
use crate::problem::Loss;
use crate::{CustomLoss, Error, Result};

/// The most workgroups in one dimension of a dispatch.
const GRID_SIDE: usize = 65_535;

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
}

/// A compiled kernel.
#[derive(Clone)]
pub(super) struct CompiledKernel {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    /// The number and the name of each binding.
    bindings: Vec<(u32, String)>,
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
    compiled_kernels: HashMap<Kernel, CompiledKernel>,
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
        let compiled = self.compile(kernel)?;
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
        // Launching a kernel takes about as long as moving a megabyte.
        let cost = bytes as f64 * kernel.intensity(&self.config) + 1e6;
        Ok(Dispatch { kernel, pipeline: compiled.pipeline, bindings, grid, bytes, cost })
    }

    fn compile(&mut self, kernel: Kernel) -> Result<CompiledKernel> {
        if let Some(compiled) = self.compiled_kernels.get(&kernel) {
            return Ok(compiled.clone());
        }
        let source = kernel.source(&self.config, &self.loss, self.device.dialect())?;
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
        self.compiled_kernels.insert(kernel, compiled.clone());
        Ok(compiled)
    }
}

impl CompiledKernel {
    /// `source` comes from [`Kernel::source`], and `custom` is the loss whose text is part of it.
    pub fn compile(
        device: &Device,
        kernel: Kernel,
        source: &str,
        custom: Option<&dyn CustomLoss>,
    ) -> Result<Self> {
        let (raw, label) = (&device.raw, Some(kernel.name()));
        if source.lines().any(|line| line == "@coherent")
            && !raw.features().contains(wgpu::Features::MEMORY_DECORATION_COHERENT)
        {
            return Err(
                device.failure(&"this job needs coherent buffers, which it lacks; use the cpu backend")
            );
        }
        let descriptor =
            wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
        let (module, error) = device.scoped(|| match custom {
            Some(_) => raw.create_shader_module(descriptor),
            // Run-time checks take registers and instructions in every inner loop.
            // SAFETY: all of the text is from `shaders/`. There, indices and loop counts come from
            // constants and from lists that this backend has packed, or are clamped where they
            // depend on a job's numbers, and every divisor is a positive size.
            #[expect(unsafe_code)]
            None => unsafe {
                raw.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked())
            },
        });
        if let Some(error) = error {
            device.healthy()?;
            let messages = pollster::block_on(module.get_compilation_info()).messages;
            let cause = messages.first().map_or_else(|| one_line(&error), |first| one_line(&first.message));
            return Err(match custom {
                Some(loss) => Error::invalid(format!(
                    "the WGSL of the loss {:?} does not compile: {cause}",
                    loss.name()
                )),
                None => device.failure(&cause),
            });
        }

        let declared: Vec<_> = source.lines().filter_map(declaration).collect();
        let entries: Vec<_> =
            declared.iter().map(|&(binding, _, ty)| layout_entry(binding, ty, false)).collect();
        let (compiled, error) = device.scoped(|| {
            let layout =
                raw.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
            let pipeline = raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                    label,
                    bind_group_layouts: &[Some(&layout), Some(&tick_layout(raw))],
                    immediate_size: 0,
                })),
                module: &module,
                entry_point: Some("main"),
                // Kernels write workgroup memory before they read it, and zeroing it is slow.
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &[],
                    zero_initialize_workgroup_memory: false,
                },
                cache: None,
            });
            let bindings = declared.iter().map(|&(binding, name, _)| (binding, name.to_owned())).collect();
            Self { pipeline, layout, bindings }
        });
        error.map_or(Ok(compiled), |error| Err(device.failure(&error)))
    }
}

/// Reads a line such as `@group(0) @binding(4) var<storage, read> name: …`.
fn declaration(line: &str) -> Option<(u32, &str, BufferBindingType)> {
    let (binding, rest) = line.strip_prefix("@group(0) @binding(")?.split_once(") var<")?;
    let (space, rest) = rest.split_once("> ")?;
    let ty = match space {
        "uniform" => BufferBindingType::Uniform,
        _ => BufferBindingType::Storage { read_only: !space.ends_with("read_write") },
    };
    Some((binding.parse().ok()?, rest.split_once(':')?.0, ty))
}

fn layout_entry(binding: u32, ty: BufferBindingType, has_dynamic_offset: bool) -> wgpu::BindGroupLayoutEntry {
    let min_binding_size = wgpu::BufferSize::new(size_of::<Tick>() as u64).filter(|_| has_dynamic_offset);
    let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size };
    wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
}

/// The second bind group of every kernel: a window on the ticks of a submit's rounds.
pub(super) fn tick_layout(raw: &wgpu::Device) -> wgpu::BindGroupLayout {
    let entries = [layout_entry(0, BufferBindingType::Uniform, true)];
    raw.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}
