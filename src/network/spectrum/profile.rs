//! Smooth vectors from a search across the graph, whose Rayleigh quotients bound λ₂ from above.

use rayon::prelude::*;

use super::matrix::Matrix;
use crate::huge_pages;
use crate::network::Graph;
use crate::network::search::{Levels, positions};

/// A vector of mean zero and length one.
pub(super) struct Profile {
    pub values: Vec<f64>,
    pub quotient: f64,
}

/// The smoothest function of the search's levels or, if it is better, of its spanning tree.
pub(super) fn smoothest(graph: &Graph, matrix: Matrix) -> Profile {
    let search = graph.search_across();
    let by_level = by_level(graph, matrix, search);
    // Levels mix the branches of a tree, and a spanning tree says little of a graph with many cycles.
    let branched = search.count() < graph.agents() / 4 && 2 * graph.links() < 3 * graph.agents();
    let by_branch = branched.then(|| by_branch(graph, matrix, &search.order));
    by_branch.filter(|profile| profile.quotient < by_level.quotient).unwrap_or(by_level)
}

/// Edges join only equal or adjacent levels, so on functions of the level the graph acts as a path.
fn by_level(graph: &Graph, matrix: Matrix, search: &Levels) -> Profile {
    let (count, levels) = (search.count(), search.of_agents());
    let parents = (0..count as u32).map(|level| level.saturating_sub(1)).collect();
    let mut path = Tree { parents, masses: vec![0.0; count], links: vec![0.0; count] };
    let weight_back = |(agent, &level): (usize, &u32)| {
        let weight =
            |&other: &u32| f64::from(levels[other as usize] < level) * matrix.weight(graph, agent, other);
        graph.neighbours(agent).iter().map(weight).sum::<f64>()
    };
    let weights_back = huge_pages::collect(levels.par_iter().enumerate().map(weight_back));
    for (agent, (&level, weight_back)) in levels.iter().zip(weights_back).enumerate() {
        path.masses[level as usize] += matrix.mass(graph, agent);
        path.links[level as usize] += weight_back;
    }
    let x = path.eigenvector();
    let quotient = x.windows(2).zip(&path.links[1..]).map(|(x, links)| links * square(x[1] - x[0])).sum();
    Profile { values: huge_pages::collect(levels.par_iter().map(|&level| x[level as usize])), quotient }
}

fn by_branch(graph: &Graph, matrix: Matrix, order: &[u32]) -> Profile {
    let positions = positions(order, graph.agents());
    let earliest = |&agent: &u32| {
        graph
            .neighbours(agent as usize)
            .iter()
            .fold(u32::MAX, |least, &other| least.min(positions[other as usize]))
    };
    let parents: Vec<u32> = order.iter().map(earliest).collect();
    let link = |(&agent, &parent): (&u32, &u32)| matrix.weight(graph, agent as usize, order[parent as usize]);
    let tree = Tree {
        links: order.iter().zip(&parents).map(link).collect(),
        masses: order.iter().map(|&agent| matrix.mass(graph, agent as usize)).collect(),
        parents,
    };
    let x = tree.eigenvector();
    let values: Vec<f64> = positions.iter().map(|&at| x[at as usize]).collect();
    let around = |(agent, x): (usize, &f64)| -> f64 {
        let term = |&other: &u32| matrix.weight(graph, agent, other) * square(x - values[other as usize]);
        graph.neighbours(agent).iter().map(term).sum()
    };
    let quotient = values.iter().enumerate().map(around).sum::<f64>() / 2.0;
    Profile { values, quotient }
}

fn square(x: f64) -> f64 {
    x * x
}

/// A weighted tree. Node 0 is the root, and parents come before their children.
struct Tree {
    parents: Vec<u32>,
    masses: Vec<f64>,
    /// The weight of the edge to the parent.
    links: Vec<f64>,
}

impl Tree {
    /// The eigenvector of λ₂, by inverse iteration. On a tree that is running sums, which keep their
    /// relative accuracy however small λ₂ is.
    fn eigenvector(&self) -> Vec<f64> {
        const ITERATIONS: usize = 8;
        let count = self.masses.len();
        let mut x: Vec<f64> = (0..count).map(|node| node as f64).collect();
        self.standardise(&mut x);
        for _ in 0..ITERATIONS {
            // All that a branch puts in has to flow over the edge to its parent.
            x.iter_mut().zip(&self.masses).for_each(|(x, mass)| *x *= mass);
            (1..count).rev().for_each(|node| x[self.parents[node] as usize] += x[node]);
            x[0] = 0.0;
            (1..count).for_each(|node| x[node] = x[self.parents[node] as usize] + x[node] / self.links[node]);
            self.standardise(&mut x);
        }
        x
    }

    /// Gives `values` mean zero and length one.
    fn standardise(&self, values: &mut [f64]) {
        let weighted = || values.iter().zip(&self.masses);
        let mean = weighted().map(|(x, mass)| mass * x).sum::<f64>() / self.masses.iter().sum::<f64>();
        let scale = 1.0 / weighted().map(|(x, mass)| mass * square(x - mean)).sum::<f64>().sqrt();
        values.iter_mut().for_each(|x| *x = (*x - mean) * scale);
    }
}
