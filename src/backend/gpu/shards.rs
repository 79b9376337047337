//! Cuts the agents into runs whose buffers each fit in one binding.
//!
//! A *page* is a run of messages, as long as a binding allows, since any agent may need any of
//! them. A *shard* lies within one page and holds everything else about its agents.

use std::ops::Range;

use super::config::{KernelConfig, Source, TERMS};
use super::pack::edges::most_chunks;
use crate::backend::Job;

/// Cuts `agents` into pages. A sixteenth of a binding leaves room for a list of them all.
pub(super) fn pages(
    config: &KernelConfig,
    agents: Range<usize>,
    binding: usize,
) -> impl Iterator<Item = Range<usize>> {
    let length = (binding / config.bytes(config.message_len()).max(16)).max(1);
    agents.clone().step_by(length).map(move |first| first..agents.end.min(first + length))
}

/// Cuts a page into shards.
pub(super) fn shards(
    config: &KernelConfig,
    job: &Job<'_>,
    page: Range<usize>,
    binding: usize,
) -> Vec<Range<usize>> {
    let mut shards = Vec::new();
    let (mut first, mut load) = (page.start, Load::default());
    for agent in page.clone() {
        load.add(config, job, agent);
        if load.largest_buffer(config) > binding && agent > first {
            shards.push(first..agent);
            (first, load) = (agent, Load::default());
            load.add(config, job, agent);
        }
    }
    shards.push(first..page.end);
    shards
}

/// What a growing shard holds.
#[derive(Default)]
struct Load {
    agents: usize,
    /// With the padding that interleaving adds.
    rows: usize,
    /// The longest row list among the agents that are interleaved with the last.
    longest: usize,
    neighbours: usize,
    hub_chunks: usize,
}

impl Load {
    fn add(&mut self, config: &KernelConfig, job: &Job<'_>, agent: usize) {
        let interleave = config.state().interleave;
        if self.agents.is_multiple_of(interleave) {
            self.longest = 0;
        }
        let longer = job.rows.slots_of(agent).len().saturating_sub(self.longest);
        self.longest += longer;
        self.rows += longer * interleave;
        self.agents += 1;
        let degree = job.part.neighbours(agent).len();
        self.neighbours += degree;
        self.hub_chunks += most_chunks(degree);
    }

    /// In bytes.
    fn largest_buffer(&self, config: &KernelConfig) -> usize {
        let rows = if config.source == Source::Fused { self.rows * TERMS.max(config.dim + 1) } else { 0 };
        // The other half of the working memory is for the agents' further chunks.
        let work = match config.source {
            Source::Split => 2 * self.agents * config.slot(),
            Source::Sparse => (self.agents * config.slot()).max(2 * self.rows),
            Source::Gram | Source::Fused => 0,
        };
        let data = config.constants().len(self.agents) + rows;
        let (edge_words, partials) = config.edge_words_and_partials();
        let reals = data.max(work).max(config.state().len(self.agents)).max(self.hub_chunks * partials);
        config.bytes(reals).max(
            4 * (self.agents * (1 + usize::from(config.needs_agent_ids()))
                + 1
                + edge_words * (self.neighbours + self.hub_chunks)
                + 3 * self.hub_chunks),
        )
    }
}
