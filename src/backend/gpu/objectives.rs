//! The local objectives of a shard's agents on the device: their constants, and their rows or matrices.

use std::ops::Range;

use super::arrangement::Source;
use super::buffers::STORAGE;
use super::config::{KernelConfig, TERMS};
use super::declaration::{Declaration, Kind, Per};
use super::pack::chunks;
use super::pack::rows::{LIST_BYTES, RowLayout};
use super::records::QUAD;
use super::row_kernels::{self, RowKernels};
use super::row_lists::RowLists;
use super::rows::{Parcel, RowBlock, uploaded_rows};
use super::sparse::{self, SparseShard};
use super::store::Shard;
use super::uniforms::Task;
use super::upkeep::{self, Constants, Upkeep};
use crate::Result;
use crate::backend::Job;

/// Rows that are reduced to matrices come this many bytes at a time, and one parcel is packed while the device reduces
/// the last.
const PARCEL_BYTES: usize = 64 << 20;

pub(super) struct Objectives {
    pub constants: Constants,
    /// Empty if the rows are sparse, or have been reduced to matrices for good.
    pub parcels: Vec<Parcel>,
    pub over_rows: OverRows,
}

/// The kernels of their own that go over a shard's rows in a round.
pub(super) enum OverRows {
    None,
    Dense(RowKernels),
    Sparse(Box<SparseShard>),
}

/// The buffers for the objectives of a job whose basis may be `refreshed`. Sums over chunks of rows go to a buffer of
/// the kind `work`.
pub(super) fn declare(config: &KernelConfig, refreshed: bool, work: Kind) -> Vec<Declaration> {
    let (row, terms, binding) =
        (config.bytes(config.rows().width), config.bytes(TERMS), config.limits.binding);
    let fused_row = if config.source == Source::Fused { row } else { 0 };
    let mut buffers = vec![
        Declaration::new("data", Kind::Shard)
            .per(Per::Agent, config.bytes(config.constants().width))
            .per(Per::Row, fused_row)
            // The rows start at a whole quad, and an agent without any loads the first of them ahead.
            .plus(config.bytes(QUAD) + config.rows().interleave * fused_row),
        Declaration::new("epsilons", Kind::Shard).per(Per::Agent, config.bytes(1)),
    ];
    let blocks = |name, kind| Declaration::new(name, kind).per(Per::Row, row).per(Per::Agent, LIST_BYTES);
    let terms_of_block = |bytes| {
        Declaration::new("terms", Kind::Batched(config.most_rows(bytes) * terms)).per(Per::Row, terms)
    };
    match config.source {
        Source::Sparse => return buffers.into_iter().chain(sparse::declare(config)).collect(),
        Source::Fused => buffers.extend([
            Declaration::new("lists", Kind::Packed).per(Per::Agent, LIST_BYTES),
            Declaration::new("terms", Kind::Shared(binding)).per(Per::Row, terms),
        ]),
        Source::Split => {
            buffers.extend([blocks("rows", Kind::Blocks), terms_of_block(binding)]);
            buffers.extend(row_kernels::declare(config, work));
        }
        Source::Gram => {
            let kind = if refreshed { Kind::Blocks } else { Kind::Batched(2 * PARCEL_BYTES) };
            buffers.extend([blocks("rows", kind), terms_of_block(PARCEL_BYTES)]);
        }
    }
    buffers.extend(
        refreshed.then(|| Declaration::new("rows in the first basis", Kind::Blocks).per(Per::Row, row)),
    );
    buffers.extend(upkeep::declare(config));
    buffers
}

impl Objectives {
    /// Uploads the shard's rows, and has the device work out all that follows from them.
    pub fn load(upkeep: &mut Upkeep<'_>, job: &Job<'_>, shard: &mut Shard) -> Result<Self> {
        let (device, config, agents) = (upkeep.binder.device.clone(), upkeep.config(), shard.agents.clone());
        let (first, rows, constants) = (agents.start, uploaded_rows(job), upkeep.constants(job, shard)?);
        let upload_plain = |upkeep: &Upkeep<'_>, agents: Range<usize>, slots: Range<usize>| {
            let layout = RowLayout::new(&config, rows, agents, slots);
            let working = device.allocate(STORAGE, config.bytes(layout.records.len(layout.count)))?;
            RowBlock::upload(upkeep.binder, job, (&layout, first), (working, 0))
        };
        let (blocks, over_rows) = match config.source {
            Source::Sparse => {
                let over_rows = OverRows::Sparse(Box::new(SparseShard::upload(upkeep.binder, job, shard)?));
                return Ok(Self { constants, parcels: Vec::new(), over_rows });
            }
            Source::Fused => {
                let layout = RowLayout::new(&config, rows, agents.clone(), rows.slots_of_all(agents.clone()));
                let offset = config.constants().len(agents.len()).next_multiple_of(QUAD);
                let block =
                    RowBlock::upload(upkeep.binder, job, (&layout, first), (constants.data.clone(), offset))?;
                let lists = RowLists::of(rows, agents.clone());
                let rows_each = if lists.are_alike() { lists.longest } else { 0 };
                shard.task = Task { rows_start: offset as u32, rows_each: rows_each as u32, ..shard.task };
                shard.buffers = shard
                    .buffers
                    .clone()
                    .with("lists", &block.lists)
                    .passing("lists", usize::from(rows_each == 0));
                (vec![block], OverRows::None)
            }
            Source::Split => {
                let chunked = chunks::blocks(&config, job.rows, agents.clone());
                let blocks =
                    chunked.iter().map(|block| upload_plain(upkeep, block.agents(first), block.rows.clone()));
                let blocks: Vec<_> = blocks.collect::<Result<_>>()?;
                let kernels = RowKernels::new(upkeep.binder, &blocks, chunked)?;
                (blocks, OverRows::Dense(kernels))
            }
            Source::Gram => {
                // A parcel leaves the device again, unless the basis will change.
                let (mut parcels, most) =
                    (Vec::new(), config.most_rows(config.limits.binding.min(PARCEL_BYTES)));
                for holders in parcels_of(job, agents, most) {
                    let slots = job.rows.slots_of_all(holders.clone());
                    let cuts = slots.clone().step_by(most).map(|start| start..slots.end.min(start + most));
                    let blocks = cuts
                        .map(|slots| upload_plain(upkeep, holders.clone(), slots))
                        .collect::<Result<_>>()?;
                    let parcel = Parcel { agents: holders.start - first..holders.end - first, blocks };
                    upkeep.derive(job, &constants, &parcel)?;
                    parcels.extend(job.first_basis.map(|_| parcel));
                }
                return Ok(Self { constants, parcels, over_rows: OverRows::None });
            }
        };
        let parcel = Parcel { agents: 0..agents.len(), blocks };
        upkeep.derive(job, &constants, &parcel)?;
        Ok(Self { constants, parcels: vec![parcel], over_rows })
    }
}

/// Cuts the agents into runs with at most so many rows. An agent that has more is alone.
fn parcels_of(job: &Job<'_>, agents: Range<usize>, most_rows: usize) -> Vec<Range<usize>> {
    let (starts, mut first, mut parcels) = (&job.rows.holdings.starts, agents.start, Vec::new());
    while first < agents.end {
        let fits = |&end: &u32| (end - starts[first]) as usize <= most_rows;
        let count = starts[first + 1..=agents.end].partition_point(fits).max(1);
        parcels.push(first..first + count);
        first += count;
    }
    parcels
}
