//! Compiles a kernel, with the bindings that its source declares.

use wgpu::BufferBindingType;

use super::compiled::{Binding, CompiledKernel};
use super::device::{Device, one_line};
use super::kernels::Kernel;
use super::uniforms::{Launch, Window};
use crate::{CustomLoss, Error, Result};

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
            // SAFETY: all of the text is from `shaders/` or from `program/generate.rs`, which no text of a
            // user's passes through. There, indices and loop counts come from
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
        let uses_immediates = source.lines().any(|line| line.starts_with("var<immediate>"));
        let (compiled, error) = device.scoped(|| {
            let layout =
                raw.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
            let pipeline = raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                    label,
                    bind_group_layouts: &[Some(&layout), Some(&launch_layout(raw))],
                    immediate_size: if uses_immediates { size_of::<Launch>() as u32 } else { 0 },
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
            let bindings = declared
                .iter()
                .map(|&(number, name, ty)| Binding { number, name: name.to_owned(), ty })
                .collect();
            Self { pipeline, layout, bindings, uses_immediates }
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
    let min_binding_size = wgpu::BufferSize::new(size_of::<Window>() as u64).filter(|_| has_dynamic_offset);
    let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size };
    wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
}

/// The second bind group of every kernel: the status that a launch reports to, and its window.
pub(super) fn launch_layout(raw: &wgpu::Device) -> wgpu::BindGroupLayout {
    let status = layout_entry(0, BufferBindingType::Storage { read_only: false }, false);
    let entries = [status, layout_entry(1, BufferBindingType::Uniform, true)];
    raw.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}
