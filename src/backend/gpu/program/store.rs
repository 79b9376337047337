//! The buffers of a program's job, and the state's way to and from the host.

use std::ops::Range;

use wgpu::Buffer;

use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::objectives::{Objectives, RowAccess};
use crate::backend::gpu::pack::edges::Edges;
use crate::backend::gpu::row_kernels::RowKernels;
use crate::backend::gpu::sparse::SparseShard;
use crate::backend::gpu::submitter::Submitter;
use crate::backend::gpu::uniforms::{NO_AGENT, Task};
use crate::backend::gpu::upkeep::operands::View;
use crate::backend::gpu::{pack, shards};
use crate::method::program::{ProgramRound, Segments};

/// A run of owned agents or of ghosts; `shards.rs` explains pages and shards.
pub(super) struct Page {
    pub agents: Range<usize>,
    /// Exchanges use the two in turn, so that a pass can write messages while others read the last ones.
    pub messages: [Buffer; 2],
}

pub(super) struct Shard {
    pub agents: Range<usize>,
    /// The index of its page, and the task of a kernel over all its agents.
    pub page: usize,
    pub task: Task,
    pub state: Buffer,
    /// Its edges into each page that has any, with its own page first.
    pub edges: Vec<PageEdges>,
    /// What `local_gradient` reads, by the shaders' names.
    pub objective: Vec<(&'static str, Buffer)>,
    /// In the split layout: the kernels that go over its rows, and the points at which they do.
    pub rows: Option<(OverRows, Buffer)>,
}

pub(super) enum OverRows {
    Dense(RowKernels),
    Sparse(Box<SparseShard>),
}

pub(super) struct PageEdges {
    pub page: usize,
    pub words: Buffer,
    /// Without its words.
    pub counts: Edges,
    pub descriptions: u32,
    /// For the sums over its hubs' chunks.
    pub partials: Buffer,
}

pub(super) struct Store {
    pub config: KernelConfig,
    /// Those of the owned agents, then those of the ghosts.
    pub pages: Vec<Page>,
    pub owned_pages: usize,
    pub shards: Vec<Shard>,
    pub regularizer: Buffer,
}

/// The agents of each page of owned agents, and of each page of ghosts.
pub(super) fn cut_pages(config: &KernelConfig, job: &Job<'_>, binding: usize) -> [Vec<Range<usize>>; 2] {
    [0..job.part.owned(), job.part.owned()..job.part.ids.len()]
        .map(|agents| shards::pages(config, agents, binding).collect())
}

impl Store {
    /// With all state at zero.
    pub fn new(
        loaded: &mut Loaded,
        job: &Job<'_>,
        round: &ProgramRound,
        segments: &Segments,
    ) -> Result<Self> {
        let (device, config, binding) =
            (loaded.binder.device.clone(), loaded.binder.config, loaded.binder.binding);
        let [owned, ghosts] = cut_pages(&config, job, binding);
        let page = |agents: &Range<usize>| {
            let messages = || device.allocate(STORAGE, config.bytes(agents.len() * config.message_len()));
            Ok(Page { agents: agents.clone(), messages: [messages()?, messages()?] })
        };
        let regularizer = pack::prox::share_table(&round.regularizer, config.float)?;
        let mut store = Self {
            config,
            pages: owned.iter().chain(&ghosts).map(page).collect::<Result<_>>()?,
            owned_pages: owned.len(),
            shards: Vec::new(),
            regularizer: device.upload_reals(STORAGE | UNIFORM, config.float, &regularizer)?,
        };
        for (page, agents) in owned.into_iter().enumerate() {
            for agents in shards::shards(&config, job, agents, binding) {
                let shard = store.load_shard(loaded, (job, round), page, agents)?;
                let own = round.of_agents(&segments.agent_coefficients, job.part, shard.agents.clone());
                let first = segments.size.stored_vectors * config.dim;
                loaded.upkeep().write_fields(
                    &own,
                    (&shard.state, View::new(config.state(), 0, first)),
                    shard.agents.len(),
                )?;
                store.shards.push(shard);
            }
        }
        Ok(store)
    }

    fn load_shard(
        &self,
        loaded: &mut Loaded,
        (job, round): (&Job<'_>, &ProgramRound),
        page: usize,
        agents: Range<usize>,
    ) -> Result<Shard> {
        let (device, config) = (loaded.binder.device.clone(), self.config);
        let (count, first) = (agents.len(), agents.start - self.pages[page].agents.start);
        let task = Task { count: count as u32, first: first as u32, anchor: NO_AGENT, ..Task::default() };

        let mut edges = Vec::new();
        for other in [page].into_iter().chain((0..self.pages.len()).filter(|&other| other != page)) {
            let packed =
                Edges::of_program((&config, round), job.part, agents.clone(), &self.pages[other].agents);
            if other == page || packed.neighbours > 0 {
                let (words, descriptions) =
                    (device.upload(STORAGE, &packed.words)?, packed.descriptions() as u32);
                let partials =
                    loaded.binder.scratch("partials", packed.chunks * config.edge_words_and_partials().1)?;
                edges.push(PageEdges {
                    page: other,
                    words,
                    descriptions,
                    partials,
                    counts: Edges { words: Vec::new(), ..packed },
                });
            }
        }

        let (objectives, access) = Objectives::load(&mut loaded.upkeep(), job, agents.clone(), task)?;
        let (mut objective, mut rows) = (vec![("data", objectives.constants.data.clone())], None);
        match access {
            RowAccess::None => {}
            RowAccess::Lists(lists) => objective.push(("lists", lists)),
            RowAccess::Chunks(chunked) => {
                let kernels = RowKernels::new(&loaded.binder, &objectives, chunked)?;
                objective
                    .push(("work", device.allocate(STORAGE, config.bytes(kernels.slots() * config.slot()))?));
                rows = Some(OverRows::Dense(kernels));
            }
            RowAccess::Sparse => {
                let sparse = SparseShard::upload(&loaded.binder, job, agents.clone(), task)?;
                objective.push(("work", sparse.work.clone()));
                rows = Some(OverRows::Sparse(Box::new(sparse)));
            }
        }
        let with_points =
            |kernels| Ok((kernels, device.allocate(STORAGE, config.bytes(count * config.dim))?));
        let rows = rows.map::<Result<_>, _>(with_points).transpose()?;
        loaded.objectives.push(objectives);
        let state = device.allocate(STORAGE, config.bytes(config.state().len(count)))?;
        Ok(Shard { agents, page, task, state, edges, objective, rows })
    }

    /// The first `len` numbers of one agent's record after another's.
    pub fn read(&self, submitter: &mut Submitter, len: usize) -> Result<Vec<f64>> {
        let (layout, mut values, mut records) = (self.config.state(), Vec::new(), Vec::new());
        for shard in &self.shards {
            records.clear();
            let bytes = self.config.bytes(layout.len(shard.agents.len()));
            submitter.read([], &[(&shard.state, 0..bytes)], self.config.float, &mut records)?;
            for place in 0..shard.agents.len() {
                values.extend((0..len).map(|field| records[layout.at(place, field)]));
            }
        }
        Ok(values)
    }

    /// The opposite of [`read`](Self::read).
    pub fn write(&self, loaded: &mut Loaded, values: &[f64], len: usize) -> Result<()> {
        self.shards.iter().try_for_each(|Shard { agents, state, .. }| {
            let fields = (state, View::new(self.config.state(), 0, 0));
            loaded.upkeep().write_fields(&values[agents.start * len..agents.end * len], fields, agents.len())
        })
    }
}
