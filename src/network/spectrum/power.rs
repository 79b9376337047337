//! The largest eigenvalue of a weighted Laplacian, by the power iteration.

use rayon::prelude::*;

use super::estimate::Estimate;
use crate::huge_pages;
use crate::network::{EdgeWeights, Graph, Lists};
use crate::random::{Purpose, Random};

/// The steps of the power iteration, and by how much its result may still be too low after them.
const PRODUCTS: u64 = 50;
const SHORTFALL: f64 = 1.05;
const AGENTS_A_TASK: usize = 1 << 13;

/// A bound, close to the truth, on the largest eigenvalue of I − W or of L.
pub(crate) fn largest_eigenvalue(graph: &Graph, weights: EdgeWeights) -> Estimate {
    let agents = graph.agents();
    if agents == 1 {
        return Estimate { value: 0.0, products: 0 };
    }
    if let Some(known) = graph.known_spectrum() {
        return Estimate { value: known.largest * weights.of(known.degree, known.degree), products: 0 };
    }
    let Lists { offsets, neighbours } = graph.lists().as_ref();
    let weights: Vec<f64> = (0..agents).flat_map(|i| weights.around(graph, i)).collect();
    let edges_of = |i: usize| offsets[i] as usize..offsets[i + 1] as usize;
    let largest_diagonal = (0..agents).map(|i| weights[edges_of(i)].iter().sum()).fold(0.0, f64::max);

    // The eigenvalue is from 1 to 2 times that, so dividing by it keeps the vector in range.
    let product = |vector: &[f64], i: usize| {
        let terms = edges_of(i).map(|at| weights[at] * (vector[i] - vector[neighbours[at] as usize]));
        terms.sum::<f64>() / largest_diagonal
    };
    let mut random = Random::new(0, Purpose::Spectrum);
    let (mut vector, mut previous) = (huge_pages::zeroed(agents), huge_pages::zeroed(agents));
    vector.fill_with(|| random.uniform() - 0.5);
    for _ in 0..PRODUCTS {
        std::mem::swap(&mut vector, &mut previous);
        let entries = vector.par_iter_mut().enumerate().with_min_len(AGENTS_A_TASK);
        entries.for_each(|(i, entry)| *entry = product(&previous, i));
    }
    let norm = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
    let growth = SHORTFALL * norm(&vector) / norm(&previous);
    // Gershgorin's bound is twice the largest diagonal entry.
    Estimate { value: largest_diagonal * growth.min(2.0), products: PRODUCTS }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_eigenvalue_is_safe_and_close() {
        for spec in ["ring", "star", "complete", "grid", "erdos-renyi:0.2", "scale-free"] {
            let graph = spec.parse::<crate::Topology>().unwrap().generate(60, 1).unwrap();
            for weights in [EdgeWeights::Metropolis, EdgeWeights::Unit] {
                let matrix = weights.dense(&graph);
                let ratio = largest_eigenvalue(&graph, weights).value / matrix.symmetric_eigenvalues().max();
                assert!((0.999..1.051).contains(&ratio), "{spec}, {weights:?}: {ratio}");
            }
        }
    }
}
