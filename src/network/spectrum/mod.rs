//! Estimates of the eigenvalues that set the penalty, at a cost near linear in the edges.
//!
//! The penalty depends on their square roots, so some tens of percent are accurate enough. Lanczos
//! alone would need as many steps as the graph is wide. It therefore starts from the best function
//! of the distance from one end of the graph, which is nearly the answer when the graph is wide.
//! Some large generated graphs need none of that, since a formula gives their eigenvalues.

mod estimate;
mod lanczos;
mod matrix;
mod power;
mod profile;
mod push_pull;

pub(crate) use estimate::Estimate;
use lanczos::{AGENTS_A_TASK, Lanczos};
use matrix::Matrix;
pub(crate) use power::largest_eigenvalue;
use profile::Profile;
pub(crate) use push_pull::stable_push_pull_step;

use rayon::prelude::*;

use super::Graph;
use crate::huge_pages;
use crate::random::{Purpose, Random};

/// The sums over all agents that follow each product of Lanczos' method.
pub(crate) const SUMS_A_PRODUCT: usize = 2;

/// A lone agent has no such eigenvalues. 1 keeps the formulas that use them finite.
const ALONE: Estimate = Estimate { value: 1.0, products: 0 };

/// λ₂ of the normalised Laplacian, from above.
pub(crate) fn normalised_gap(graph: &Graph) -> Estimate {
    second_least(graph, Matrix::Normalised, 2.0)
}

/// λ₂ of the Laplacian, from above.
pub(crate) fn algebraic_connectivity(graph: &Graph) -> Estimate {
    second_least(graph, Matrix::Laplacian, 2.0 * f64::from(graph.max_degree()))
}

/// λ₂ of I − W, from above.
pub(crate) fn metropolis_gap(graph: &Graph) -> Estimate {
    second_least(graph, Matrix::Metropolis, 2.0)
}

/// The largest eigenvalue of the unsigned Laplacian, from below.
pub(crate) fn unsigned_radius(graph: &Graph) -> Estimate {
    /// The eigenvector is positive and gathers at the hubs, as the start does, so few steps do.
    const STEPS: usize = 12;
    if graph.agents() == 1 {
        return ALONE;
    }
    if let Some(known) = graph.known_spectrum() {
        return Estimate { value: 2.0 * f64::from(known.degree), products: 0 };
    }
    let start = huge_pages::collect(degrees(graph).map(|degree| degree * degree));
    let mut lanczos = Lanczos::new(graph, Matrix::Unsigned, start);
    lanczos.advance_to(STEPS);
    Estimate { value: -lanczos.least(), products: lanczos.steps() as u64 }
}

fn degrees(graph: &Graph) -> impl IndexedParallelIterator<Item = f64> {
    (0..graph.agents()).into_par_iter().map(|agent| graph.neighbours(agent).len() as f64)
}

/// `radius` bounds the matrix's eigenvalues.
fn second_least(graph: &Graph, matrix: Matrix, radius: f64) -> Estimate {
    /// Two searches, and one exchange of the levels.
    const PROFILE_PRODUCTS: u64 = 3;
    /// The agents and edges that Lanczos may visit in all, within the bounds on its steps.
    const EFFORT: usize = 200_000_000;
    if graph.agents() == 1 {
        return ALONE;
    }
    if let Some(known) = graph.known_spectrum() {
        return Estimate { value: known.second_least * matrix.scale_if_regular(known.degree), products: 0 };
    }
    let Profile { values: mut start, quotient: bound } = profile::smoothest(graph, matrix);
    if bound < 1e-13 * radius {
        // Lanczos would lose this in its rounding errors.
        return Estimate { value: bound, products: PROFILE_PRODUCTS };
    }

    // By symmetry the profile may lack the eigenvector altogether. Noise has some of every one,
    // and this much of it cannot even double the Rayleigh quotient.
    let amplitude = (12.0 * bound / (radius * matrix.total_mass(graph))).sqrt();
    let noise = Random::new(0, Purpose::Spectrum);
    start.par_chunks_mut(AGENTS_A_TASK).enumerate().for_each(|(task, start)| {
        let mut random = noise.after(task * AGENTS_A_TASK);
        start.iter_mut().for_each(|x| *x += amplitude * (random.uniform() - 0.5));
    });

    // k steps magnify an eigenvector well below θ by about exp(2k√(θ/radius)), and the noise holds
    // about 1/√m of it.
    let needed = |value: f64| (0.5 * libm::log(graph.agents() as f64) * (radius / value).sqrt()) as usize + 4;
    let most = (EFFORT / (graph.agents() + graph.links())).clamp(60, 2000).min(2 * graph.agents());
    let mut lanczos = Lanczos::new(graph, matrix, start);
    let mut value = bound;
    while lanczos.advance_to(needed(value).min(most).min((2 * lanczos.steps()).max(16))) {
        let before = value;
        value = lanczos.least().min(bound);
        // Far short of the steps that are needed, they only smooth the profile, which is soon done.
        if needed(value) > 10 * most && value > 0.97 * before {
            break;
        }
    }
    Estimate { value, products: PROFILE_PRODUCTS + lanczos.steps() as u64 }
}

#[cfg(test)]
mod tests;
