//! A shard's edges into one page, as `dual` and `gather` read them.

use std::ops::Range;

use crate::backend::gpu::kernels::PARTIAL;
use crate::backend::gpu::uniforms::Tag;
use crate::network::schedule::Waking;
use crate::network::{Part, Schedule};

/// The most neighbours that one team goes through by itself. An agent with more is a hub.
const HUB: usize = 128;

/// A bound on the chunks that an agent of this degree has, over all pages.
pub fn most_chunks(degree: usize) -> usize {
    if degree > HUB { 2 * degree / HUB } else { 0 }
}

pub struct Edges {
    /// The agents' offsets into these words, their lists, the hubs' neighbours, and last the
    /// description of each chunk of those. A hub's list names its chunks.
    pub words: Vec<u32>,
    pub neighbours: usize,
    /// Those of the neighbours that belong to hubs.
    pub gathered: usize,
    pub chunks: usize,
}

impl Edges {
    pub fn new(part: &Part, agents: Range<usize>, page: &Range<usize>) -> Self {
        let mut words = vec![0; agents.len() + 1];
        let (mut hub_neighbours, mut chunks, mut neighbours) = (Vec::new(), Vec::new(), 0);
        for (place, agent) in agents.clone().enumerate() {
            let start = words.len();
            words[place] = start as u32;
            let within = part.neighbours(agent).iter().filter(|&&j| page.contains(&(j as usize)));
            words.extend(within.map(|&j| j - page.start as u32));
            let degree = words.len() - start;
            neighbours += degree;
            if degree > HUB {
                for chunk in words.split_off(start).chunks(degree.isqrt().max(HUB)) {
                    words.push(PARTIAL + chunks.len() as u32);
                    chunks.push((place, hub_neighbours.len()..hub_neighbours.len() + chunk.len()));
                    hub_neighbours.extend_from_slice(chunk);
                }
            }
        }
        let base = words.len();
        words[agents.len()] = base as u32;
        words.extend(&hub_neighbours);
        words.extend(
            chunks
                .iter()
                .flat_map(|(place, run)| [*place, base + run.start, base + run.end].map(|n| n as u32)),
        );
        Self { words, neighbours, gathered: hub_neighbours.len(), chunks: chunks.len() }
    }

    /// Where the chunks' descriptions start.
    pub fn descriptions(&self) -> usize {
        self.words.len() - 3 * self.chunks
    }
}

/// The tags of a page's agents. A synchronous schedule needs none.
pub fn tags(part: &Part, schedule: &Schedule, page: Range<usize>) -> Vec<Tag> {
    let threshold = |agent: usize| match &schedule.waking {
        Waking::Uniform(threshold) => *threshold,
        Waking::PerAgent(thresholds) => thresholds[agent],
    };
    let agents = if schedule.is_synchronous() { 0..0 } else { page };
    agents.map(|agent| Tag { id: part.ids[agent], threshold: threshold(agent) }).collect()
}
