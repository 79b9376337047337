//! Adjacency lists, and building them on all threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::huge_pages;
use crate::prefetch::prefetch;
use crate::select::{most_scanning_threads, select};

/// Work on fewer entries than this stays on one thread.
const ENTRIES_A_TASK: usize = 1 << 16;

/// A list of neighbours for each agent.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lists {
    /// Agent i's list is `neighbours[offsets[i]..offsets[i + 1]]`.
    pub offsets: Vec<u32>,
    pub neighbours: Vec<u32>,
}

impl Lists {
    pub fn agents(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn of(&self, agent: usize) -> &[u32] {
        &self.neighbours[self.offsets[agent] as usize..self.offsets[agent + 1] as usize]
    }

    /// Lists of these lengths, which have yet to be filled.
    pub fn with_lengths(agents: usize, length: impl Fn(usize) -> usize + Sync) -> Self {
        Self::with_offsets(offsets_of(agents, length))
    }

    fn with_offsets(offsets: Vec<u32>) -> Self {
        Self { neighbours: huge_pages::zeroed(offsets[offsets.len() - 1] as usize), offsets }
    }

    /// The lists that a rule gives, in ascending order. No neighbour may come twice.
    pub fn by_rule<I: Iterator<Item = usize>>(agents: usize, rule: impl Fn(usize) -> I + Sync) -> Self {
        let mut lists = Self::with_lengths(agents, |agent| rule(agent).count());
        lists.for_each_mut(|agent, list| {
            list.iter_mut().zip(rule(agent)).for_each(|(entry, neighbour)| *entry = neighbour as u32);
            sort(list);
        });
        lists
    }

    /// The lists of an undirected graph, in ascending order, without loops or repeats.
    pub fn of_edges(agents: usize, edges: &[(u32, u32)]) -> Self {
        let (mut counts, share) = (huge_pages::zeroed(agents + 1), agents_a_thread(agents, edges.len()));
        counts[1..].par_chunks_mut(share).enumerate().for_each(|(k, counts)| {
            for_arcs_from(k * share..k * share + counts.len(), edges, |arcs| {
                arcs.iter().for_each(|&(from, _)| counts[from as usize] += 1);
            });
        });
        let mut lists = Self::with_offsets(running_totals(counts));
        lists.fill_sorted(edges);
        lists.without_loops_or_repeats()
    }

    /// Enters each end of each edge in the other's list, and sorts the lists. Their lengths must be right for that.
    pub fn fill_sorted<E: Copy + Sync + Into<(u32, u32)>>(&mut self, edges: &[E]) {
        let (agents, mut rest) = (self.agents(), &mut self.neighbours[..]);
        let share = agents_a_thread(agents, edges.len());
        let shares = (0..agents).step_by(share).map(|first| {
            let offsets = &self.offsets[first..=agents.min(first + share)];
            let entries = rest.split_off_mut(..(offsets[offsets.len() - 1] - offsets[0]) as usize);
            (first, offsets, entries.unwrap_or_default())
        });
        shares.collect::<Vec<_>>().into_par_iter().for_each(|(first, offsets, entries)| {
            let mut next_free = huge_pages::with_capacity(offsets.len());
            next_free.extend(offsets.iter().map(|offset| offset - offsets[0]));
            for_arcs_from(first..first + offsets.len() - 1, edges, |arcs| {
                // Each loop has one cache miss an arc, and nothing else that waits, so the misses overlap.
                arcs.iter().for_each(|&(from, _)| prefetch(&next_free, from as usize));
                for (from_then_place, _) in arcs.iter_mut() {
                    *from_then_place = add_to(&mut next_free[*from_then_place as usize], 1) - 1;
                    prefetch(entries, *from_then_place as usize);
                }
                arcs.iter().for_each(|&(place, to)| entries[place as usize] = to);
            });
        });
        self.for_each_mut(|_, list| sort(list));
    }

    /// Calls `work` with each agent and its list, on all threads.
    pub fn for_each_mut(&mut self, work: impl Fn(usize, &mut [u32]) + Sync) {
        fn visit(
            first: usize,
            offsets: &[u32],
            entries: &mut [u32],
            work: &(impl Fn(usize, &mut [u32]) + Sync),
        ) {
            let (agents, place) = (offsets.len() - 1, |agent: usize| (offsets[agent] - offsets[0]) as usize);
            if agents > 1 && entries.len() > ENTRIES_A_TASK {
                let half = agents / 2;
                let (low, high) = entries.split_at_mut(place(half));
                rayon::join(
                    || visit(first, &offsets[..=half], low, work),
                    || visit(first + half, &offsets[half..], high, work),
                );
            } else {
                (0..agents).for_each(|at| work(first + at, &mut entries[place(at)..place(at + 1)]));
            }
        }
        visit(0, &self.offsets, &mut self.neighbours, &work);
    }

    /// The distinct entries of a sorted list, other than its own agent.
    pub fn distinct_others(&self, agent: usize) -> impl Iterator<Item = u32> {
        self.of(agent).chunk_by(u32::eq).map(|run| run[0]).filter(move |&other| other as usize != agent)
    }

    /// Whether a sorted list has its own agent, or an entry twice.
    #[inline]
    pub fn has_loop_or_repeat(&self, agent: usize) -> bool {
        let (mut previous, mut found) = (agent as u32, false);
        for &other in self.of(agent) {
            found |= (other == agent as u32) | (std::mem::replace(&mut previous, other) == other);
        }
        found
    }

    fn without_loops_or_repeats(self) -> Self {
        let agents = (0..self.agents()).into_par_iter().with_min_len(ENTRIES_A_TASK);
        if !agents.any(|agent| self.has_loop_or_repeat(agent)) {
            return self;
        }
        Self::by_rule(self.agents(), |agent| self.distinct_others(agent).map(|other| other as usize))
    }
}

/// Where each of `count` lists of these lengths starts if they follow each other, and where the last ends.
pub(crate) fn offsets_of(count: usize, length: impl Fn(usize) -> usize + Sync) -> Vec<u32> {
    let lengths = (0..count + 1).into_par_iter().map(|end| end.checked_sub(1).map_or(0, &length) as u32);
    running_totals(huge_pages::collect(lengths))
}

/// Replaces each count by the sum of all up to and including it.
pub(super) fn running_totals(mut counts: Vec<u32>) -> Vec<u32> {
    let sums: Vec<u32> = counts.par_chunks(ENTRIES_A_TASK).map(|counts| counts.iter().sum()).collect();
    let mut total = 0;
    let starts: Vec<u32> = sums.into_iter().map(|sum| add_to(&mut total, sum) - sum).collect();
    counts.par_chunks_mut(ENTRIES_A_TASK).zip(starts).for_each(|(counts, mut total)| {
        counts.iter_mut().for_each(|count| *count = add_to(&mut total, *count));
    });
    counts
}

/// Returns the new total.
#[inline]
fn add_to(total: &mut u32, term: u32) -> u32 {
    *total += term;
    *total
}

/// Each thread goes through all edges for the ends that are its own, and so writes to no other's memory.
fn agents_a_thread(agents: usize, edges: usize) -> usize {
    agents.div_ceil(if edges > ENTRIES_A_TASK { most_scanning_threads() } else { 1 }).max(1)
}

/// Hands over the arcs that leave these agents, some at a time. Their first ends count from the first of the agents.
#[inline(always)]
fn for_arcs_from<E: Copy + Into<(u32, u32)>>(
    agents: Range<usize>,
    edges: &[E],
    mut take: impl FnMut(&mut [(u32, u32)]),
) {
    const EDGES_AT_ONCE: usize = 512;
    const EDGES_A_CACHE_LINE: usize = 8;
    let (first, mut arcs) = (agents.start as u32, Vec::with_capacity(2 * EDGES_AT_ONCE));
    let is_own = |agent: u32| (agent.wrapping_sub(first) as usize) < agents.len();
    for edges in edges.chunks(EDGES_AT_ONCE) {
        arcs.clear();
        select(
            edges,
            |&edge| is_own(edge.into().0),
            |_, &edge| arcs.push((edge.into().0 - first, edge.into().1)),
        );
        select(
            edges,
            |&edge| is_own(edge.into().1),
            |_, &edge| arcs.push((edge.into().1 - first, edge.into().0)),
        );
        // The processor would not guess that far ahead while `take` writes all over the memory.
        (EDGES_AT_ONCE..2 * EDGES_AT_ONCE)
            .step_by(EDGES_A_CACHE_LINE)
            .for_each(|later| prefetch(edges, later));
        take(&mut arcs);
    }
}

#[inline]
pub(super) fn sort(list: &mut [u32]) {
    /// Up to this length, comparing all pairs costs less than the mispredicted branches of a proper sort.
    const SHORT: usize = 12;
    if list.len() > SHORT {
        return list.sort_unstable();
    }
    for end in 1..list.len() {
        let mut largest = list[end];
        for entry in &mut list[..end] {
            (*entry, largest) = (largest.min(*entry), largest.max(*entry));
        }
        list[end] = largest;
    }
}
