//! The buffers that hold the agents' records, and those records' way to and from the host.

use std::ops::Range;

use wgpu::Buffer;

use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::pages::Pages;
use crate::backend::gpu::shards;
use crate::backend::gpu::submitter::Submitter;
use crate::backend::gpu::uniforms::Task;
use crate::backend::gpu::upkeep::operands::View;
use crate::method::local::{LocalRecord, LocalRound};

pub(super) struct Shard {
    pub agents: Range<usize>,
    /// The index of its page, and the task of a kernel over all its agents.
    pub page: usize,
    pub task: Task,
    /// The private part of each agent's record, then its degree and its safe step.
    pub state: Buffer,
}

pub(super) struct Store {
    config: KernelConfig,
    record: LocalRecord,
    pub pages: Pages,
    pub shards: Vec<Shard>,
}

impl Store {
    /// With all state at zero.
    pub fn new(loaded: &mut Loaded, job: &Job<'_>, record: LocalRecord) -> Result<Self> {
        let (device, config, binding) =
            (loaded.binder.device.clone(), loaded.binder.config, loaded.binder.binding);
        let (pages, mut shards) = (Pages::new(&device, config, job, binding)?, Vec::new());
        let safe_steps = LocalRound::safe_squared_steps(job.rows, job.loss);
        for (index, page) in pages.owned.iter().enumerate() {
            for agents in shards::shards(&config, job, page.agents.clone(), binding) {
                let state = device.allocate(STORAGE, config.bytes(config.state().len(agents.len())))?;
                let of_agent =
                    |agent: usize| [job.part.neighbours(agent).len().max(1) as f64, safe_steps[agent]];
                let constants: Vec<f64> = agents.clone().flat_map(of_agent).collect();
                let fields = (&state, View::new(config.state(), 0, record.private_len()));
                loaded.upkeep().write_fields(&constants, fields, agents.len())?;
                shards.push(Shard { task: page.task(&agents), agents, page: index, state });
            }
        }
        Ok(Self { config, record, pages, shards })
    }

    /// The owned agents' iterates. Only one page of their messages is on the host at a time.
    pub fn iterates(&self, submitter: &mut Submitter) -> Result<Vec<f64>> {
        let mut iterates = Vec::with_capacity(self.pages.owned_agents() * self.record.dim);
        for (buffer, layout, count) in self.pages.records() {
            let messages = self.read(submitter, buffer, 0..layout.len(count))?;
            iterates
                .extend(messages.chunks_exact(layout.width).flat_map(|message| &message[self.record.x()]));
        }
        Ok(iterates)
    }

    pub fn export(&self, submitter: &mut Submitter) -> Result<Vec<f64>> {
        let (record, layout) = (self.record, self.config.state());
        let mut records = Vec::with_capacity(self.pages.owned_agents() * record.len());
        for Shard { agents, page, task, state } in &self.shards {
            let (first, len) = (task.first as usize, record.message_len());
            let messages = self.read(
                submitter,
                &self.pages.owned[*page].iterates,
                first * len..(first + agents.len()) * len,
            )?;
            let states = self.read(submitter, state, 0..layout.len(agents.len()))?;
            for (message, state) in messages.chunks_exact(len).zip(states.chunks_exact(layout.width)) {
                records.extend(message.iter().chain(&state[..record.private_len()]));
            }
        }
        Ok(records)
    }

    pub fn import(&self, loaded: &mut Loaded, records: &[f64]) -> Result<()> {
        let record = self.record;
        let part = |agents: &Range<usize>, fields: Range<usize>| -> Vec<f64> {
            let own =
                records[agents.start * record.len()..agents.end * record.len()].chunks_exact(record.len());
            own.flat_map(|own| &own[fields.clone()]).copied().collect()
        };
        for page in &self.pages.owned {
            let messages = part(&page.agents, 0..record.message_len());
            loaded.binder.device.write_reals(&page.iterates, self.config.float, &messages)?;
        }
        self.shards.iter().try_for_each(|Shard { agents, state, .. }| {
            let private = part(agents, record.message_len()..record.len());
            loaded.upkeep().write_fields(
                &private,
                (state, View::new(self.config.state(), 0, 0)),
                agents.len(),
            )
        })
    }

    fn read(&self, submitter: &mut Submitter, buffer: &Buffer, reals: Range<usize>) -> Result<Vec<f64>> {
        let (bytes, mut values) = (self.config.bytes(reals.start)..self.config.bytes(reals.end), Vec::new());
        submitter.read([], &[(buffer, bytes)], self.config.float, &mut values).map(|()| values)
    }
}
