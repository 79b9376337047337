//! Breadth-first search.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::lists::Lists;
use crate::huge_pages;
use crate::prefetch::prefetch;
use crate::select::select;

/// The agents of a level whose neighbours one task looks up, and the tasks that run before the results are merged.
const AGENTS_A_TASK: usize = 1 << 11;
const TASKS_AT_ONCE: usize = 64;

/// Agents in the order in which a search reaches them, level by level. It is the same on any number of threads.
#[derive(Clone, Debug)]
pub(super) struct Levels {
    pub order: Vec<u32>,
    /// Level l is `order[starts[l]..starts[l + 1]]`.
    starts: Vec<u32>,
    /// Whether it reached all agents from its root. If not, it went on from the first that it had not reached.
    pub is_connected: bool,
}

impl Levels {
    pub fn around(lists: &Lists, root: u32) -> Self {
        Self::around_all(lists, [root])
    }

    /// The same with several agents in level 0.
    pub fn around_all(lists: &Lists, first_level: impl IntoIterator<Item = u32>) -> Self {
        let (agents, mut seen) = (lists.agents(), Seen(vec![0; lists.agents().div_ceil(64)]));
        let mut order = huge_pages::with_capacity(agents);
        order.extend(first_level.into_iter().filter(|&root| seen.insert(root)));
        let (mut starts, mut roots, mut is_connected) = (vec![0], 0..agents as u32, true);
        let (mut next, mut found) = (0, vec![Found::default(); TASKS_AT_ONCE]);
        while next < agents {
            if next == order.len() {
                order.extend(roots.find(|&agent| seen.insert(agent)));
                is_connected = false;
            }
            let end = order.len();
            starts.push(end as u32);
            while next < end && order.len() < agents {
                let senders = &order[next..end.min(next + TASKS_AT_ONCE * AGENTS_A_TASK)];
                next += senders.len();
                let found = &mut found[..senders.len().div_ceil(AGENTS_A_TASK)];
                match found {
                    [found] => seen.unseen_neighbours(lists, senders, found),
                    _ => (senders.par_chunks(AGENTS_A_TASK).zip(&mut *found))
                        .for_each(|(senders, found)| seen.unseen_neighbours(lists, senders, found)),
                }
                for &agent in found.iter().flat_map(|found| &found.unseen) {
                    order.extend(seen.insert(agent).then_some(agent));
                }
            }
            next = end;
        }
        Self { order, starts, is_connected }
    }

    /// The agent that was reached last.
    pub fn farthest(&self) -> u32 {
        self.order[self.order.len() - 1]
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Each agent's level.
    pub fn of_agents(&self) -> Vec<u32> {
        let level_at = |at: u32| self.starts.partition_point(|&start| start <= at) as u32 - 1;
        scatter(&self.order, self.order.len(), level_at)
    }
}

/// What one task finds. Its memory serves all levels, of which a wide graph has millions.
#[derive(Clone, Default)]
struct Found {
    unseen: Vec<u32>,
    reached: Vec<u32>,
}

/// A bit for each agent.
struct Seen(Vec<u64>);

impl Seen {
    #[inline]
    fn contains(&self, agent: u32) -> bool {
        self.0[agent as usize / 64] >> (agent % 64) & 1 == 1
    }

    /// Whether the agent is new.
    #[inline]
    fn insert(&mut self, agent: u32) -> bool {
        let is_new = !self.contains(agent);
        self.0[agent as usize / 64] |= 1 << (agent % 64);
        is_new
    }

    /// Finds the neighbours of these agents that have not been seen, in order and with repeats.
    fn unseen_neighbours(&self, lists: &Lists, agents: &[u32], Found { unseen, reached }: &mut Found) {
        /// The agents whose lists are fetched together, so that their cache misses overlap.
        const AGENTS_AT_ONCE: usize = 64;
        unseen.clear();
        for agents in agents.chunks(AGENTS_AT_ONCE) {
            agents.iter().for_each(|&agent| prefetch(lists.of(agent as usize), 0));
            reached.clear();
            agents.iter().for_each(|&agent| reached.extend_from_slice(lists.of(agent as usize)));
            select(reached, |&other| !self.contains(other), |_, &other| unseen.push(other));
        }
    }
}

/// Where each of `agents` agents is in `order`; `u32::MAX` if it is not.
pub(super) fn positions(order: &[u32], agents: usize) -> Vec<u32> {
    scatter(order, agents, |at| at)
}

/// For each of `agents` agents, the value of its place in `order`; `u32::MAX` if it has none.
fn scatter(order: &[u32], agents: usize, value: impl Fn(u32) -> u32 + Sync) -> Vec<u32> {
    let values = huge_pages::collect((0..agents).into_par_iter().map(|_| AtomicU32::new(u32::MAX)));
    let places = order.par_iter().enumerate().with_min_len(TASKS_AT_ONCE * AGENTS_A_TASK);
    places.for_each(|(at, &agent)| values[agent as usize].store(value(at as u32), Ordering::Relaxed));
    values.into_iter().map(AtomicU32::into_inner).collect()
}
