//! Random regular graphs: a random pairing of edge ends, whose loops and repeats are switched away.

use std::collections::HashSet;

use rayon::prelude::*;

use crate::network::lists::{Lists, running_totals, sort};
use crate::random::Random;
use crate::{Error, Result, huge_pages};

/// The entries of the lists that one task goes through, and for which one count of edges is kept.
const ENTRIES_A_TASK: usize = 1 << 14;
const ENTRIES_A_COUNT: usize = 64;

type Edge = (u32, u32);

/// Refuses a degree that no connected graph on two or more agents has.
pub(super) fn check(degree: usize, agents: usize) -> Result<()> {
    let (cause, remedy) = if degree >= agents {
        (format!("an agent has only {} others to join", agents - 1), agents - 1)
    } else if degree == 1 && agents > 2 {
        ("it would not be connected".into(), 2)
    } else if degree % 2 == 1 && agents % 2 == 1 {
        ("the degree or the number of agents must be even".into(), degree + 1)
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!(
        "there is no regular:{degree} on {agents} agents: {cause}; use regular:{remedy}"
    )))
}

pub(super) fn draw(agents: usize, degree: usize, random: &mut Random) -> Lists {
    if degree == 2 {
        // The connected ones are the cycles, which a pairing rarely is.
        let order = random.permutation(agents);
        let edges = (0..agents).into_par_iter().map(|at| (order[at], order[(at + 1) % agents]));
        return Lists::of_edges(agents, &huge_pages::collect(edges));
    }
    // Switching needs room, so a dense graph is drawn as its complement.
    let sparse = degree.min(agents - 1 - degree);
    let lists = loop {
        let mut lists = pairing(agents, sparse, random);
        if let Some(changes) = find_switches(&lists, random) {
            apply(changes, &mut lists);
            break lists;
        }
    };
    if sparse == degree { lists } else { complement(&lists) }
}

/// Sorted lists that give each agent `degree` ends, loops and repeats among them.
fn pairing(agents: usize, degree: usize, random: &mut Random) -> Lists {
    let mut lists = Lists::with_lengths(agents, |_| degree);
    lists.for_each_mut(|agent, ends| ends.fill(agent as u32));
    let mut ends = std::mem::replace(&mut lists.neighbours, huge_pages::zeroed(agents * degree));
    random.shuffle(&mut ends);
    lists.fill_sorted::<[u32; 2]>(ends.as_chunks().0);
    lists
}

fn ordered(a: u32, b: u32) -> Edge {
    (a.min(b), a.max(b))
}

/// An entry of an agent's list that gives way to another.
struct Change {
    agent: u32,
    old: u32,
    new: u32,
}

/// Replaces each loop or repeat ab and a random sound edge cd by ac and bd, which keeps the degrees.
/// On a handful of agents there may be no such edge.
fn find_switches(lists: &Lists, random: &mut Random) -> Option<Vec<Change>> {
    const TRIES: usize = 1000;
    let (sound, mut changes) = (SoundEdges::new(lists), Vec::new());
    // The lists stay as they are, to be searched, and the switches are kept beside them.
    let (mut removed, mut added) = (HashSet::new(), HashSet::new());
    for (a, b) in faulty_edges(lists) {
        let is_listed = |(a, b): Edge| lists.of(a as usize).binary_search(&b).is_ok();
        let exists = |edge: Edge| added.contains(&edge) || (is_listed(edge) && !removed.contains(&edge));
        let (c, d) = (0..TRIES).find_map(|_| {
            let end = random.below(2 * sound.count());
            let (c, d) = sound.get(end / 2).filter(|edge| !removed.contains(edge))?;
            let (c, d) = if end % 2 == 1 { (d, c) } else { (c, d) };
            let new = [ordered(a, c), ordered(b, d)];
            (a != c && b != d && new[0] != new[1] && !new.into_iter().any(exists)).then_some((c, d))
        })?;
        removed.insert(ordered(c, d));
        added.extend([ordered(a, c), ordered(b, d)]);
        changes.extend([(a, b, c), (b, a, d), (c, d, a), (d, c, b)].map(|(agent, old, new)| Change {
            agent,
            old,
            new,
        }));
    }
    Some(changes)
}

/// The loops, and every edge that repeats another, in ascending order.
fn faulty_edges(lists: &Lists) -> Vec<Edge> {
    let agents = (0..lists.agents()).into_par_iter().with_min_len(ENTRIES_A_TASK);
    let faulty = agents.filter(|&agent| lists.has_loop_or_repeat(agent)).flat_map_iter(|agent| {
        let (a, runs) = (agent as u32, lists.of(agent).chunk_by(u32::eq));
        // A loop has both its ends in the list.
        let faults = move |run: &[u32]| if run[0] == a { run.len() / 2 } else { run.len() - 1 };
        runs.filter(move |run| run[0] >= a).flat_map(move |run| std::iter::repeat_n((a, run[0]), faults(run)))
    });
    faulty.collect()
}

/// The distinct edges that are no loops, numbered in ascending order. All lists have one length.
struct SoundEdges<'a> {
    entries: &'a [u32],
    degree: usize,
    /// How many lie in the entries up to the end of each run of [`ENTRIES_A_COUNT`].
    counts: Vec<u32>,
}

impl<'a> SoundEdges<'a> {
    fn new(lists: &'a Lists) -> Self {
        let mut edges = Self { entries: &lists.neighbours, degree: lists.of(0).len(), counts: Vec::new() };
        let runs = (0..edges.entries.len().div_ceil(ENTRIES_A_COUNT)).into_par_iter();
        let in_run = |run: usize| edges.in_run(run).map(|(_, is_sound)| u32::from(is_sound)).sum();
        edges.counts =
            running_totals(runs.with_min_len(ENTRIES_A_TASK / ENTRIES_A_COUNT).map(in_run).collect());
        edges
    }

    /// The edge of each entry of a run, and whether that is where a sound edge is counted.
    fn in_run(&self, run: usize) -> impl Iterator<Item = (Edge, bool)> {
        let (first, degree) = (run * ENTRIES_A_COUNT, self.degree);
        let (mut agent, mut place) = ((first / degree) as u32, first % degree);
        // An entry counts if it is above both its agent and the entry before it.
        let mut floor = if place > 0 { agent.max(self.entries[first - 1]) } else { agent };
        self.entries[first..].iter().take(ENTRIES_A_COUNT).map(move |&other| {
            let found = ((agent, other), other > floor);
            (place, floor) = (place + 1, floor.max(other));
            if place == degree {
                (agent, place, floor) = (agent + 1, 0, agent + 1);
            }
            found
        })
    }

    fn count(&self) -> usize {
        self.counts.last().map_or(0, |&count| count as usize)
    }

    fn get(&self, number: usize) -> Option<Edge> {
        let run = self.counts.partition_point(|&count| count as usize <= number);
        let before = run.checked_sub(1).map_or(0, |run| self.counts[run] as usize);
        self.counts.get(run)?;
        self.in_run(run).filter_map(|(edge, is_sound)| is_sound.then_some(edge)).nth(number - before)
    }
}

fn apply(mut changes: Vec<Change>, lists: &mut Lists) {
    changes.par_sort_unstable_by_key(|change| (change.agent, change.old));
    for own in changes.chunk_by(|a, b| a.agent == b.agent) {
        let (agent, mut pending) = (own[0].agent as usize, own.iter().peekable());
        let list = &mut lists.neighbours[lists.offsets[agent] as usize..lists.offsets[agent + 1] as usize];
        for entry in list.iter_mut() {
            *entry = pending.next_if(|change| change.old == *entry).map_or(*entry, |change| change.new);
        }
        sort(list);
    }
}

fn complement(lists: &Lists) -> Lists {
    Lists::by_rule(lists.agents(), |agent| {
        let mut listed = lists.of(agent).iter().peekable();
        (0..lists.agents())
            .filter(move |&other| other != agent && listed.next_if_eq(&&(other as u32)).is_none())
    })
}
