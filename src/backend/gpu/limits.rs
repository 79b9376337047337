//! What an adapter can take, and what the kernels can take on any.

use crate::backend::Shape;
use crate::method::Workload;
use crate::method::druid::Update;
use crate::{Error, Result};

/// The storage buffers of a kernel that runs a whole round of DRUID, and of one that also has tableaux in device memory.
/// No other kernel has as many.
pub(super) const BUFFERS_OF_A_ROUND: usize = 10;
pub(super) const BUFFERS_WITH_TABLEAUX: usize = BUFFERS_OF_A_ROUND + 1;

/// The limits that a job is laid out for. The cross-check lowers them, so that small jobs take the paths of large ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AdapterLimits {
    /// The most bytes in a binding, in a workgroup's memory, and in a launch's immediates.
    pub binding: usize,
    pub workgroup_memory: usize,
    pub immediates: usize,
    /// The most storage buffers that a kernel binds.
    pub storage_buffers: usize,
    /// The fewest threads in a subgroup, if subgroup operations may be used.
    pub subgroup_size: Option<usize>,
    /// The most workgroups in one dimension of a launch, and in all of it.
    pub grid_side: usize,
    pub launch_groups: usize,
}

impl AdapterLimits {
    /// Those that every adapter has.
    pub const LEAST: Self = Self {
        binding: 128 << 20,
        workgroup_memory: 16 << 10,
        immediates: 0,
        storage_buffers: 8,
        subgroup_size: None,
        grid_side: 65_535,
        launch_groups: usize::MAX,
    };

    /// Those of a large card. Indices are 32 bits wide with one spare, so no binding is larger.
    pub const MOST: Self = Self {
        binding: (2 << 30) - 16,
        workgroup_memory: 64 << 10,
        immediates: 256,
        storage_buffers: BUFFERS_WITH_TABLEAUX,
        subgroup_size: Some(32),
        ..Self::LEAST
    };

    pub(super) fn of(limits: &wgpu::Limits) -> Self {
        let binding = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        Self {
            binding: binding.min(Self::MOST.binding as u64) as usize / 16 * 16,
            workgroup_memory: Self::MOST
                .workgroup_memory
                .min(limits.max_compute_workgroup_storage_size as usize),
            immediates: Self::MOST.immediates.min(limits.max_immediate_size as usize),
            storage_buffers: Self::MOST
                .storage_buffers
                .min(limits.max_storage_buffers_per_shader_stage as usize),
            ..Self::LEAST
        }
    }

    /// What to ask wgpu for.
    pub(super) fn to_request(self) -> wgpu::Limits {
        wgpu::Limits {
            max_buffer_size: self.binding as u64,
            max_storage_buffer_binding_size: self.binding as u64,
            max_compute_workgroup_storage_size: self.workgroup_memory as u32,
            max_immediate_size: self.immediates as u32,
            max_storage_buffers_per_shader_stage: self.storage_buffers as u32,
            ..wgpu::Limits::default()
        }
    }

    /// Less than any adapter has: bindings of this many bytes, and grids and launches to match. A round may still be one
    /// kernel.
    pub fn lowered(binding: usize) -> Self {
        let grid_side = binding.div_ceil(1024);
        Self {
            binding,
            grid_side,
            launch_groups: 2 * grid_side + 1,
            storage_buffers: BUFFERS_WITH_TABLEAUX,
            ..Self::LEAST
        }
    }

    /// The largest buffer that can be bound, even if [`binding`](Self::binding) has been lowered.
    pub(super) fn true_binding(self) -> usize {
        self.binding.max(Self::LEAST.binding)
    }

    /// The most bytes in a buffer of working memory. More would take a card's memory and fill it no better.
    pub(super) fn working_memory(self) -> usize {
        self.binding.min(256 << 20)
    }
}

/// The most coefficients of a kernel that holds whole vectors. Two vectors of f64 then fill a workgroup's 16 KiB.
pub(super) const MAX_DIM: usize = 1000;

/// Refuses a job that the kernels cannot run, whatever the memory.
pub(crate) fn supports(shape: &Shape) -> Result<()> {
    let remedy = match shape.sparse {
        _ if shape.workload.is_local() => "",
        Some(sparse) if sparse.is_whitened => "`penalty=diagonal`, or ",
        _ if shape.workload == Workload::Druid(Update::Bfgs) => "`method=lbfgs`, or ",
        Some(_) => return Ok(()),
        None => "`storage=sparse` without the curvature penalty, or ",
    };
    require_whole_vectors(shape.dim, remedy)
}

pub(super) fn require_whole_vectors(dim: usize, remedy: &str) -> Result<()> {
    if dim > MAX_DIM {
        return Err(Error::TooLarge(format!(
            "the gpu backend takes up to {MAX_DIM} coefficients with dense rows or d × d matrices, but this job \
             has {dim}; use {remedy}the cpu backend"
        )));
    }
    Ok(())
}
