//! The anchors' proximal step.

use super::dense::{read_lane, shared_product, write_lane};
use super::objective::Lanes;
use super::simd::{Real, Vector};
use crate::problem::prox::{CoupledProx, PathScratch, Prox};

/// A prox, with what its vector form needs.
pub(super) struct VectorProx<T> {
    prox: Prox,
    /// Empty unless it is coupled.
    piece: Piece<T>,
}

/// The affine piece of a coupled prox around its origin. Matrices are stored row by row.
struct Piece<T> {
    origin: Vec<T>,
    gain: Vec<T>,
    /// How far each varying value can fall and rise within the piece.
    slack: Vec<[T; 2]>,
    theta: Vec<T>,
    /// R without the columns of the pinned coordinates.
    mixing: Vec<T>,
}

/// A thread's room for one agent's prox.
pub(super) struct ProxScratch {
    point: Vec<f64>,
    path: Option<PathScratch>,
}

impl<T: Real> Piece<T> {
    fn new(prox: Option<&CoupledProx>) -> Self {
        let mut piece = Self { origin: vec![], gain: vec![], slack: vec![], theta: vec![], mixing: vec![] };
        let Some(prox) = prox else { return piece };
        let segment = |j: usize| prox.stairs[j][prox.segments[j]];
        for i in 0..prox.dim() {
            piece.origin.push(T::from_f64(prox.origin[i]));
            piece.theta.push(T::from_f64(prox.theta[i]));
            piece
                .slack
                .push([segment(i).lower, segment(i).upper].map(|end| T::from_f64(end - prox.varying[i])));
            for j in 0..prox.dim() {
                piece.gain.push(T::from_f64(prox.gain[(i, j)]));
                piece.mixing.push(T::from_f64(if segment(j).pinned { 0.0 } else { prox.mixing[(i, j)] }));
            }
        }
        piece
    }

    /// Writes the prox of `v` as if it lay in this piece, and flags the lanes where it does not.
    #[inline(always)]
    fn apply<V: Vector<Real = T>>(&self, v: &[V], theta: &mut [V], change: &mut [V]) -> V {
        let (zero, one) = (v[0].constant(0.0), v[0].constant(1.0));
        for ((offset, &v), &origin) in theta.iter_mut().zip(v).zip(&self.origin) {
            *offset = v - zero.splat(origin);
        }
        shared_product(zero, &self.gain, theta, change);
        let mut outside = zero;
        for (&change, &[fall, rise]) in change.iter().zip(&self.slack) {
            outside = change.if_less(zero.splat(fall), one, zero.splat(rise).if_less(change, one, outside));
        }
        shared_product(zero, &self.mixing, change, theta);
        for (theta, &at_origin) in theta.iter_mut().zip(&self.theta) {
            *theta = *theta + zero.splat(at_origin);
        }
        outside
    }
}

impl<T: Real> VectorProx<T> {
    pub fn new(prox: &Prox) -> Self {
        Self { prox: prox.clone(), piece: Piece::new(coupled(prox)) }
    }

    pub fn scratch(&self, d: usize) -> ProxScratch {
        ProxScratch { point: vec![0.0; d], path: coupled(&self.prox).map(PathScratch::new) }
    }

    /// Writes the prox of `v` to `theta`, at least in the `wanted` lanes.
    #[inline(always)]
    pub fn apply<V: Vector<Real = T>>(
        &self,
        v: &[V],
        wanted: Lanes,
        theta: &mut [V],
        spare: &mut [V],
        scratch: &mut ProxScratch,
    ) {
        let left = match &self.prox {
            Prox::Separable(terms) => {
                for ((theta, &v), term) in theta.iter_mut().zip(v).zip(terms) {
                    let thresholded = v - v.constant(term.l1).min(v.constant(-term.l1).max(v));
                    let shrunk = thresholded / v.constant(1.0 + 2.0 * term.ridge);
                    *theta = v.constant(term.upper).min(v.constant(term.lower).max(shrunk));
                }
                return;
            }
            Prox::Coupled(_) => self.piece.apply(v, theta, &mut spare[..v.len()]),
            Prox::Custom { .. } => v[0].constant(1.0),
        };
        if left.any() {
            for lane in (0..V::LANES).filter(|&lane| wanted >> lane & 1 == 1 && left.lane(lane) > 0.0) {
                read_lane(v, lane, &mut scratch.point);
                scratch.apply(&self.prox);
                write_lane(theta, lane, &scratch.point);
            }
        }
    }
}

impl ProxScratch {
    #[inline(never)]
    fn apply(&mut self, prox: &Prox) {
        match (prox, &mut self.path) {
            (Prox::Coupled(prox), Some(path)) => _ = prox.apply(&mut self.point, path),
            (Prox::Custom { prox, step, penalised }, _) => prox.prox(&mut self.point[..*penalised], *step),
            _ => unreachable!("the scratch was made for this prox, which is not separable"),
        }
    }
}

fn coupled(prox: &Prox) -> Option<&CoupledProx> {
    if let Prox::Coupled(coupled) = prox { Some(coupled) } else { None }
}
