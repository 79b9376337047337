//! A sparse matrix on the device.

use wgpu::Buffer;

use crate::Result;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::dispatch::Dispatch;
use crate::backend::gpu::kernels::{Kernel, SparseKernel};
use crate::backend::gpu::named::NamedBuffers;
use crate::backend::gpu::pack;
use crate::backend::gpu::uniforms::{SparseOperands, Task};
use crate::problem::Csr;

/// `pack/sparse.rs` explains levels and blocks.
pub(super) struct DeviceMatrix {
    /// Each with the buffer for its partial sums.
    levels: Vec<(Vec<Block>, Buffer)>,
}

struct Block {
    pieces: Buffer,
    columns: Buffer,
    values: Buffer,
    count: usize,
}

impl DeviceMatrix {
    pub fn upload(binder: &Binder, matrix: &Csr) -> Result<Self> {
        let Binder { device, config, .. } = binder;
        let upload = |block: pack::sparse::Block| {
            Ok(Block {
                pieces: device.upload(STORAGE, &block.pieces)?,
                columns: device.upload(STORAGE, &block.columns)?,
                values: device.upload_reals(STORAGE, config.float, &block.values)?,
                count: block.pieces.len(),
            })
        };
        let levels = pack::sparse::levels(matrix, config.limits.binding).into_iter().map(|level| {
            let blocks = level.blocks.into_iter().map(upload).collect::<Result<_>>()?;
            Ok((blocks, device.allocate(STORAGE, config.bytes(level.partials))?))
        });
        Ok(Self { levels: levels.collect::<Result<_>>()? })
    }

    /// The dispatches that write its product with `input` to `output`, times any `factors`.
    pub fn bind<'a>(
        &'a self,
        binder: &mut Binder,
        [mut input, output]: [&'a Buffer; 2],
        factors: Option<&Buffer>,
    ) -> Result<Vec<Dispatch>> {
        let operands = SparseOperands { choice: factors.is_some().into(), ..SparseOperands::default() };
        let (operands, mut dispatches) = (binder.device.upload(UNIFORM, &[operands])?, Vec::new());
        for (blocks, partials) in &self.levels {
            for Block { pieces, columns, values, count } in blocks {
                let buffers = [
                    ("pieces", pieces),
                    ("columns", columns),
                    ("values", values),
                    ("input", input),
                    ("factors", factors.unwrap_or(values)),
                    ("output", output),
                    ("partials", partials),
                    ("operands", &operands),
                ];
                // Each entry reads a number of the input, and each piece leaves one.
                let results = binder.config.bytes(*count);
                let buffers = NamedBuffers::of(&buffers)
                    .moving("input", values.size() as usize)
                    .moving("factors", factors.map_or(0, |_| results))
                    .moving("output", results)
                    .moving("partials", 0);
                let task = Task { count: *count as u32, ..Task::default() };
                dispatches.push(binder.bind(
                    Kernel::Sparse(SparseKernel::Product),
                    *count,
                    task,
                    &buffers,
                )?);
            }
            input = partials;
        }
        Ok(dispatches)
    }
}
