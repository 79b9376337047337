//! The buffers that a runner has declared, cut so that each fits in one binding.
//!
//! A *page* is a run of messages, as long as a binding allows, since any agent may need any of them. A *shard* lies
//! within one page and holds everything else about its agents.

use std::ops::Range;

use wgpu::Buffer;

use super::binder::Binder;
use super::buffers::STORAGE;
use super::config::KernelConfig;
use super::declaration::{Counts, Declaration, Kind, Per, ShardCounts};
use super::edges::{self, Edges};
use super::named::NamedBuffers;
use super::records::RecordLayout;
use super::submitter::{Extent, Submitter};
use super::uniforms::{EVERY_AGENT, NO_AGENT, Tag, Task};
use crate::Result;
use crate::backend::Job;
use crate::method::Round;
use crate::method::druid::Anchors;

/// So many records in a buffer.
pub(super) type RecordsIn<'a> = (&'a Buffer, RecordLayout, usize);

/// A run of owned agents or of ghosts.
pub(super) struct Page {
    pub agents: Range<usize>,
    pub buffers: NamedBuffers,
}

pub(super) struct Shard {
    pub agents: Range<usize>,
    /// Its anchors, counted among all the owned anchors.
    pub anchors: Range<usize>,
    /// The index of its page, and the task of a kernel over all its agents.
    pub page: usize,
    pub task: Task,
    /// Its own, and its parts of its page's and of the shared ones.
    pub buffers: NamedBuffers,
    /// Its edges into each page that has any, with its own page first.
    pub edges: Vec<(usize, Edges)>,
}

pub(super) struct Store {
    pub config: KernelConfig,
    /// Those of the owned agents, then those of the ghosts.
    pub pages: Vec<Page>,
    pub owned_pages: usize,
    pub shards: Vec<Shard>,
}

/// The buffers of every job for its agents' state and their edges. `messages` names the pages'.
pub(super) fn declare(config: &KernelConfig, messages: &[&'static str]) -> Vec<Declaration> {
    let message =
        |name| Declaration::new(name, Kind::Page).per(Per::Agent, config.bytes(config.message_len()));
    let partials = config.bytes(config.edge_words_and_partials().1);
    let others = [
        Declaration::new("tags", Kind::Page).per(Per::Agent, if config.draws { size_of::<Tag>() } else { 0 }),
        Declaration::new("state", Kind::Shard).per(Per::Agent, config.bytes(config.state().width)),
        Declaration::new("partials", Kind::Shard).per(Per::NeighbourChunk, partials),
        edges::declare(config),
    ];
    messages.iter().copied().map(message).chain(others).collect()
}

/// The agents of each page of owned agents, and of each page of ghosts.
pub(super) fn cut_pages(config: &KernelConfig, job: &Job<'_>) -> [Vec<Range<usize>>; 2] {
    [0..job.part.owned(), job.part.owned()..job.part.ids.len()]
        .map(|agents| cut_evenly(agents.clone(), agents.len().div_ceil(config.agents_a_page()), 1).collect())
}

/// Cuts agents into about this many runs. Their lengths are multiples of `group`, if they are longer than that.
fn cut_evenly(agents: Range<usize>, runs: usize, group: usize) -> impl Iterator<Item = Range<usize>> {
    let length = agents.len().div_ceil(runs.max(1)).max(1);
    let length = if length > group { length.next_multiple_of(group) } else { length };
    agents.clone().step_by(length).map(move |first| first..agents.end.min(first + length))
}

impl Store {
    /// With all state at zero, and the edges in place.
    pub fn new(binder: &mut Binder, job: &Job<'_>, declared: &[Declaration]) -> Result<Self> {
        let (device, config) = (binder.device.clone(), binder.config);
        let anchors = if let Round::Druid(druid) = job.round { druid.anchors } else { Anchors::Elsewhere };
        let [owned, ghosts] = cut_pages(&config, job);
        let mut store = Self { config, pages: Vec::new(), owned_pages: owned.len(), shards: Vec::new() };
        for agents in owned.iter().chain(&ghosts).cloned() {
            let mut buffers = NamedBuffers::default();
            for buffer in declared.iter().filter(|buffer| buffer.kind == Kind::Page) {
                let bytes = buffer.bytes(Counts::agents(agents.len())) as usize;
                buffers = buffers.with(buffer.name, &device.allocate(STORAGE, bytes)?);
            }
            if config.draws {
                device.write_each((&buffers["tags"], 0), agents.len(), |at| {
                    edges::tag(job, agents.start + at)
                })?;
            }
            store.pages.push(Page { agents, buffers });
        }

        let mut cuts = Vec::new();
        for (page, agents) in owned.into_iter().enumerate() {
            // The last of these is the next to be looked at.
            let mut runs = vec![agents];
            while let Some(agents) = runs.pop() {
                let counts = ShardCounts::new(&config, job, anchors, agents.clone());
                let loads = declared.iter().map(|buffer| buffer.load(counts.padded, config.limits.binding));
                match loads.fold(0.0, f64::max).ceil() as usize {
                    pieces @ 2.. if agents.len() > 1 => {
                        let pieces: Vec<_> = cut_evenly(agents, pieces, config.state().interleave).collect();
                        runs.extend(pieces.into_iter().rev());
                    }
                    _ => cuts.push((page, agents, counts)),
                }
            }
        }

        let allocated = |buffer: &Declaration, counts: &ShardCounts| buffer.bytes(counts.padded) as usize;
        for (page, agents, counts) in &cuts {
            let mut buffers = NamedBuffers::default();
            for buffer in declared {
                let made = match buffer.kind {
                    Kind::Page => store.pages[*page].buffers[buffer.name].clone(),
                    Kind::Shard => device.allocate(STORAGE, allocated(buffer, counts))?,
                    Kind::Shared(_) => {
                        let largest = cuts.iter().map(|(.., counts)| allocated(buffer, counts)).max();
                        binder.scratch(buffer.name, largest.unwrap_or(0) / config.float.bytes())?
                    }
                    Kind::Packed | Kind::Blocks | Kind::Batched(_) => continue,
                };
                buffers = buffers.with_part(buffer.name, &made, buffer.bytes(counts.used) as usize);
            }
            let shard = store.shard(binder, job, (*page, agents.clone()), anchors, buffers)?;
            store.shards.push(shard);
        }
        Ok(store)
    }

    fn shard(
        &self,
        binder: &Binder,
        job: &Job<'_>,
        (page, agents): (usize, Range<usize>),
        anchors: Anchors,
        buffers: NamedBuffers,
    ) -> Result<Shard> {
        let mut edges = Vec::new();
        for other in [page].into_iter().chain((0..self.pages.len()).filter(|&other| other != page)) {
            let into_page = Edges::upload(binder, job, agents.clone(), &self.pages[other].agents)?;
            edges.extend((other == page || into_page.neighbours > 0).then_some((other, into_page)));
        }
        let anchor = match anchors {
            Anchors::All => EVERY_AGENT,
            Anchors::One(agent) if agents.contains(&agent) => (agent - agents.start) as u32,
            _ => NO_AGENT,
        };
        let first = (agents.start - self.pages[page].agents.start) as u32;
        let task = Task { count: agents.len() as u32, first, anchor, ..Task::default() };
        Ok(Shard { anchors: anchors.among(agents.clone()), agents, page, task, buffers, edges })
    }

    pub fn owned_pages(&self) -> &[Page] {
        &self.pages[..self.owned_pages]
    }

    pub fn owned_agents(&self) -> usize {
        self.shards.last().map_or(0, |shard| shard.agents.end)
    }

    /// The owned agents' messages in the pages' buffer of this name.
    pub fn messages(&self, name: &str) -> impl Iterator<Item = RecordsIn<'_>> {
        let layout = RecordLayout::plain(self.config.message_len());
        self.owned_pages().iter().map(move |page| (&page.buffers[name], layout, page.agents.len()))
    }

    pub fn states(&self) -> impl Iterator<Item = RecordsIn<'_>> {
        self.shards.iter().map(|shard| (&shard.buffers["state"], self.config.state(), shard.agents.len()))
    }

    /// The first `len` numbers of one record after another's.
    pub fn read<'a>(
        &self,
        submitter: &mut Submitter,
        records: impl Iterator<Item = RecordsIn<'a>>,
        len: usize,
    ) -> Result<Vec<f64>> {
        let (records, float) = (Vec::from_iter(records), self.config.float);
        let mut values = Vec::with_capacity(records.iter().map(|(.., count)| count * len).sum());
        let whole =
            |&(buffer, layout, count): &RecordsIn<'a>| (buffer, 0..self.config.bytes(layout.len(count)));
        if records.iter().all(|(_, layout, _)| layout.interleave == 1 && layout.width == len) {
            let extents: Vec<Extent<'_>> = records.iter().map(whole).collect();
            return submitter.read([], &extents, float, &mut values).map(|()| values);
        }
        // Only so many numbers that are not wanted are on the host at a time.
        const REALS_AT_ONCE: usize = 16 << 20;
        let mut stored = Vec::new();
        for (buffer, layout, count) in records {
            let most = (REALS_AT_ONCE / layout.width).max(1).next_multiple_of(layout.interleave);
            for (first, count) in (0..count).step_by(most).map(|first| (first, most.min(count - first))) {
                let [start, end] =
                    [first, first + count].map(|records| self.config.bytes(layout.len(records)));
                stored.clear();
                submitter.read([], &[(buffer, start..end)], float, &mut stored)?;
                layout.append_first_fields(&stored, (count, len), &mut values);
            }
        }
        Ok(values)
    }
}
