//! The buffers that hold the agents' state, and its way to and from the host.

use std::ops::Range;

use wgpu::Buffer;

use crate::backend::Job;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::submitter::{Step, Submitter};
use crate::backend::gpu::uniforms::{EVERY_AGENT, NO_AGENT, Task};
use crate::backend::gpu::{Device, pack, shards};
use crate::method::State;
use crate::method::druid::{Anchors, DruidRound, DruidState, Update};
use crate::{Error, Result};

/// A run of owned agents or of ghosts; `shards.rs` explains pages and shards.
pub(in crate::backend::gpu) struct Page {
    pub agents: Range<usize>,
    pub iterates: Buffer,
    pub tags: Buffer,
}

pub(in crate::backend::gpu) struct Shard {
    pub agents: Range<usize>,
    /// The index of its page.
    pub page: usize,
    pub state: Buffer,
    /// Its anchors, counted among all the owned anchors, and their records.
    pub anchored: Range<usize>,
    pub anchors: Buffer,
    /// The task of a kernel over all its agents.
    pub task: Task,
}

pub(in crate::backend::gpu) struct Store {
    pub config: KernelConfig,
    update: Update,
    pub pages: Vec<Page>,
    pub ghost_pages: Vec<Page>,
    pub shards: Vec<Shard>,
}

impl Store {
    /// With all state at zero.
    pub fn new(
        device: &Device,
        config: KernelConfig,
        (job, druid): (&Job<'_>, &DruidRound),
        binding: usize,
    ) -> Result<Self> {
        let page = |agents: Range<usize>| {
            let iterates = device.allocate(STORAGE, config.bytes(agents.len() * config.dim))?;
            let tags = device.upload(STORAGE, &pack::edges::tags(job.part, job.schedule, agents.clone()))?;
            Ok(Page { agents, iterates, tags })
        };
        let owned = job.part.owned();
        let [pages, ghost_pages] = [0..owned, owned..owned + job.part.ghosts()]
            .map(|agents| shards::pages(&config, agents, binding).map(page).collect::<Result<Vec<_>>>());
        let mut store = Self {
            config,
            update: druid.update,
            pages: pages?,
            ghost_pages: ghost_pages?,
            shards: Vec::new(),
        };

        for (index, page) in store.pages.iter().enumerate() {
            for agents in shards::shards(&config, job, page.agents.clone(), binding) {
                let (anchor, anchored) = match druid.anchors {
                    Anchors::All => (EVERY_AGENT, agents.clone()),
                    Anchors::One(agent) if agents.contains(&agent) => ((agent - agents.start) as u32, 0..1),
                    _ => (NO_AGENT, 0..0),
                };
                let (count, first) = (agents.len() as u32, (agents.start - page.agents.start) as u32);
                let state = device.allocate(STORAGE, config.bytes(config.state().len(agents.len())))?;
                let anchors = device.allocate(STORAGE, config.bytes(config.anchors().len(anchored.len())))?;
                let task = Task { count, first, anchor, ..Task::default() };
                store.shards.push(Shard { agents, page: index, state, anchored, anchors, task });
            }
        }
        Ok(store)
    }

    pub fn owned(&self) -> usize {
        self.pages.last().map_or(0, |page| page.agents.end)
    }

    pub fn anchors(&self) -> usize {
        self.shards.iter().map(|shard| shard.anchored.len()).sum()
    }

    /// The owned agents' iterates.
    pub fn iterates(&self, submitter: &mut Submitter) -> Result<Vec<f64>> {
        self.iterates_after(submitter, std::iter::empty(), self.owned())
    }

    /// Runs these steps, and reads the iterates of the first `count` agents in the same submit.
    pub fn iterates_after<'a>(
        &self,
        submitter: &mut Submitter,
        mut steps: impl Iterator<Item = Step<'a>>,
        count: usize,
    ) -> Result<Vec<f64>> {
        let (config, mut iterates) = (&self.config, Vec::with_capacity(count * self.config.dim));
        for page in self.pages.iter().filter(|page| page.agents.start < count.max(1)) {
            let bytes = config.bytes((page.agents.end.min(count) - page.agents.start) * config.dim);
            submitter.read(&mut steps, &[(&page.iterates, 0..bytes)], config.float, &mut iterates)?;
        }
        Ok(iterates)
    }

    pub fn export(&self, submitter: &mut Submitter) -> Result<DruidState> {
        let config = &self.config;
        let mut state = DruidState { x: self.iterates(submitter)?, ..DruidState::default() };
        let mut data = Vec::new();
        for shard in &self.shards {
            self.read(submitter, &shard.state, config.state().len(shard.agents.len()), &mut data)?;
            pack::state::append_records(config, self.update, &data, shard.agents.len(), &mut state);
            data.clear();
            self.read(submitter, &shard.anchors, config.anchors().len(shard.anchored.len()), &mut data)?;
            pack::state::append_anchors(config, &data, shard.anchored.len(), &mut state);
            data.clear();
        }
        Ok(state)
    }

    pub fn import(&self, device: &Device, state: &DruidState) -> Result<()> {
        let (config, owned) = (&self.config, self.owned());
        let fits = [&state.x, &state.phi, &state.gap].iter().all(|part| part.len() == owned * config.dim)
            && [&state.theta, &state.lambda].iter().all(|part| part.len() == self.anchors() * config.dim)
            && [0, owned * self.update.memory(config.dim)].contains(&state.memory.len());
        if !fits {
            return Err(State::misfit());
        }
        self.write_iterates(device, &self.pages, &state.x)?;
        for shard in &self.shards {
            let records = pack::state::records(config, self.update, state, shard.agents.clone());
            device.write_reals(&shard.state, config.float, &records)?;
            let anchors = pack::state::anchors(config, state, shard.anchored.clone());
            device.write_reals(&shard.anchors, config.float, &anchors)?;
        }
        Ok(())
    }

    /// Fills these pages, one after another.
    pub fn write_iterates(&self, device: &Device, pages: &[Page], mut iterates: &[f64]) -> Result<()> {
        for page in pages {
            let (head, rest) = iterates
                .split_at_checked(page.agents.len() * self.config.dim)
                .ok_or_else(|| Error::invalid("the gpu backend was given too few iterates"))?;
            device.write_reals(&page.iterates, self.config.float, head)?;
            iterates = rest;
        }
        Ok(())
    }

    fn read(
        &self,
        submitter: &mut Submitter,
        buffer: &Buffer,
        reals: usize,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        submitter.read([], &[(buffer, 0..self.config.bytes(reals))], self.config.float, values)
    }
}
