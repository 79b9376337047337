//! The messages of a round that has one exchange, on the device. `shards.rs` explains pages and shards.

use std::ops::Range;

use wgpu::Buffer;

use super::buffers::STORAGE;
use super::config::{KernelConfig, RecordLayout};
use super::measure::RecordsIn;
use super::submitter::{Step, Submitter};
use super::uniforms::Task;
use super::{Device, pack, shards};
use crate::backend::Job;
use crate::{Error, Result};

/// A run of owned agents or of ghosts.
pub(super) struct Page {
    pub agents: Range<usize>,
    /// Each is followed by the rest of its agent's message, if there is more.
    pub iterates: Buffer,
    pub tags: Buffer,
}

impl Page {
    /// The task of a kernel over all of a shard of it.
    pub fn task(&self, shard: &Range<usize>) -> Task {
        Task { count: shard.len() as u32, first: (shard.start - self.agents.start) as u32, ..Task::default() }
    }
}

pub(super) struct Pages {
    config: KernelConfig,
    pub owned: Vec<Page>,
    pub ghosts: Vec<Page>,
    /// The first so many agents are those whose messages other ranks need.
    pub boundary: usize,
}

impl Pages {
    /// With all messages at zero.
    pub fn new(device: &Device, config: KernelConfig, job: &Job<'_>, binding: usize) -> Result<Self> {
        let page = |agents: Range<usize>| {
            let iterates = device.allocate(STORAGE, config.bytes(agents.len() * config.message_len()))?;
            let tags = device.upload(STORAGE, &pack::edges::tags(job.part, job.schedule, agents.clone()))?;
            Ok(Page { agents, iterates, tags })
        };
        let [owned, ghosts] = [0..job.part.owned(), job.part.owned()..job.part.owned() + job.part.ghosts()]
            .map(|agents| shards::pages(&config, agents, binding).map(page).collect::<Result<Vec<_>>>());
        Ok(Self { config, owned: owned?, ghosts: ghosts?, boundary: job.part.boundary })
    }

    pub fn owned_agents(&self) -> usize {
        self.owned.last().map_or(0, |page| page.agents.end)
    }

    pub fn message_len(&self) -> usize {
        self.config.message_len()
    }

    /// The owned agents' messages, for a sum over them.
    pub fn records(&self) -> impl Iterator<Item = RecordsIn<'_>> {
        self.owned
            .iter()
            .map(|page| (&page.iterates, RecordLayout::plain(self.message_len()), page.agents.len()))
    }

    /// Runs these steps, and reads the messages of the first `count` agents in the same submit.
    pub fn read_after<'a>(
        &self,
        submitter: &mut Submitter,
        mut steps: impl Iterator<Item = Step<'a>>,
        count: usize,
    ) -> Result<Vec<f64>> {
        let (config, mut messages) = (&self.config, Vec::with_capacity(count * self.message_len()));
        for page in self.owned.iter().filter(|page| page.agents.start < count.max(1)) {
            let bytes = config.bytes((page.agents.end.min(count) - page.agents.start) * self.message_len());
            submitter.read(&mut steps, &[(&page.iterates, 0..bytes)], config.float, &mut messages)?;
        }
        Ok(messages)
    }

    /// Fills these of the pages, one after another.
    pub fn write(&self, device: &Device, pages: &[Page], mut messages: &[f64]) -> Result<()> {
        for page in pages {
            let (head, rest) = messages
                .split_at_checked(page.agents.len() * self.message_len())
                .ok_or_else(|| Error::invalid("the gpu backend was given too few iterates"))?;
            device.write_reals(&page.iterates, self.config.float, head)?;
            messages = rest;
        }
        Ok(())
    }
}
