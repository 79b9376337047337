//! The buffers that hold the agents' state, and its way to and from the host.

use std::ops::Range;

use wgpu::Buffer;

use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::pages::Pages;
use crate::backend::gpu::submitter::Submitter;
use crate::backend::gpu::uniforms::{EVERY_AGENT, NO_AGENT, Task};
use crate::backend::gpu::{Device, pack, shards};
use crate::method::State;
use crate::method::druid::{Anchors, DruidRound, DruidState, Update};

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
    pub pages: Pages,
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
        let pages = Pages::new(device, config, job, binding)?;
        let mut store = Self { config, update: druid.update, pages, shards: Vec::new() };
        for (index, page) in store.pages.owned.iter().enumerate() {
            for agents in shards::shards(&config, job, page.agents.clone(), binding) {
                let (anchor, anchored) = match druid.anchors {
                    Anchors::All => (EVERY_AGENT, agents.clone()),
                    Anchors::One(agent) if agents.contains(&agent) => ((agent - agents.start) as u32, 0..1),
                    _ => (NO_AGENT, 0..0),
                };
                let state = device.allocate(STORAGE, config.bytes(config.state().len(agents.len())))?;
                let anchors = device.allocate(STORAGE, config.bytes(config.anchors().len(anchored.len())))?;
                let task = Task { anchor, ..page.task(&agents) };
                store.shards.push(Shard { agents, page: index, state, anchored, anchors, task });
            }
        }
        Ok(store)
    }

    pub fn anchors(&self) -> usize {
        self.shards.iter().map(|shard| shard.anchored.len()).sum()
    }

    /// The owned agents' iterates.
    pub fn iterates(&self, submitter: &mut Submitter) -> Result<Vec<f64>> {
        self.pages.read_after(submitter, std::iter::empty(), self.pages.owned_agents())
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
        let (config, owned) = (&self.config, self.pages.owned_agents());
        let fits = [&state.x, &state.phi, &state.gap].iter().all(|part| part.len() == owned * config.dim)
            && [&state.theta, &state.lambda].iter().all(|part| part.len() == self.anchors() * config.dim)
            && [0, owned * self.update.memory(config.dim)].contains(&state.memory.len());
        if !fits {
            return Err(State::misfit());
        }
        self.pages.write(device, &self.pages.owned, &state.x)?;
        for shard in &self.shards {
            let records = pack::state::records(config, self.update, state, shard.agents.clone());
            device.write_reals(&shard.state, config.float, &records)?;
            let anchors = pack::state::anchors(config, state, shard.anchored.clone());
            device.write_reals(&shard.anchors, config.float, &anchors)?;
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
