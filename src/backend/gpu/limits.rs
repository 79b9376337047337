//! What the kernels can take on any device.

use crate::backend::Shape;
use crate::method::Workload;
use crate::method::druid::Update;
use crate::{Error, Result};

/// The most bytes in one binding, by wgpu's default limits.
pub(crate) const BINDING: usize = 128 << 20;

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
