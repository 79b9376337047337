//! A kernel that a device has compiled.

#[derive(Clone)]
pub(super) struct CompiledKernel {
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
    /// The number and the name of each binding.
    pub bindings: Vec<(u32, String)>,
}
