//! The Lanczos recurrence on a graph's matrices, in two vectors of memory.
//!
//! Without reorthogonalisation eigenvalues come back as copies, which does the least one no harm.

use rayon::prelude::*;

use super::matrix::Matrix;
use crate::huge_pages;
use crate::network::Graph;
use crate::prefetch::prefetch;

/// How many agents ahead the neighbours' entries are asked for.
const LOOKAHEAD: usize = 16;
pub(super) const AGENTS_A_TASK: usize = 1 << 14;

pub(super) struct Lanczos<'a> {
    graph: &'a Graph,
    matrix: Matrix,
    total_mass: f64,
    current: Vec<f64>,
    previous: Vec<f64>,
    /// The tridiagonal matrix: each diagonal entry α, with the entry β beside and before it.
    rows: Vec<(f64, f64)>,
    /// The next row's β; `None` once the vectors span an invariant subspace.
    beta: Option<f64>,
}

impl<'a> Lanczos<'a> {
    pub fn new(graph: &'a Graph, matrix: Matrix, mut start: Vec<f64>) -> Self {
        let [sum] = sweep(&mut start, |agent, x| [matrix.mass(graph, agent) * *x]);
        let total_mass = matrix.total_mass(graph);
        let current = huge_pages::zeroed(start.len());
        let mut lanczos =
            Self { graph, matrix, total_mass, current, previous: start, rows: Vec::new(), beta: Some(0.0) };
        lanczos.orthonormalise(0.0, sum);
        lanczos
    }

    pub fn steps(&self) -> usize {
        self.rows.len()
    }

    /// Goes on until it has taken `steps` steps or is exact. Tells whether it took any.
    pub fn advance_to(&mut self, steps: usize) -> bool {
        let before = self.steps();
        while let Some(beta) = self.beta.filter(|_| self.steps() < steps) {
            let (graph, matrix, v) = (self.graph, self.matrix, &self.current);
            // w = Mv − βv⁻, written over v⁻.
            let [alpha, sum, drift] = sweep(&mut self.previous, |agent, w| {
                let neighbours = graph.neighbours(agent);
                // In a random graph nearly every neighbour's entry is a cache miss.
                let later = graph.neighbours((agent + LOOKAHEAD).min(v.len() - 1));
                later.iter().for_each(|&other| prefetch(v, other as usize));
                let around = || neighbours.iter().map(|&other| v[other as usize]).sum::<f64>();
                let weighted_difference =
                    |&other: &u32| matrix.weight(graph, agent, other) * (v[agent] - v[other as usize]);
                let degree = neighbours.len() as f64;
                let (product, mass) = match matrix {
                    Matrix::Laplacian => (degree * v[agent] - around(), 1.0),
                    Matrix::Normalised => (v[agent] - around() / degree, degree),
                    Matrix::Metropolis => (neighbours.iter().map(weighted_difference).sum(), 1.0),
                    Matrix::Unsigned => (-degree * v[agent] - around(), 1.0),
                };
                *w = product - beta * *w;
                [mass * *w * v[agent], mass * *w, mass * v[agent]]
            });
            self.rows.push((alpha, beta));
            let length = self.orthonormalise(alpha, sum - alpha * drift);
            self.beta = Some(length).filter(|&length| length > 1e-9 * (alpha.abs() + beta));
        }
        self.steps() > before
    }

    /// Makes the next vector out of w − αv, whose weighted sum is given, and returns its length
    /// before scaling.
    fn orthonormalise(&mut self, alpha: f64, sum: f64) -> f64 {
        let (graph, matrix, v) = (self.graph, self.matrix, &self.current);
        // A Laplacian's least eigenvector is constant, and rounding keeps bringing it back.
        let mean = if matrix == Matrix::Unsigned { 0.0 } else { sum / self.total_mass };
        let [square] = sweep(&mut self.previous, |agent, w| {
            *w -= alpha * v[agent] + mean;
            [matrix.mass(graph, agent) * *w * *w]
        });
        let scale = 1.0 / square.sqrt();
        self.previous.par_iter_mut().with_min_len(AGENTS_A_TASK).for_each(|w| *w *= scale);
        std::mem::swap(&mut self.current, &mut self.previous);
        square.sqrt()
    }

    /// The least eigenvalue of the tridiagonal matrix T, by bisection: T − xI has positive pivots
    /// exactly when x is below it.
    pub fn least(&self) -> f64 {
        let is_below = |x: f64| {
            let mut pivot = 1.0;
            self.rows.iter().all(|(alpha, beta)| {
                pivot = alpha - x - beta * beta / pivot;
                pivot > 0.0
            })
        };
        let mut high = self.rows.iter().map(|row| row.0).fold(f64::INFINITY, f64::min);
        let mut low = high - 2.0 * self.rows.iter().map(|row| row.1).fold(0.0, f64::max);
        for _ in 0..64 {
            let middle = 0.5 * (low + high);
            *(if is_below(middle) { &mut low } else { &mut high }) = middle;
        }
        high
    }
}

/// Updates every agent's entry and adds up what `visit` returns, in an order that does not depend
/// on the number of threads.
fn sweep<const N: usize>(values: &mut [f64], visit: impl Fn(usize, &mut f64) -> [f64; N] + Sync) -> [f64; N] {
    let add = |a: [f64; N], b: [f64; N]| std::array::from_fn(|i| a[i] + b[i]);
    let sums: Vec<[f64; N]> = values
        .par_chunks_mut(AGENTS_A_TASK)
        .enumerate()
        .map(|(chunk, values)| {
            (chunk * AGENTS_A_TASK..).zip(values).map(|(at, x)| visit(at, x)).fold([0.0; N], add)
        })
        .collect();
    sums.into_iter().fold([0.0; N], add)
}
