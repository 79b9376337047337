//! The mixing matrix W, as one weight an edge.

use std::sync::Arc;

use super::each_agent;
use crate::Result;
use crate::backend::{Halo, Method};
use crate::network::{Graph, Part};
use crate::random::{Purpose, Random};

/// The steps of the power iteration, and by how much its result may still be too low after them.
const PRODUCTS: u64 = 50;
const SHORTFALL: f64 = 1.05;

pub(crate) struct Weights {
    part: Arc<Part>,
    /// wᵢⱼ, beside the part's neighbours.
    edges: Vec<f64>,
}

impl Weights {
    /// Metropolis weights, 1/(1 + max(|Nᵢ|, |Nⱼ|)). PG-EXTRA has constant ones, as if every agent had
    /// the largest degree.
    pub fn new(method: Method, graph: &Graph, part: Arc<Part>) -> Self {
        let degree = |agent: usize| graph.neighbours(agent).len();
        let least = match method {
            Method::PgExtra => (0..graph.agents()).map(degree).max().unwrap_or(0),
            _ => 0,
        };
        let local = |i: usize| degree(part.ids[i] as usize).max(least);
        let mut edges = Vec::with_capacity(part.neighbours.len());
        for i in 0..part.owned() {
            let weight = |&j: &u32| 1.0 / (1 + local(i).max(local(j as usize))) as f64;
            edges.extend(part.neighbours(i).iter().map(weight));
        }
        Self { part, edges }
    }

    fn of(&self, agent: usize) -> &[f64] {
        &self.edges[self.part.offsets[agent] as usize..self.part.offsets[agent + 1] as usize]
    }

    /// 1 − wᵢᵢ.
    pub fn outward(&self, agent: usize) -> f64 {
        self.of(agent).iter().sum()
    }

    /// Completes `vectors`, which have the owned agents' `d` numbers, with those of the ghosts.
    pub(super) fn exchange(
        &self,
        vectors: &mut [f64],
        d: usize,
        halo: &mut Option<&mut dyn Halo>,
    ) -> Result<()> {
        if let Some(halo) = halo {
            halo.send(&vectors[..self.part.boundary * d])?;
            vectors[self.part.owned() * d..].copy_from_slice(halo.receive()?);
        }
        Ok(())
    }

    /// Writes the agent's part of (I − W)v. Summing differences makes it exactly 0 where agents agree.
    #[inline]
    pub(super) fn disagreement(&self, agent: usize, vectors: &[f64], out: &mut [f64]) {
        let d = out.len();
        let own = &vectors[agent * d..][..d];
        out.fill(0.0);
        for (&j, weight) in self.part.neighbours(agent).iter().zip(self.of(agent)) {
            for ((sum, own), other) in out.iter_mut().zip(own).zip(&vectors[j as usize * d..][..d]) {
                *sum += weight * (own - other);
            }
        }
    }

    /// 1 − λ_min(W), which is below 2, and the products with W that it took. The part must be the
    /// whole graph.
    pub fn radius(&self) -> (f64, u64) {
        let agents = self.part.owned();
        if agents == 1 {
            return (0.0, 0);
        }
        let gershgorin = 2.0 * (0..agents).map(|i| self.outward(i)).fold(0.0, f64::max);
        let mut random = Random::new(0, Purpose::Spectrum);
        let mut vector: Vec<f64> = (0..agents).map(|_| random.uniform() - 0.5).collect();
        let mut image = vec![0.0; agents];
        let norm = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
        // The eigenvalue is between 1/2 and 2, so the vector stays in range without being normalised.
        for _ in 0..PRODUCTS {
            each_agent(1, [&mut image], |i, [image]| self.disagreement(i, &vector, image));
            std::mem::swap(&mut vector, &mut image);
        }
        ((SHORTFALL * norm(&vector) / norm(&image)).min(gershgorin), PRODUCTS)
    }
}
