//! A shard's edges into one page, as the kernels that sum over neighbours read them.
//!
//! The words are the agents' offsets into these words, their lists, the hubs' neighbours, and last the description of
//! each chunk of those. A hub's list names its chunks. `common/edge_lists.wgsl` describes a program's entries.

use std::ops::Range;

use rayon::prelude::*;
use wgpu::Buffer;

use super::binder::Binder;
use super::buffers::{PART_BYTES, STORAGE};
use super::config::KernelConfig;
use super::declaration::{Declaration, Kind, Per};
use super::device::Device;
use super::kernels::PARTIAL;
use super::named::NamedBuffers;
use super::pack::hubs::{HUB, chunk_length};
use super::uniforms::Tag;
use crate::Result;
use crate::backend::Job;
use crate::method::Round;
use crate::network::schedule::Waking;
use crate::network::{Part, metropolis_denominator, offsets_of};

const WORD: usize = size_of::<u32>();
/// A chunk is described by its hub, and by where its neighbours start and end.
const DESCRIPTION_WORDS: usize = 3;

pub(super) fn declare(config: &KernelConfig) -> Declaration {
    let entry = WORD * config.edge_words_and_partials().0;
    Declaration::new("edges", Kind::Packed)
        .per(Per::Agent, WORD * (1 + usize::from(config.needs_agent_ids())))
        .per(Per::Neighbour, entry)
        .per(Per::NeighbourChunk, entry + WORD * DESCRIPTION_WORDS)
        .plus(WORD)
}

pub(super) struct Edges {
    pub words: Buffer,
    pub neighbours: usize,
    /// Those of the neighbours that belong to hubs, and their chunks.
    gathered: usize,
    pub chunks: usize,
    /// Where the hubs' neighbours start among the words, and where the chunks' descriptions do.
    lists_end: usize,
    pub descriptions: u32,
}

impl Edges {
    pub fn upload(binder: &Binder, job: &Job<'_>, agents: Range<usize>, page: &Range<usize>) -> Result<Self> {
        let (Binder { device, config, .. }, part) = (binder, job.part.as_ref());
        let lists =
            ListsIntoPage { part, agents, page: page.clone(), starts_with_id: config.needs_agent_ids() };
        let (Round::Program(round), None) = (job.round, config.program_links.common_denominator) else {
            return lists.upload(device, |_, _, place| [place]);
        };
        let neighbour = |link: usize| part.lists.neighbours[link] as usize;
        let weight = |agent: usize, link: usize| match round.is_directed() {
            true => round.direction(link).0.into(),
            false => metropolis_denominator(round.degrees[agent], round.degrees[neighbour(link)]),
        };
        if config.program_links.fail {
            lists.upload(device, |i, link, place| [place, weight(i, link), part.ids[neighbour(link)]])
        } else {
            lists.upload(device, |i, link, place| [place, weight(i, link)])
        }
    }

    /// The buffers of a kernel over the hubs' chunks, which reads so many bytes of each neighbour's message.
    pub fn for_hubs(&self, buffers: &NamedBuffers, message_bytes: usize) -> NamedBuffers {
        let buffers = buffers.clone().moving("edges", self.words.size() as usize - WORD * self.lists_end);
        buffers.moving("peers", self.gathered * message_bytes).moving("peer_tags", 0).passing("partials", 1)
    }

    /// The same for a kernel over all agents' lists.
    pub fn for_agents(&self, buffers: &NamedBuffers, message_bytes: usize) -> NamedBuffers {
        let buffers = buffers.clone().moving("edges", WORD * self.lists_end).moving("peer_tags", 0);
        buffers.moving("peers", (self.neighbours - self.gathered) * message_bytes).passing("partials", 1)
    }
}

struct ListsIntoPage<'a> {
    part: &'a Part,
    agents: Range<usize>,
    page: Range<usize>,
    starts_with_id: bool,
}

impl ListsIntoPage<'_> {
    /// The place of each of an agent's links among the part's, and that of its other end in the page.
    #[inline]
    fn links(&self, agent: usize) -> impl Iterator<Item = (usize, u32)> {
        let places =
            self.part.neighbours(agent).iter().map(|other| other.wrapping_sub(self.page.start as u32));
        (self.part.lists.offsets[agent] as usize..)
            .zip(places)
            .filter(|&(_, place)| (place as usize) < self.page.len())
    }

    #[inline]
    fn degree(&self, agent: usize) -> usize {
        let has_all = self.page.len() == self.part.ids.len();
        if has_all { self.part.neighbours(agent).len() } else { self.links(agent).count() }
    }

    /// `entry` gives the words for an agent and one of its [`links`](Self::links).
    fn upload<const N: usize>(
        &self,
        device: &Device,
        entry: impl Fn(usize, usize, u32) -> [u32; N] + Sync,
    ) -> Result<Edges> {
        let (first, count, header) = (self.agents.start, self.agents.len(), usize::from(self.starts_with_id));
        let list_len =
            |degree: usize| if degree > HUB { degree.div_ceil(chunk_length(degree)) } else { degree };
        let offsets = offsets_of(count, |place| header + N * list_len(self.degree(first + place)));
        let lists_end = count + 1 + offsets[count] as usize;

        // Each hub with the numbers of its chunks.
        let (mut hubs, mut hub_words, mut descriptions) = (Vec::new(), Vec::new(), Vec::new());
        let is_hub = |&agent: &usize| self.part.neighbours(agent).len() > HUB && self.degree(agent) > HUB;
        for hub in
            self.agents.clone().into_par_iter().with_min_len(PART_BYTES).filter(is_hub).collect::<Vec<_>>()
        {
            let (start, first_chunk) = (lists_end + hub_words.len(), descriptions.len());
            hub_words.extend(self.links(hub).flat_map(|(link, place)| entry(hub, link, place)));
            let (end, length) = (lists_end + hub_words.len(), N * chunk_length(self.degree(hub)));
            let describe =
                |start: usize| [hub - first, start, end.min(start + length)].map(|word| word as u32);
            descriptions.extend((start..end).step_by(length).map(describe));
            hubs.push((hub, first_chunk as u32..descriptions.len() as u32));
        }
        let (gathered, chunks, hubs_end) =
            (hub_words.len() / N, descriptions.len(), lists_end + hub_words.len());
        hub_words.extend(descriptions.as_flattened());

        let words = device.allocate(STORAGE, WORD * (lists_end + hub_words.len()))?;
        device.write_each((&words, 0), count + 1, |place| (count + 1) as u32 + offsets[place])?;
        let agents_a_part = (PART_BYTES / WORD * count / lists_end).max(1);
        let of_part = |part: usize| part * agents_a_part..count.min((part + 1) * agents_a_part);
        let part_len = |part: usize| (offsets[of_part(part).end] - offsets[of_part(part).start]) as usize;
        let lengths: Vec<usize> = (0..count.div_ceil(agents_a_part)).map(part_len).collect();
        device.write_parts((&words, count + 1), &lengths, |part, (): &mut (), mut words: &mut [u32]| {
            for (place, agent) in of_part(part).map(|place| (place, first + place)) {
                let list =
                    words.split_off_mut(..(offsets[place + 1] - offsets[place]) as usize).unwrap_or_default();
                let (id, entries) = list.split_at_mut(header);
                id.fill_with(|| self.part.ids[agent]);
                let entries = entries.as_chunks_mut::<N>().0.iter_mut();
                let may_be_hub = self.part.neighbours(agent).len() > HUB;
                match may_be_hub.then(|| hubs.binary_search_by_key(&agent, |(hub, _)| *hub).ok()).flatten() {
                    Some(at) => entries
                        .zip(hubs[at].1.clone())
                        .for_each(|(words, chunk)| *words = [PARTIAL + chunk; N]),
                    None => entries
                        .zip(self.links(agent))
                        .for_each(|(words, (link, at))| *words = entry(agent, link, at)),
                }
            }
        })?;
        device.write_each((&words, lists_end), hub_words.len(), |at| hub_words[at])?;

        let neighbours = (offsets[count] as usize - header * count) / N - chunks + gathered;
        Ok(Edges { words, neighbours, gathered, chunks, lists_end, descriptions: hubs_end as u32 })
    }
}

/// What an agent's draws depend on.
pub(super) fn tag(job: &Job<'_>, agent: usize) -> Tag {
    let threshold = match &job.schedule.waking {
        Waking::Uniform(threshold) => *threshold,
        Waking::PerAgent(thresholds) => thresholds[agent],
    };
    Tag { id: job.part.ids[agent], threshold }
}
