//! The kernels that go over a shard's rows in the split layout.

use wgpu::Buffer;

use super::binder::{Binder, Dispatch};
use super::buffers::STORAGE;
use super::kernels::{Kernel, LocalKernel};
use super::objectives::Objectives;
use super::pack::chunks::ChunkedBlock;
use super::traffic;
use super::uniforms::{Chunk, Task};
use crate::Result;
use crate::linalg::triangle;
use crate::method::local::constants::STEP_FRACTIONS;

/// The side of a thread's tile in `hessian.wgsl`.
const TILE: usize = 4;

/// For a block's numbers of rows and of chunks: each kernel, with its items and the bytes that it moves.
type OverRows<'a> = dyn Fn(usize, usize) -> Vec<(Kernel, usize, usize)> + 'a;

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
        let config = binder.config;
        let over_rows = |rows: usize, chunks: usize| {
            let mut launches = vec![(Kernel::Gradient, chunks, traffic::gradient(&config, rows, chunks))];
            let tiles = chunks * triangle(config.dim.div_ceil(TILE));
            launches.extend(
                with_hessian.then(|| (Kernel::Hessian, tiles, traffic::hessian(&config, rows, chunks))),
            );
            launches
        };
        self.bind_blocks(
            binder,
            shard,
            buffers,
            (&over_rows, if with_hessian { config.slot() } else { config.dim }),
        )
    }

    /// The same for the local penalty's search, which seldom has to read the rows.
    pub fn bind_search(
        &self,
        binder: &mut Binder,
        shard: Task,
        buffers: &[(&str, &Buffer)],
    ) -> Result<Vec<Dispatch>> {
        let bytes = size_of::<Chunk>() + binder.config.bytes(STEP_FRACTIONS.len());
        let over_rows = |_, chunks: usize| vec![(Kernel::Local(LocalKernel::Search), chunks, chunks * bytes)];
        self.bind_blocks(binder, shard, buffers, (&over_rows, STEP_FRACTIONS.len()))
    }

    /// For each block, the kernels of `over_rows`, and then the total of the first `summed` numbers in each slot.
    fn bind_blocks(
        &self,
        binder: &mut Binder,
        shard: Task,
        buffers: &[(&str, &Buffer)],
        (over_rows, summed): (&OverRows<'_>, usize),
    ) -> Result<Vec<Dispatch>> {
        let (config, mut dispatches) = (binder.config, Vec::new());
        for (block, [data, chunks, surpluses]) in &self.blocks {
            let weights = binder.scratch("weights", if config.factors() { block.rows.len() } else { 0 })?;
            let own = [("data", data), ("chunks", chunks), ("surpluses", surpluses), ("weights", &weights)];
            let mut launches = over_rows(block.rows.len(), block.chunks.len());
            if !block.surpluses.is_empty() {
                let (agents, further) = (block.surpluses.len(), block.slots - shard.count as usize);
                launches.push((
                    Kernel::Combine,
                    agents * summed,
                    config.bytes((2 * agents + further) * summed),
                ));
            }
            for (kernel, items, bytes) in launches {
                let task = Task { count: items as u32, width: summed as u32, ..shard };
                dispatches.push(binder.bind(kernel, items, task, &[&own, buffers].concat(), bytes)?);
            }
        }
        Ok(dispatches)
    }
}
