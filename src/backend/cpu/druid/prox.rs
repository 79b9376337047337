//! The anchors' proximal step.

use super::coupled::{Paths, Tables};
use crate::backend::cpu::prox::{lane_by_lane, separable_prox};
use crate::backend::cpu::simd::{Real, Vector};
use crate::problem::prox::{CoupledProx, PathScratch, Prox};

/// A prox, with its tables if it is coupled.
pub(super) struct VectorProx<T> {
    prox: Prox,
    tables: Option<Tables<T>>,
}

/// A thread's room for a group's prox, and for one agent's.
pub(super) struct ProxScratch<V: Vector> {
    point: Vec<f64>,
    coupled: Option<(Paths<V>, PathScratch)>,
}

impl<T: Real> VectorProx<T> {
    pub fn new(prox: &Prox) -> Self {
        Self { prox: prox.clone(), tables: coupled(prox).map(Tables::new) }
    }

    pub fn scratch<V: Vector>(&self, zero: V, d: usize) -> ProxScratch<V> {
        let coupled = coupled(&self.prox).map(|prox| (Paths::new(zero, prox), PathScratch::new(prox)));
        ProxScratch { point: vec![0.0; d], coupled }
    }

    /// Writes the prox of `v` to `theta`, at least in the lanes that `wanted` flags.
    #[inline(always)]
    pub fn apply<V: Vector<Real = T>>(
        &self,
        v: &[V],
        wanted: V,
        theta: &mut [V],
        scratch: &mut ProxScratch<V>,
    ) {
        match (&self.prox, &self.tables, &mut scratch.coupled) {
            (Prox::Separable(terms), ..) => {
                separable_prox(terms, wanted.constant(1.0), v, theta);
            }
            (Prox::Coupled(prox), Some(tables), Some((paths, path))) => {
                let unfinished = paths.apply(prox, tables, v, wanted, theta);
                if unfinished.any() {
                    lane_by_lane(v, unfinished, theta, &mut scratch.point, &mut |_, v| {
                        _ = prox.apply(v, path)
                    });
                }
            }
            (Prox::Coupled(_), ..) => unreachable!("a prox is only ever replaced by one of its own kind"),
            (Prox::Custom { prox, step, penalised }, ..) => {
                lane_by_lane(v, wanted, theta, &mut scratch.point, &mut |_, v| {
                    prox.prox(&mut v[..*penalised], *step)
                });
            }
        }
    }
}

fn coupled(prox: &Prox) -> Option<&CoupledProx> {
    if let Prox::Coupled(coupled) = prox { Some(coupled) } else { None }
}
