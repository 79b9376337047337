//! The kernels that go over a shard's rows in the split layout.

use wgpu::Buffer;

use super::binder::Binder;
use super::buffers::STORAGE;
use super::config::KernelConfig;
use super::declaration::{Declaration, Kind, Per};
use super::dispatch::Dispatch;
use super::kernels::{Kernel, LocalKernel};
use super::named::NamedBuffers;
use super::pack::chunks::ChunkedBlock;
use super::records::QUAD;
use super::rows::RowBlock;
use super::uniforms::{Chunk, Task};
use crate::Result;
use crate::linalg::triangle;
use crate::method::local::constants::STEP_FRACTIONS;

/// The kernels leave their sums in `work`, which is of this kind.
pub(super) fn declare(config: &KernelConfig, work: Kind) -> [Declaration; 3] {
    let weight = config.bytes(config.factors().into());
    [
        Declaration::new("work", work).per(Per::RowChunk, config.bytes(config.slot())),
        Declaration::new("chunks", Kind::Blocks).per(Per::RowChunk, size_of::<Chunk>()),
        Declaration::new("weights", Kind::Batched(config.most_rows(config.limits.binding) * weight))
            .per(Per::Row, weight),
    ]
}

pub(super) struct RowKernels {
    /// Each block, with its rows, its chunks and its surpluses on the device.
    blocks: Vec<(ChunkedBlock, [Buffer; 3])>,
}

/// A kernel over a block's chunks.
struct OverChunks {
    kernel: Kernel,
    threads_a_chunk: usize,
    /// The numbers that it leaves in a chunk's slot.
    written: usize,
}

impl RowKernels {
    pub fn new(binder: &Binder, uploaded: &[RowBlock], chunked: Vec<ChunkedBlock>) -> Result<Self> {
        let blocks = chunked.into_iter().zip(uploaded).map(|(block, rows)| {
            let chunks = binder.device.upload(STORAGE, &block.chunks)?;
            let surpluses = binder.device.upload(STORAGE, &block.surpluses)?;
            Ok((block, [rows.working.clone(), chunks, surpluses]))
        });
        Ok(Self { blocks: blocks.collect::<Result<_>>()? })
    }

    /// `shard` is the task of a kernel over all its agents, and `buffers` has `iterates`, `work` and any `tags`.
    pub fn bind(
        &self,
        binder: &mut Binder,
        shard: Task,
        buffers: &NamedBuffers,
        with_hessian: bool,
    ) -> Result<Vec<Dispatch>> {
        let d = binder.config.dim;
        let gradient = OverChunks { kernel: Kernel::Gradient, threads_a_chunk: 1, written: d };
        let hessian = OverChunks {
            kernel: Kernel::Hessian,
            threads_a_chunk: triangle(d.div_ceil(QUAD)),
            written: triangle(d),
        };
        let summed = if with_hessian { binder.config.slot() } else { d };
        self.bind_blocks(binder, shard, buffers, (&[gradient, hessian][..=usize::from(with_hessian)], summed))
    }

    /// The same for the local penalty's search, which seldom has to read the rows.
    pub fn bind_search(
        &self,
        binder: &mut Binder,
        shard: Task,
        buffers: &NamedBuffers,
    ) -> Result<Vec<Dispatch>> {
        let (kernel, written) = (Kernel::Local(LocalKernel::Search), STEP_FRACTIONS.len());
        let bound = self.bind_blocks(
            binder,
            shard,
            buffers,
            (&[OverChunks { kernel, threads_a_chunk: 1, written }], written),
        )?;
        Ok(bound.into_iter().map(Dispatch::seldom_at_work).collect())
    }

    /// For each block, these kernels, and then the total of the first `summed` numbers in each slot.
    fn bind_blocks(
        &self,
        binder: &mut Binder,
        shard: Task,
        buffers: &NamedBuffers,
        (kernels, summed): (&[OverChunks], usize),
    ) -> Result<Vec<Dispatch>> {
        let (config, mut dispatches) = (binder.config, Vec::new());
        for (block, [data, chunks, surpluses]) in &self.blocks {
            let weights = if config.factors() { block.rows.len() } else { 0 };
            let own = NamedBuffers::of(&[("data", data), ("chunks", chunks), ("surpluses", surpluses)])
                .with_part("weights", &binder.scratch("weights", weights)?, config.bytes(weights));
            let count = block.chunks.len();
            let buffers =
                buffers.and(&own).passing("weights", 1).moving("iterates", config.bytes(count * config.dim));
            let mut launches: Vec<_> = kernels
                .iter()
                .map(|it| (it.kernel, count * it.threads_a_chunk, count * it.written))
                .collect();
            if !block.surpluses.is_empty() {
                let (agents, further) = (block.surpluses.len(), block.slots - shard.count as usize);
                launches.push((Kernel::Combine, agents * summed, (2 * agents + further) * summed));
            }
            for (kernel, items, in_slots) in launches {
                let task = Task { count: items as u32, width: summed as u32, ..shard };
                dispatches.push(binder.bind(
                    kernel,
                    items,
                    task,
                    &buffers.clone().moving("work", config.bytes(in_slots)),
                )?);
            }
        }
        Ok(dispatches)
    }
}
