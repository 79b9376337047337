//! A kernel that a device has compiled.

#[derive(Clone)]
pub(super) struct CompiledKernel {
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
    pub bindings: Vec<Binding>,
    pub uses_immediates: bool,
}

/// A buffer that its source declares.
#[derive(Clone)]
pub(super) struct Binding {
    pub number: u32,
    pub name: String,
    pub ty: wgpu::BufferBindingType,
}
