//! The anchors' proximal step.

use super::coupled::{Paths, Tables};
use super::dense::{read_lane, write_lane};
use super::simd::{Real, Vector};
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
                for ((theta, &v), term) in theta.iter_mut().zip(v).zip(terms) {
                    let thresholded = v - v.constant(term.l1).min(v.constant(-term.l1).max(v));
                    let shrunk = thresholded / v.constant(1.0 + 2.0 * term.ridge);
                    *theta = v.constant(term.upper).min(v.constant(term.lower).max(shrunk));
                }
            }
            (Prox::Coupled(prox), Some(tables), Some((paths, path))) => {
                let unfinished = paths.apply(prox, tables, v, wanted, theta);
                if unfinished.any() {
                    lane_by_lane(v, unfinished, theta, &mut scratch.point, &mut |v| _ = prox.apply(v, path));
                }
            }
            (Prox::Coupled(_), ..) => unreachable!("a prox is only ever replaced by one of its own kind"),
            (Prox::Custom { prox, step, penalised }, ..) => {
                lane_by_lane(v, wanted, theta, &mut scratch.point, &mut |v| {
                    prox.prox(&mut v[..*penalised], *step)
                });
            }
        }
    }
}

#[inline(never)]
fn lane_by_lane<V: Vector>(
    v: &[V],
    flagged: V,
    theta: &mut [V],
    point: &mut [f64],
    prox: &mut dyn FnMut(&mut [f64]),
) {
    for lane in (0..V::LANES).filter(|&lane| flagged.lane(lane) > 0.0) {
        read_lane(v, lane, point);
        prox(point);
        write_lane(theta, lane, point);
    }
}

fn coupled(prox: &Prox) -> Option<&CoupledProx> {
    if let Prox::Coupled(coupled) = prox { Some(coupled) } else { None }
}
