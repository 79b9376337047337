//! Fiduccia and Mattheyses's improvement of a bisection.

use std::collections::BinaryHeap;

/// A graph whose nodes stand for several agents, and whose links for several edges.
pub(super) struct Weighted {
    pub weights: Vec<i64>,
    /// Each node's neighbours, with the weights of the links.
    pub links: Vec<Vec<(u32, u32)>>,
}

/// The first side is to weigh `target`, give or take `slack`.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub target: i64,
    pub slack: i64,
}

/// Balances the sides, lessens the weight of the links between them, and returns that weight.
pub(super) fn refine(graph: &Weighted, sides: &mut [bool], goal: Goal) -> i64 {
    const PASSES: usize = 6;
    // Heavy nodes cannot be balanced finely; the finer levels make up for that.
    let slack = goal.slack.max(graph.weights.iter().max().map_or(0, |heaviest| heaviest / 2));
    let mut cut = 0;
    for _ in 0..PASSES {
        let moved;
        (cut, moved) = pass(graph, sides, Goal { slack, ..goal });
        if !moved {
            break;
        }
    }
    cut
}

/// Moves the best node of the heavier side, even at a loss and each node once, and then goes back
/// to the best split on the way. Returns its cut, and whether it is a new one.
fn pass(graph: &Weighted, sides: &mut [bool], goal: Goal) -> (i64, bool) {
    /// The moves that may follow the best split so far.
    const PATIENCE: usize = 200;
    let (mut cut, mut surplus) = (0, -goal.target);
    let mut gains = vec![0; sides.len()];
    let mut queues = [BinaryHeap::new(), BinaryHeap::new()];
    for (node, links) in graph.links.iter().enumerate() {
        for &(other, tie) in links {
            let (across, tie) = (sides[other as usize] != sides[node], i64::from(tie));
            gains[node] += if across { tie } else { -tie };
            cut += if across && sides[node] { tie } else { 0 };
        }
        surplus += if sides[node] { 0 } else { graph.weights[node] };
        queues[usize::from(sides[node])].push((gains[node], node));
    }

    let score = |surplus: i64, cut: i64| ((surplus.abs() - goal.slack).max(0), cut);
    let (mut best, mut kept) = (score(surplus, cut), 0);
    let (mut moves, mut moved) = (Vec::new(), vec![false; sides.len()]);
    while moves.len() < kept + PATIENCE {
        let Some((gain, node)) = queues[usize::from(surplus < 0)].pop() else { break };
        // A node is queued again whenever its gain changes.
        if moved[node] || gain != gains[node] {
            continue;
        }
        (moved[node], sides[node]) = (true, !sides[node]);
        moves.push(node);
        cut -= gain;
        surplus += if sides[node] { -graph.weights[node] } else { graph.weights[node] };
        for &(other, tie) in &graph.links[node] {
            let (other, change) = (other as usize, 2 * i64::from(tie));
            gains[other] += if sides[other] == sides[node] { -change } else { change };
            queues[usize::from(sides[other])].push((gains[other], other));
        }
        if score(surplus, cut) < best {
            (best, kept) = (score(surplus, cut), moves.len());
        }
    }
    moves[kept..].iter().for_each(|&node| sides[node] = !sides[node]);
    (best.1, kept > 0)
}
