//! The linear maps between working coordinates and those of the stored rows.
//!
//! Centred rows have an intercept's column, so the offsets' part of every margin can go into that coordinate.

use nalgebra::DVector;
use wgpu::Buffer;

use crate::Result;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::dispatch::Dispatch;
use crate::backend::gpu::kernels::{Kernel, SparseKernel};
use crate::backend::gpu::named::NamedBuffers;
use crate::backend::gpu::uniforms::{Map, SparseOperands, Task};
use crate::problem::Basis;

pub(super) struct DeviceMap {
    map: Map,
    table: Buffer,
}

/// The vectors of one agent after another, from number `start` on.
#[derive(Clone, Copy)]
pub(in crate::backend::gpu) struct Vectors<'a> {
    pub buffer: &'a Buffer,
    pub start: usize,
    pub stride: usize,
}

impl DeviceMap {
    /// That of points into the rows' coordinates, and its transpose, for rows with these `offsets`.
    pub fn pair(binder: &Binder, basis: &Basis, offsets: &[f64]) -> Result<[Self; 2]> {
        let absorbed = DVector::from_column_slice(offsets) / basis.constant;
        let upload = |map: Map, values: &[f64]| {
            Ok::<_, crate::Error>(Self {
                map,
                table: binder.device.upload_reals(STORAGE, binder.config.float, values)?,
            })
        };
        let Some(whitening) = &basis.whitening else {
            let maps = if offsets.is_empty() { [Map::Copy; 2] } else { [Map::Centre, Map::CentreTransposed] };
            let there = upload(maps[0], absorbed.as_slice())?;
            return Ok([Self { map: maps[0], table: there.table.clone() }, Self { map: maps[1], ..there }]);
        };
        let mut matrix = whitening.backward.clone();
        if !offsets.is_empty() {
            let last = matrix.row(basis.dim() - 1) - absorbed.transpose() * &matrix;
            matrix.set_row(basis.dim() - 1, &last);
        }
        Ok([upload(Map::Matrix, matrix.as_slice())?, upload(Map::Matrix, matrix.transpose().as_slice())?])
    }

    pub fn is_identity(&self) -> bool {
        self.map == Map::Copy
    }

    /// `task` is that of a kernel over all the shard's agents. The output starts at 0.
    pub fn bind(
        &self,
        binder: &mut Binder,
        task: Task,
        input: Vectors<'_>,
        (output, stride): (&Buffer, usize),
    ) -> Result<Dispatch> {
        let operands = SparseOperands {
            choice: self.map as u32,
            input_start: input.start as u32,
            input_stride: input.stride as u32,
            output_stride: stride as u32,
            ..SparseOperands::default()
        };
        let operands = binder.device.upload(UNIFORM, &[operands])?;
        let (agents, d) = (task.count as usize, binder.config.dim);
        let vectors = binder.config.bytes(agents * d);
        let buffers =
            [("input", input.buffer), ("output", output), ("table", &self.table), ("operands", &operands)];
        let buffers = NamedBuffers::of(&buffers).moving("input", vectors).moving("output", vectors);
        let mut dispatch = binder.bind(Kernel::Sparse(SparseKernel::Map), agents, task, &buffers)?;
        if self.map == Map::Matrix {
            // A cache serves the matrix, so a product counts as one byte.
            dispatch.work.cost += (agents * d * d) as f64;
        }
        Ok(dispatch)
    }
}
