//! The local objectives of a shard's agents on the device: their constants, and their rows or matrices.

use std::ops::Range;

use wgpu::Buffer;

use super::buffers::STORAGE;
use super::config::{KernelConfig, Source};
use super::pack::chunks::{self, ChunkedBlock};
use super::pack::rows::RowLayout;
use super::rows::{Parcel, RowBlock};
use super::uniforms::Task;
use super::upkeep::{Constants, Upkeep};
use crate::Result;
use crate::backend::Job;

pub(super) struct Objectives {
    pub constants: Constants,
    /// Empty if the rows are sparse, or have been reduced to matrices for good.
    pub parcels: Vec<Parcel>,
}

/// What the kernels of a round need to find the rows.
pub(super) enum RowAccess {
    None,
    /// Where each agent's rows start after the constants, and how many it has.
    Lists(Buffer),
    /// For each block of the shard's one parcel.
    Chunks(Vec<ChunkedBlock>),
    /// They have yet to be uploaded, by [`SparseShard`](super::sparse::SparseShard).
    Sparse,
}

impl Objectives {
    /// Uploads the shard's rows, and has the device work out all that follows from them.
    pub fn load(
        upkeep: &mut Upkeep<'_>,
        job: &Job<'_>,
        agents: Range<usize>,
        task: Task,
    ) -> Result<(Self, RowAccess)> {
        let (device, config, binding) = (upkeep.device(), upkeep.config(), upkeep.binding());
        let (first, count) = (agents.start, agents.len());
        let fused = (config.source == Source::Fused)
            .then(|| RowLayout::interleaved(job.rows, agents.clone(), config.constants().interleave));
        let offset = config.constants().len(agents.len());
        let reals = offset + fused.as_ref().map_or(0, |layout| layout.records.len(layout.count));
        let constants =
            upkeep.constants(job, (agents.clone(), task), device.allocate(STORAGE, config.bytes(reals))?)?;

        let upload_plain = |agents: Range<usize>, slots: Range<usize>| {
            let layout = RowLayout::plain(job.rows, agents, slots);
            let working = device.allocate(STORAGE, config.bytes(layout.records.len(layout.count)))?;
            RowBlock::upload((&device, config.float), job, (&layout, first), (working, 0))
        };
        let (blocks, access) = match (config.source, fused) {
            (Source::Sparse, _) => return Ok((Self { constants, parcels: Vec::new() }, RowAccess::Sparse)),
            (_, Some(layout)) => {
                let start = |record: u32| (offset + layout.records.at(record as usize, 0)) as u32;
                let lists: Vec<_> =
                    layout.lists.iter().map(|&[record, rows]| [start(record), rows]).collect();
                let place = (constants.data.clone(), offset);
                let block = RowBlock::upload((&device, config.float), job, (&layout, first), place)?;
                (vec![block], RowAccess::Lists(device.upload(STORAGE, &lists)?))
            }
            (Source::Split, _) => {
                let chunked = chunks::blocks(&config, job.rows, agents.clone(), binding);
                let blocks =
                    chunked.iter().map(|block| upload_plain(block.agents(first), block.rows.clone()));
                (blocks.collect::<Result<_>>()?, RowAccess::Chunks(chunked))
            }
            _ => {
                // Only one parcel is on the device at a time, unless the basis will change.
                let mut parcels = Vec::new();
                for holders in parcels_of(&config, job, agents, binding) {
                    let (slots, most) = (job.rows.slots_of_all(holders.clone()), config.most_rows(binding));
                    let cuts = slots.clone().step_by(most).map(|start| start..slots.end.min(start + most));
                    let blocks =
                        cuts.map(|slots| upload_plain(holders.clone(), slots)).collect::<Result<_>>()?;
                    let parcel = Parcel { agents: holders.start - first..holders.end - first, blocks };
                    upkeep.derive(job, &constants, &parcel)?;
                    parcels.extend(job.first_basis.map(|_| parcel));
                }
                return Ok((Self { constants, parcels }, RowAccess::None));
            }
        };
        let parcel = Parcel { agents: 0..count, blocks };
        upkeep.derive(job, &constants, &parcel)?;
        Ok((Self { constants, parcels: vec![parcel] }, access))
    }
}

/// Cuts the agents into runs whose rows fit in a binding. An agent whose own do not is alone.
fn parcels_of(
    config: &KernelConfig,
    job: &Job<'_>,
    agents: Range<usize>,
    binding: usize,
) -> Vec<Range<usize>> {
    let (starts, mut first, mut parcels) = (&job.rows.holdings.starts, agents.start, Vec::new());
    while first < agents.end {
        let fits = |&end: &u32| (end - starts[first]) as usize <= config.most_rows(binding);
        let count = starts[first + 1..=agents.end].partition_point(fits).max(1);
        parcels.push(first..first + count);
        first += count;
    }
    parcels
}
