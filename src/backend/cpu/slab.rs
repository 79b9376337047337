//! Gradients and Hessians of rows.
//!
//! A *slab* is a list of rows in each lane: d vectors of features and one of targets, then the next
//! row. Whether the lanes belong to several agents or to one is the caller's business.

use super::dense::{self, add, add_scaled, dot, leading_rows, triangle};
use super::loss::derivatives;
use super::simd::Vector;
use crate::problem::Loss;

/// The Hessian is summed in square tiles of this size, which fit in sixteen registers.
const TILE: usize = 3;

/// The rows that are weighted at once, for all tiles to read from the first-level cache.
const BLOCK: usize = 20;

/// How far ahead of their use rows are requested, in bytes.
const LOOKAHEAD: usize = 16 << 10;

/// A block of rows, each times the root of its curvature, in panels of [`TILE`] features.
pub(super) struct Panels<V>(Vec<[[V; TILE]; BLOCK]>);

impl<V: Vector> Panels<V> {
    pub fn new(zero: V, d: usize) -> Self {
        Self(vec![[[zero; TILE]; BLOCK]; d.div_ceil(TILE)])
    }
}

/// Adds the rows' gradient at `x`.
#[inline(never)]
pub(super) fn add_gradient<V: Vector>(loss: &Loss, slab: &[V], x: &[V], gradient: &mut [V]) {
    vectorized!(x[0], {
        let (stride, mut rest) = (x.len() + 1, slab);
        while rest.len() >= 4 * stride {
            add_rows::<V, 4>(loss, rest, x, gradient);
            rest = &rest[4 * stride..];
        }
        while !rest.is_empty() {
            add_rows::<V, 1>(loss, rest, x, gradient);
            rest = &rest[stride..];
        }
    })
}

/// Adds the rows' gradient and their packed Hessian at `x`.
#[inline(never)]
pub(super) fn add_gradient_and_hessian<V: Vector>(
    loss: &Loss,
    slab: &[V],
    x: &[V],
    gradient: &mut [V],
    hessian: &mut [V],
    panels: &mut Panels<V>,
) {
    vectorized!(x[0], {
        let stride = x.len() + 1;
        for mut rest in slab.chunks(BLOCK * stride) {
            let mut filled = 0;
            while rest.len() >= 4 * stride {
                let curvatures = add_rows::<V, 4>(loss, rest, x, gradient);
                weigh(rest, x.len(), curvatures, filled, panels);
                (rest, filled) = (&rest[4 * stride..], filled + 4);
            }
            while !rest.is_empty() {
                let curvatures = add_rows::<V, 1>(loss, rest, x, gradient);
                weigh(rest, x.len(), curvatures, filled, panels);
                (rest, filled) = (&rest[stride..], filled + 1);
            }
            add_products(panels, filled, x.len(), hessian, rest.as_ptr());
        }
    })
}

/// Adds the gradient of the first `N` rows, and returns their curvatures.
#[inline(always)]
fn add_rows<V: Vector, const N: usize>(loss: &Loss, slab: &[V], x: &[V], gradient: &mut [V]) -> [V; N] {
    let d = x.len();
    let zero = x[0].constant(0.0);
    let rows: [_; N] = leading_rows(slab, d + 1, d);
    let (mut margins, mut targets) = ([zero; N], [zero; N]);
    for k in 0..d {
        for n in 0..N {
            margins[n] = margins[n].add_product(rows[n][k], x[k]);
        }
    }
    for n in 0..N {
        targets[n] = slab[n * (d + 1) + d];
    }
    let (slopes, curvatures) = derivatives(loss, margins, targets);
    let ahead = slab.as_ptr().wrapping_byte_add(LOOKAHEAD);
    for (k, sum) in gradient[..d].iter_mut().enumerate() {
        let mut term = rows[0][k] * slopes[0];
        for n in 1..N {
            term = term.add_product(rows[n][k], slopes[n]);
        }
        *sum = *sum + term;
        zero.prefetch(ahead.wrapping_add(N * k), N);
    }
    curvatures
}

/// Puts the first `N` rows into the panels from row `at` on.
#[inline(always)]
fn weigh<V: Vector, const N: usize>(
    slab: &[V],
    d: usize,
    curvatures: [V; N],
    at: usize,
    panels: &mut Panels<V>,
) {
    for n in 0..N {
        let root = curvatures[n].sqrt();
        let (whole, rest) = slab[n * (d + 1)..][..d].as_chunks::<TILE>();
        for (panel, features) in panels.0.iter_mut().zip(whole) {
            for t in 0..TILE {
                panel[at + n][t] = features[t] * root;
            }
        }
        for (t, &feature) in rest.iter().enumerate() {
            panels.0[whole.len()][at + n][t] = feature * root;
        }
    }
}

/// Adds BᵀB for the first `rows` rows B of the panels. Meanwhile the memory has nothing to do, so
/// the `upcoming` rows are requested bit by bit.
#[inline(always)]
fn add_products<V: Vector>(panels: &Panels<V>, rows: usize, d: usize, hessian: &mut [V], upcoming: *const V) {
    let share = (BLOCK * (d + 1)).div_ceil(triangle(panels.0.len() - 1).max(1));
    for p in 0..panels.0.len() {
        let upcoming = (upcoming.wrapping_add(share * (triangle(p) - p)), share);
        match d - p * TILE {
            1 => add_tiles::<V, 1>(&panels.0[..=p], rows, hessian, upcoming),
            2 => add_tiles::<V, 2>(&panels.0[..=p], rows, hessian, upcoming),
            _ => add_tiles::<V, TILE>(&panels.0[..=p], rows, hessian, upcoming),
        }
    }
}

/// The `HEIGHT` rows of the Hessian that belong to the last of these panels.
#[inline(always)]
fn add_tiles<V: Vector, const HEIGHT: usize>(
    panels: &[[[V; TILE]; BLOCK]],
    rows: usize,
    hessian: &mut [V],
    (upcoming, share): (*const V, usize),
) {
    let [before @ .., own] = panels else { return };
    let (own, first) = (&own[..rows], before.len() * TILE);
    for (q, other) in before.iter().enumerate() {
        own[0][0].prefetch(upcoming.wrapping_add(q * share), share);
        let sums = tile::<V, HEIGHT, false>(own, other);
        for (i, sums) in sums.iter().enumerate() {
            add(&mut hessian[triangle(first + i) + q * TILE..][..TILE], sums);
        }
    }
    let sums = tile::<V, HEIGHT, true>(own, own);
    for (i, sums) in sums.iter().enumerate() {
        add(&mut hessian[triangle(first + i) + first..][..=i], sums);
    }
}

#[inline(always)]
fn tile<V: Vector, const HEIGHT: usize, const DIAGONAL: bool>(
    left: &[[V; TILE]],
    right: &[[V; TILE]],
) -> [[V; TILE]; HEIGHT] {
    let mut sums = [[left[0][0].constant(0.0); TILE]; HEIGHT];
    for (a, b) in left.iter().zip(right) {
        for i in 0..HEIGHT {
            for j in 0..if DIAGONAL { i + 1 } else { TILE } {
                sums[i][j] = sums[i][j].add_product(a[i], b[j]);
            }
        }
    }
    sums
}

/// The length of what [`factor_few`] writes for `n` rows.
pub(super) const fn few_factor_len(n: usize) -> usize {
    n + triangle(n)
}

/// Prepares [`solve_few`]: the roots S of the rows' curvatures, then the factor of cI + SAAᵀS.
#[inline(never)]
pub(super) fn factor_few<V: Vector>(loss: &Loss, slab: &[V], x: &[V], shift: V, factor: &mut [V]) {
    vectorized!(shift, {
        let d = x.len();
        let n = slab.len() / (d + 1);
        let (roots, matrix) = factor.split_at_mut(n);
        for (i, row) in slab.chunks_exact(d + 1).enumerate() {
            let (_, [curvature]) = derivatives(loss, [dot(shift, x, row)], [row[d]]);
            roots[i] = curvature.sqrt();
            for j in 0..=i {
                matrix[triangle(i) + j] = dot(shift, &row[..d], &slab[j * (d + 1)..]) * roots[i] * roots[j];
            }
        }
        dense::factor(matrix, n, shift);
    })
}

/// Solves (cI + AᵀS²A)u = h in place by Woodbury's identity, u = (h − AᵀS(cI + SAAᵀS)⁻¹SAh)/c,
/// which for few rows is far less work than a factor of order d.
#[inline(never)]
pub(super) fn solve_few<V: Vector>(slab: &[V], factor: &[V], shift: V, h: &mut [V], spare: &mut [V]) {
    vectorized!(shift, {
        let d = h.len();
        let n = slab.len() / (d + 1);
        let (roots, matrix) = factor.split_at(n);
        for (i, row) in slab.chunks_exact(d + 1).enumerate() {
            spare[i] = dot(shift, h, row) * roots[i];
        }
        dense::solve(shift, matrix, &mut spare[..n]);
        for (i, row) in slab.chunks_exact(d + 1).enumerate() {
            add_scaled(h, shift.constant(0.0).sub_product(spare[i], roots[i]), row);
        }
        let reciprocal = shift.constant(1.0) / shift;
        for h in h {
            *h = *h * reciprocal;
        }
    })
}
