//! The gpu backend: WGSL kernels through wgpu.
