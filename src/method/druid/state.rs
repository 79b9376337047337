//! What DRUID's agents hold, and how it follows a change of coordinates.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::round::{Anchors, Update};
use crate::problem::multiply_each;

/// Each part has the numbers of one agent after another.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct DruidState {
    pub x: Vec<f64>,
    pub phi: Vec<f64>,
    /// Σⱼ(xᵢ − zᵢⱼ), where zᵢⱼ is the edge's consensus variable: ½(Lx)ᵢ without over-relaxation.
    /// Keeping it is what lets a round get by with one neighbour gather.
    pub gap: Vec<f64>,
    /// For the anchors only.
    pub theta: Vec<f64>,
    pub lambda: Vec<f64>,
    /// [`Update::memory`] numbers an agent. Both quasi-Newton methods start with the
    /// agent's last step and the gradient before it. BFGS goes on with the lower triangle of Hᵢ⁻¹,
    /// row by row; L-BFGS with its pairs (s, q), newest first, the unused ones zero.
    pub memory: Vec<f64>,
}

impl DruidState {
    /// Σφᵢ, for vectors of length `d`.
    pub fn phi_sum(&self, d: usize) -> Vec<f64> {
        let mut sum = vec![0.0; d];
        for phi in self.phi.chunks_exact(d) {
            sum.iter_mut().zip(phi).for_each(|(sum, phi)| *sum += phi);
        }
        sum
    }

    /// Subtracts `mean` from every φᵢ.
    pub fn recentre(&mut self, mean: &[f64]) {
        for phi in self.phi.chunks_exact_mut(mean.len()) {
            phi.iter_mut().zip(mean).for_each(|(phi, mean)| *phi -= mean);
        }
    }

    pub fn zeros(update: Update, anchors: Anchors, agents: usize, d: usize) -> Self {
        let [x, phi, gap] = [(); 3].map(|()| vec![0.0; agents * d]);
        let [theta, lambda] = [(); 2].map(|()| vec![0.0; anchors.count(agents) * d]);
        Self { x, phi, gap, theta, lambda, memory: vec![0.0; agents * update.memory(d)] }
    }

    /// An agent that is no anchor has zeros for θ and λ.
    pub fn append_record(&self, agent: usize, anchors: Anchors, d: usize, record: &mut Vec<f64>) {
        for vectors in [&self.x, &self.phi, &self.gap] {
            record.extend(&vectors[agent * d..][..d]);
        }
        for vectors in [&self.theta, &self.lambda] {
            match anchors.position(agent) {
                Some(at) => record.extend(&vectors[at * d..][..d]),
                None => record.resize(record.len() + d, 0.0),
            }
        }
        let memory = self.memory.len() / (self.x.len() / d);
        record.extend(&self.memory[agent * memory..][..memory]);
    }

    pub fn set_record(&mut self, agent: usize, anchors: Anchors, d: usize, record: &[f64]) {
        let Self { x, phi, gap, theta, lambda, memory } = self;
        let (own, anchor) = (Some(agent), anchors.position(agent));
        let places = [(x, own), (phi, own), (gap, own), (theta, anchor), (lambda, anchor)];
        let (vectors, model) = record.split_at(places.len() * d);
        for ((all, at), vector) in places.into_iter().zip(vectors.chunks_exact(d)) {
            at.into_iter().for_each(|at| all[at * d..][..d].copy_from_slice(vector));
        }
        memory[agent * model.len()..][..model.len()].copy_from_slice(model);
    }
}

/// A map of vectors of length d.
#[derive(Clone, Debug)]
pub(crate) enum LinearMap {
    Matrix(DMatrix<f64>),
    Diagonal(DVector<f64>),
}

impl LinearMap {
    pub fn times(&self, v: &DVector<f64>) -> DVector<f64> {
        match self {
            Self::Matrix(matrix) => matrix * v,
            Self::Diagonal(factors) => factors.component_mul(v),
        }
    }

    pub fn to_matrix(&self) -> DMatrix<f64> {
        match self {
            Self::Matrix(matrix) => matrix.clone(),
            Self::Diagonal(factors) => DMatrix::from_diagonal(factors),
        }
    }

    /// Maps each of the vectors, which lie one after another.
    fn apply_to_each(&self, vectors: &mut [f64]) {
        match self {
            Self::Matrix(matrix) => multiply_each(matrix, vectors),
            Self::Diagonal(factors) => vectors.par_chunks_mut(factors.len()).for_each(|vector| {
                vector.iter_mut().zip(factors.as_slice()).for_each(|(entry, factor)| *entry *= factor)
            }),
        }
    }
}

/// The way from one system of working coordinates to the next.
#[derive(Clone, Debug)]
pub(crate) struct ChangeOfBasis {
    /// Multiplies points: x, the gap and θ.
    pub primal: LinearMap,
    /// Its inverse transpose, which multiplies gradients: φ and λ.
    pub dual: LinearMap,
    /// Subtracted from every φᵢ beforehand.
    pub mean_phi: Vec<f64>,
}

impl ChangeOfBasis {
    /// Carries a state that is on the host.
    pub fn apply(&self, state: &mut DruidState) {
        state.recentre(&self.mean_phi);
        for points in [&mut state.x, &mut state.gap, &mut state.theta] {
            self.primal.apply_to_each(points);
        }
        for gradients in [&mut state.phi, &mut state.lambda] {
            self.dual.apply_to_each(gradients);
        }
        state.memory.clear();
    }
}
