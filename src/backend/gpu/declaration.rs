//! How a runner declares its buffers. The cut into shards, the allocation, the memory check and the traffic all follow
//! from that.

use std::ops::Range;

use rayon::prelude::*;

use super::arrangement::Source;
use super::config::KernelConfig;
use super::pack::chunks::{chunk_length, most_slots};
use super::pack::hubs::most_chunks;
use super::row_lists::RowLists;
use crate::backend::{Job, Shape};
use crate::method::druid::Anchors;

/// What a buffer grows with.
#[derive(Clone, Copy)]
pub(super) enum Per {
    Agent,
    Anchor,
    Row,
    /// Of the split layout.
    RowChunk,
    /// A non-zero of sparse rows.
    Entry,
    /// An entry of an agent's list.
    Neighbour,
    /// Of a hub's list.
    NeighbourChunk,
}

/// How many of each [`Per`] some agents have. They are floats so that an absurd request cannot overflow.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts([f64; 7]);

impl Counts {
    fn with(mut self, per: Per, count: f64) -> Self {
        self.0[per as usize] = count;
        self
    }

    pub fn agents(count: usize) -> Self {
        Self::default().with(Per::Agent, count as f64)
    }

    /// Those of a whole job, if its rows are shared out evenly.
    pub fn of_shape(shape: &Shape, config: &KernelConfig) -> Self {
        let (rows, degree) =
            ((shape.rows / shape.agents).ceil() as usize, (2.0 * shape.edges / shape.agents) as usize);
        let padded_rows = shape.agents * rows.next_multiple_of(config.lanes) as f64;
        Self::default()
            .with(Per::Agent, shape.agents)
            .with(Per::Anchor, shape.anchors)
            .with(Per::Row, if config.rows().interleave > 1 { padded_rows } else { shape.rows })
            .with(Per::RowChunk, shape.agents * row_chunks(config, rows) as f64)
            .with(Per::Entry, shape.sparse.map_or(0.0, |sparse| sparse.entries))
            .with(Per::Neighbour, 2.0 * shape.edges)
            .with(Per::NeighbourChunk, shape.agents * most_chunks(degree) as f64)
    }
}

fn row_chunks(config: &KernelConfig, rows: usize) -> usize {
    if config.source == Source::Split { rows.div_ceil(chunk_length(config, rows)).max(1) } else { 0 }
}

/// The counts of a shard's agents.
#[derive(Clone, Copy)]
pub(super) struct ShardCounts {
    pub used: Counts,
    /// With the padding that interleaving adds.
    pub padded: Counts,
}

impl ShardCounts {
    pub fn new(config: &KernelConfig, job: &Job<'_>, anchors: Anchors, agents: Range<usize>) -> Self {
        const AGENTS_A_TASK: usize = 1 << 16;
        let total = |count: &(dyn Fn(usize) -> usize + Sync)| {
            agents.clone().into_par_iter().with_min_len(AGENTS_A_TASK).map(count).sum::<usize>() as f64
        };
        let (rows, offsets) = (job.rows.slots_of_all(agents.clone()).len(), &job.part.lists.offsets);
        let anchors = anchors.among(agents.clone()).len();
        let mut used = Counts::agents(agents.len())
            .with(Per::Anchor, anchors as f64)
            .with(Per::Row, rows as f64)
            .with(Per::Neighbour, (offsets[agents.end] - offsets[agents.start]).into())
            .with(Per::NeighbourChunk, total(&|agent| most_chunks(job.part.neighbours(agent).len())));
        if config.source == Source::Split {
            let chunks = total(&|agent| row_chunks(config, job.rows.slots_of(agent).len()));
            // One agent cannot be cut into shards. Its chunks come in blocks, which use the working memory in turn.
            let at_once = if agents.len() == 1 { chunks.min(most_slots(config) as f64) } else { chunks };
            used = used.with(Per::RowChunk, at_once);
        }
        let group = config.state().interleave;
        let mut padded = used
            .with(Per::Agent, agents.len().next_multiple_of(group) as f64)
            .with(Per::Anchor, anchors.next_multiple_of(group) as f64);
        if config.rows().interleave > 1 {
            padded = padded.with(Per::Row, RowLists::of(job.rows, agents).padded(config.lanes, true) as f64);
        }
        Self { used, padded }
    }
}

/// Who has a buffer, and who makes it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The store gives each page one, of zeros.
    Page,
    /// The same for each shard.
    Shard,
    /// Working memory of at most so many bytes, which the store makes once and the shards use in turn.
    Shared(usize),
    /// Each shard has one, which is made as it is packed. Its size is a bound.
    Packed,
    /// The same, in as many blocks as it takes.
    Blocks,
    /// Working memory of at most so many bytes, for work that is done a batch at a time.
    Batched(usize),
}

pub(super) struct Declaration {
    /// The shaders' name for it, unless it is bound under others.
    pub name: &'static str,
    pub kind: Kind,
    /// The bytes for each [`Per`], and those that it has in any case.
    each: Counts,
    fixed_bytes: f64,
}

impl Declaration {
    pub fn new(name: &'static str, kind: Kind) -> Self {
        Self { name, kind, each: Counts::default(), fixed_bytes: 0.0 }
    }

    pub fn per(self, per: Per, bytes: usize) -> Self {
        Self { each: self.each.with(per, bytes as f64), ..self }
    }

    pub fn plus(self, bytes: usize) -> Self {
        Self { fixed_bytes: bytes as f64, ..self }
    }

    pub fn bytes(&self, counts: Counts) -> f64 {
        self.each.0.iter().zip(counts.0).map(|(bytes, count)| bytes * count).sum::<f64>() + self.fixed_bytes
    }

    /// The bytes that it takes for all of a job.
    pub fn memory(&self, counts: Counts) -> f64 {
        match self.kind {
            Kind::Shared(most) | Kind::Batched(most) => self.bytes(counts).min(most as f64),
            _ => self.bytes(counts),
        }
    }

    /// What a shard needs of it, over the most that one may have.
    pub fn load(&self, counts: Counts, binding: usize) -> f64 {
        match self.kind {
            Kind::Shard | Kind::Packed => self.bytes(counts) / binding as f64,
            Kind::Shared(most) => self.bytes(counts) / most as f64,
            Kind::Page | Kind::Blocks | Kind::Batched(_) => 0.0,
        }
    }
}
