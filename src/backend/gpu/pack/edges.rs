//! A shard's edges into one page, as the kernels that sum over neighbours read them.

use std::ops::Range;

use crate::backend::gpu::kernels::PARTIAL;
use crate::backend::gpu::uniforms::Tag;
use crate::network::schedule::Waking;
use crate::network::{Part, Schedule, metropolis_denominator};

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
    /// Lists with one word for each neighbour.
    pub fn new(part: &Part, agents: Range<usize>, page: &Range<usize>) -> Self {
        Self::with_entries(part, agents, page, |_, _, place| [place])
    }

    /// Lists that have each neighbour followed by the reciprocal of its Metropolis weight.
    pub fn weighted(part: &Part, agents: Range<usize>, page: &Range<usize>, degrees: &[u32]) -> Self {
        Self::with_entries(part, agents, page, |i, j, place| {
            [place, metropolis_denominator(degrees[i], degrees[j])]
        })
    }

    /// `entry` gives the words for an agent, its neighbour, and that one's place in the page.
    fn with_entries<const N: usize>(
        part: &Part,
        agents: Range<usize>,
        page: &Range<usize>,
        entry: impl Fn(usize, usize, u32) -> [u32; N],
    ) -> Self {
        let mut words = vec![0; agents.len() + 1];
        let (mut hub_words, mut chunks, mut neighbours) = (Vec::new(), Vec::new(), 0);
        for (place, agent) in agents.clone().enumerate() {
            let start = words.len();
            words[place] = start as u32;
            let within = part.neighbours(agent).iter().filter(|&&j| page.contains(&(j as usize)));
            words.extend(within.flat_map(|&j| entry(agent, j as usize, j - page.start as u32)));
            let degree = (words.len() - start) / N;
            neighbours += degree;
            if degree > HUB {
                for chunk in words.split_off(start).chunks(N * degree.isqrt().max(HUB)) {
                    words.extend([PARTIAL + chunks.len() as u32; N]);
                    chunks.push((place, hub_words.len()..hub_words.len() + chunk.len()));
                    hub_words.extend_from_slice(chunk);
                }
            }
        }
        let base = words.len();
        words[agents.len()] = base as u32;
        words.extend(&hub_words);
        let description = |(place, run): &(usize, Range<usize>)| [*place, base + run.start, base + run.end];
        words.extend(chunks.iter().flat_map(description).map(|word| word as u32));
        Self { words, neighbours, gathered: hub_words.len() / N, chunks: chunks.len() }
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
