//! Multilevel bisection: merge neighbours until the graph is tiny, split that, and improve the split
//! at every level on the way back.

use super::refine::{Goal, Weighted, refine};
use crate::network::Graph;
use crate::random::{Purpose, Random};

/// A graph of this many nodes is split directly.
const TINY: usize = 48;

/// Whether each agent is on the second side. The first has `target` agents, give or take `slack`.
pub(super) fn bisect(graph: &Graph, target: usize, slack: usize) -> Vec<bool> {
    /// The agents and edges that all attempts may start from.
    const EFFORT: usize = 200_000;
    let links =
        (0..graph.agents()).map(|agent| graph.neighbours(agent).iter().map(|&other| (other, 1)).collect());
    let fine = Weighted { weights: vec![1; graph.agents()], links: links.collect() };
    let goal = Goal { target: target as i64, slack: slack as i64 };
    let mut random = Random::new(0, Purpose::Placement);
    let attempts = (EFFORT / (graph.agents() + graph.links())).clamp(1, 8);
    best((0..attempts).map(|_| split(&fine, goal, &mut random)))
}

fn best(splits: impl Iterator<Item = (i64, Vec<bool>)>) -> Vec<bool> {
    splits.min_by_key(|(cut, _)| *cut).expect("there is a split").1
}

/// A split and its cut.
fn split(graph: &Weighted, goal: Goal, random: &mut Random) -> (i64, Vec<bool>) {
    let count = graph.weights.len();
    let (groups, group_of) = merge(graph, random);
    let mut sides = if count > TINY && groups < count - count / 10 {
        let (_, coarse) = split(&contract(graph, groups, &group_of), goal, random);
        group_of.iter().map(|&group| coarse[group as usize]).collect()
    } else {
        // Refinement grows the first side from one node, by the cheapest moves, until it is big enough.
        best((0..4).map(|_| {
            let seed = random.below(count);
            let mut sides: Vec<bool> = (0..count).map(|node| node != seed).collect();
            (refine(graph, &mut sides, goal), sides)
        }))
    };
    (refine(graph, &mut sides, goal), sides)
}

/// Lets each node that is still alone join the neighbour to which it is most tied for their weight.
/// Returns the number of groups, and each node's.
fn merge(graph: &Weighted, random: &mut Random) -> (usize, Vec<u32>) {
    const ALONE: u32 = u32::MAX;
    let limit = 2 * graph.weights.iter().sum::<i64>() / TINY as i64;
    let mut group_of = vec![ALONE; graph.weights.len()];
    let mut weights: Vec<i64> = Vec::new();
    for node in random.permutation(group_of.len()).into_iter().map(|node| node as usize) {
        if group_of[node] != ALONE {
            continue;
        }
        let own = graph.weights[node];
        let choices = graph.links[node].iter().map(|&(other, tie)| {
            let group = weights.get(group_of[other as usize] as usize);
            (other as usize, i64::from(tie), *group.unwrap_or(&graph.weights[other as usize]))
        });
        let partner =
            choices.filter(|choice| own + choice.2 <= limit).max_by(|a, b| (a.1 * b.2).cmp(&(b.1 * a.2)));
        let partner = partner.map_or(node, |choice| choice.0);
        if group_of[partner] == ALONE {
            group_of[partner] = weights.len() as u32;
            weights.push(graph.weights[partner]);
        }
        if partner != node {
            group_of[node] = group_of[partner];
            weights[group_of[node] as usize] += own;
        }
    }
    (weights.len(), group_of)
}

fn contract(graph: &Weighted, groups: usize, group_of: &[u32]) -> Weighted {
    let mut coarse = Weighted { weights: vec![0; groups], links: vec![Vec::new(); groups] };
    for ((&group, weight), links) in group_of.iter().zip(&graph.weights).zip(&graph.links) {
        coarse.weights[group as usize] += weight;
        let links = links.iter().map(|&(other, tie)| (group_of[other as usize], tie));
        coarse.links[group as usize].extend(links.filter(|&(other, _)| other != group));
    }
    for links in &mut coarse.links {
        links.sort_unstable();
        *links = links
            .chunk_by(|a, b| a.0 == b.0)
            .map(|run| (run[0].0, run.iter().map(|link| link.1).sum()))
            .collect();
    }
    coarse
}
