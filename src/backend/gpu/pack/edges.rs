//! A shard's edges into one page, as the kernels that sum over neighbours read them.

use std::ops::Range;

use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::kernels::PARTIAL;
use crate::backend::gpu::uniforms::Tag;
use crate::method::program::ProgramRound;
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
        Self::with_entries(part, agents, page, false, |_, _, place| [place])
    }

    /// The lists that `common/edge_lists.wgsl` describes.
    pub fn of_program(
        (config, round): (&KernelConfig, &ProgramRound),
        part: &Part,
        agents: Range<usize>,
        page: &Range<usize>,
    ) -> Self {
        let neighbour = |link: usize| part.neighbours[link] as usize;
        let weight = |agent: usize, link: usize| match round.is_directed() {
            true => round.direction(link).0.into(),
            false => metropolis_denominator(round.degrees[agent], round.degrees[neighbour(link)]),
        };
        let starts_with_id = config.needs_agent_ids();
        if config.program_links.fail {
            Self::with_entries(part, agents, page, starts_with_id, |i, link, place| {
                [place, weight(i, link), part.ids[neighbour(link)]]
            })
        } else {
            Self::with_entries(part, agents, page, starts_with_id, |i, link, place| [place, weight(i, link)])
        }
    }

    /// `entry` gives the words for an agent, the place of a link among the part's, and that of its other end in the page.
    fn with_entries<const N: usize>(
        part: &Part,
        agents: Range<usize>,
        page: &Range<usize>,
        starts_with_id: bool,
        entry: impl Fn(usize, usize, u32) -> [u32; N],
    ) -> Self {
        let mut words = vec![0; agents.len() + 1];
        let (mut hub_words, mut chunks, mut neighbours) = (Vec::new(), Vec::new(), 0);
        for (place, agent) in agents.clone().enumerate() {
            words[place] = words.len() as u32;
            words.extend(starts_with_id.then_some(part.ids[agent]));
            let start = words.len();
            let links = (part.offsets[agent] as usize..).zip(part.neighbours(agent));
            let within = links.filter(|&(_, &j)| page.contains(&(j as usize)));
            words.extend(within.flat_map(|(link, &j)| entry(agent, link, j - page.start as u32)));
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
