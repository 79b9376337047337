//! Splitting the agents evenly over ranks, with few edges between ranks, by repeated bisection.

use std::ops::Range;

use super::multilevel;
use crate::network::search::{Levels, positions};
use crate::network::{Graph, Lists};

/// How far a rank's share may be from an even one.
const IMBALANCE: f64 = 0.02;
/// The most edges for multilevel bisection. On larger graphs it would outlast the rest of the set-up.
const MULTILEVEL_EDGES: usize = 300_000;

/// Each agent's rank. There must be at least as many agents as ranks.
pub(super) fn owners(graph: &Graph, ranks: usize) -> Vec<u32> {
    let depth = ranks.next_power_of_two().ilog2().max(1);
    let bisection =
        Bisection { imbalance: IMBALANCE / f64::from(depth), multilevel: graph.links() <= MULTILEVEL_EDGES };
    bisection.owners(graph, 0..ranks)
}

struct Bisection {
    /// That of one bisection.
    imbalance: f64,
    multilevel: bool,
}

impl Bisection {
    fn owners(&self, graph: &Graph, ranks: Range<usize>) -> Vec<u32> {
        let middle = ranks.start + ranks.len() / 2;
        let halves = [ranks.start..middle, middle..ranks.end];
        let sides = self.bisect(graph, halves[0].len(), halves[1].len());
        let mut owners = [false, true].map(|side| match halves[usize::from(side)].clone() {
            half if half.len() == 1 => Vec::new().into_iter(),
            half => self.owners(&induced(graph, &sides, side), half).into_iter(),
        });
        let owner = |side: usize| owners[side].next().unwrap_or(halves[side].start as u32);
        sides.into_iter().map(usize::from).map(owner).collect()
    }

    /// Whether each agent is on the second side, when the sides are for these numbers of ranks. It
    /// is the best of several splits: of the user's order, of three sweeps, and a multilevel one.
    fn bisect(&self, graph: &Graph, first: usize, second: usize) -> Vec<bool> {
        let agents = graph.agents();
        let target = (agents as u64 * first as u64 / (first + second) as u64) as usize;
        let given = (0..agents).map(|agent| agent >= target).collect();
        let mut splits: Vec<Vec<bool>> = [given].into_iter().chain(sweeps(graph, target)).collect();
        if self.multilevel {
            // Every rank must still get an agent.
            let spare = (target - first).min(agents - target - second);
            splits.push(multilevel::bisect(
                graph,
                target,
                spare.min((self.imbalance * target as f64) as usize),
            ));
        }
        let cut = |sides: &Vec<bool>| -> usize {
            let across =
                |agent| graph.neighbours(agent).iter().filter(|&&other| sides[other as usize]).count();
            (0..agents).filter(|&agent| !sides[agent]).map(across).sum()
        };
        splits.into_iter().min_by_key(cut).expect("there are splits")
    }
}

/// Splits after `target` agents along three directions: the distance from one end, and its sum with
/// and difference from the distance from a flank. On a lattice, where a search advances diagonally,
/// the last two run along the axes.
fn sweeps(graph: &Graph, target: usize) -> [Vec<bool>; 3] {
    let search = graph.search_across();
    let along = search.of_agents();
    let middle = along[search.order[target] as usize];
    let flank = search.order[search.order.partition_point(|&agent| along[agent as usize] < middle)];
    let across = Levels::around(graph.lists(), flank).of_agents();
    [0, 1, -1].map(|sign| {
        let key = |agent: u32| along[agent as usize] as i32 + sign * across[agent as usize] as i32;
        let mut keys: Vec<(i32, u32)> =
            (0..).zip(&search.order).map(|(at, &agent)| (key(agent), at)).collect();
        keys.select_nth_unstable(target);
        let mut sides = vec![true; graph.agents()];
        keys[..target].iter().for_each(|&(_, at)| sides[search.order[at as usize] as usize] = false);
        sides
    })
}

/// The agents on one side, in order, with the edges among them. Unlike a user's graph, it may be in pieces.
fn induced(graph: &Graph, sides: &[bool], side: bool) -> Graph {
    let members: Vec<u32> =
        (0..graph.agents() as u32).filter(|&agent| sides[agent as usize] == side).collect();
    let positions = positions(&members, graph.agents());
    let (mut offsets, mut neighbours) = (vec![0], Vec::new());
    for agent in members {
        let inside = graph.neighbours(agent as usize).iter().map(|&other| positions[other as usize]);
        neighbours.extend(inside.filter(|&position| position != u32::MAX));
        offsets.push(neighbours.len() as u32);
    }
    Graph::from_lists(Lists { offsets, neighbours })
}
