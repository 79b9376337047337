//! The smoothest function of the distance from one end of a graph.

use super::Matrix;
use crate::network::Graph;
use crate::network::search::Levels;

/// Among vectors that are constant on each level of a search and have mean zero, the least Rayleigh
/// quotient, which bounds λ₂ from above, and the unit vector that has it.
///
/// Edges join only equal or adjacent levels, so this is λ₂ of a weighted path. Inverse iteration
/// solves that by running sums, which keep their relative accuracy however small λ₂ is.
pub(super) fn smoothest(graph: &Graph, matrix: Matrix) -> (f64, Vec<f64>) {
    const ITERATIONS: usize = 8;
    let (count, levels) = {
        let search = Levels::across(graph);
        (search.count(), search.of_agents())
    };
    // Each level's mass, and its edges to the next.
    let (mut masses, mut links) = (vec![0.0; count], vec![0.0; count]);
    for (agent, &level) in levels.iter().enumerate() {
        masses[level as usize] += matrix.mass(graph, agent);
        let onward = graph.neighbours(agent).iter().filter(|&&other| levels[other as usize] > level);
        links[level as usize] += onward.count() as f64;
    }

    let mut profile: Vec<f64> = (0..count).map(|level| level as f64).collect();
    standardise(&mut profile, &masses);
    for _ in 0..ITERATIONS {
        // What the levels so far put in has to flow over the links to the next.
        let (mut flow, mut potential) = (0.0, 0.0);
        for ((x, mass), links) in profile.iter_mut().zip(&masses).zip(&links) {
            flow += mass * std::mem::replace(x, potential);
            potential -= flow / f64::max(*links, 1.0);
        }
        standardise(&mut profile, &masses);
    }
    let quotient =
        profile.windows(2).zip(&links).map(|(x, links)| links * (x[1] - x[0]) * (x[1] - x[0])).sum();
    (quotient, levels.iter().map(|&level| profile[level as usize]).collect())
}

/// Gives `values` mean zero and length one.
fn standardise(values: &mut [f64], masses: &[f64]) {
    let mean = values.iter().zip(masses).map(|(x, mass)| mass * x).sum::<f64>() / masses.iter().sum::<f64>();
    let square: f64 = values.iter().zip(masses).map(|(x, mass)| mass * (x - mean) * (x - mean)).sum();
    let scale = 1.0 / square.sqrt();
    values.iter_mut().for_each(|x| *x = (*x - mean) * scale);
}
