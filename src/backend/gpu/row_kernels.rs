//! The kernels that go over a shard's rows in the split layout.

use wgpu::Buffer;

use super::binder::{Binder, Dispatch};
use super::buffers::STORAGE;
use super::kernels::Kernel;
use super::objectives::Objectives;
use super::pack::chunks::ChunkedBlock;
use super::traffic;
use super::uniforms::Task;
use crate::Result;
use crate::linalg::triangle;

/// The side of a thread's tile in `hessian.wgsl`.
const TILE: usize = 4;

pub(super) struct RowKernels {
    /// Each block, with its rows, its chunks and its surpluses on the device.
    blocks: Vec<(ChunkedBlock, [Buffer; 3])>,
}

impl RowKernels {
    pub fn new(binder: &Binder, objectives: &Objectives, chunked: Vec<ChunkedBlock>) -> Result<Self> {
        let uploaded = objectives.parcels.iter().flat_map(|parcel| &parcel.blocks);
        let blocks = chunked.into_iter().zip(uploaded).map(|(block, rows)| {
            let chunks = binder.device.upload(STORAGE, &block.chunks)?;
            let surpluses = binder.device.upload(STORAGE, &block.surpluses)?;
            Ok((block, [rows.working.clone(), chunks, surpluses]))
        });
        Ok(Self { blocks: blocks.collect::<Result<_>>()? })
    }

    /// The slots of the buffer `work`, in which the kernels leave their sums.
    pub fn slots(&self) -> usize {
        self.blocks.iter().map(|(block, _)| block.slots).max().unwrap_or(0)
    }

    /// `shard` is the task of a kernel over all its agents, and `buffers` has `iterates`, `work` and any `tags`.
    pub fn bind(
        &self,
        binder: &mut Binder,
        shard: Task,
        buffers: &[(&str, &Buffer)],
        with_hessian: bool,
    ) -> Result<Vec<Dispatch>> {
        let (config, mut dispatches) = (binder.config, Vec::new());
        for (block, [data, chunks, surpluses]) in &self.blocks {
            let (rows, count) = (block.rows.len(), block.chunks.len());
            let weights = binder.scratch("weights", if config.factors() { rows } else { 0 })?;
            let own = [("data", data), ("chunks", chunks), ("surpluses", surpluses), ("weights", &weights)];
            let summed = if with_hessian { config.slot() } else { config.dim };
            let mut add = |kernel: Kernel, items: usize, bytes: usize| {
                let task = Task { count: items as u32, width: summed as u32, ..shard };
                binder
                    .bind(kernel, items, task, &[&own, buffers].concat(), bytes)
                    .map(|bound| dispatches.push(bound))
            };
            add(Kernel::Gradient, count, traffic::gradient(&config, rows, count))?;
            if with_hessian {
                add(
                    Kernel::Hessian,
                    count * triangle(config.dim.div_ceil(TILE)),
                    traffic::hessian(&config, rows, count),
                )?;
            }
            if !block.surpluses.is_empty() {
                let (agents, further) = (block.surpluses.len(), block.slots - shard.count as usize);
                add(Kernel::Combine, agents * summed, config.bytes((2 * agents + further) * summed))?;
            }
        }
        Ok(dispatches)
    }
}
