//! Newton's step for far fewer rows than features, by a factor of the rows' own order.

use super::dense;
use super::loss::derivatives;
use super::simd::Vector;
use super::slab::{BLOCK, add_rows, blocks, margins, margins_and_targets};
use crate::linalg::triangle;
use crate::problem::Loss;

/// The length of what [`factor_few`] writes for `n` rows.
pub(super) const fn few_factor_len(n: usize) -> usize {
    n + triangle(n)
}

/// Prepares [`solve_few`]: the roots S of the rows' curvatures, then the factor of cI + SAAᵀS.
#[inline(never)]
pub(super) fn factor_few<V: Vector>(loss: &Loss, slab: &[V], x: &[V], shift: V, factor: &mut [V]) {
    vectorized!(shift, {
        let d = x.len();
        let (roots, matrix) = factor.split_at_mut(slab.len() / (d + 1));
        for (block, roots) in blocks(slab, d).zip(roots.chunks_mut(BLOCK)) {
            let (z, targets) = margins_and_targets(block, x);
            for (root, curvature) in roots.iter_mut().zip(derivatives(loss, z, targets).1) {
                *root = curvature.sqrt();
            }
        }
        row_products(slab, d, roots, matrix);
        dense::factor(matrix, roots.len(), shift);
    })
}

/// SAAᵀS, packed, where S has the `roots` on its diagonal.
#[inline(never)]
pub(super) fn row_products<V: Vector>(slab: &[V], d: usize, roots: &[V], matrix: &mut [V]) {
    let Some(&any) = roots.first() else { return };
    vectorized!(any, {
        for (index, block) in blocks(slab, d).enumerate() {
            let count = block.len() / (d + 1);
            for n in 0..count {
                let i = index * BLOCK + n;
                for (earlier, other) in blocks(slab, d).take(index + 1).enumerate() {
                    with_columns!(other, d, |columns| {
                        let products = products_with_row(&columns[..d], &block[n..], count);
                        for (j, product) in (earlier * BLOCK..=i).zip(products) {
                            matrix[triangle(i) + j] = product * roots[i] * roots[j];
                        }
                    })
                }
            }
        }
    })
}

/// The products of a block's rows with the row whose features are every `stride`-th of `row`.
#[inline(always)]
fn products_with_row<V: Vector, const N: usize>(features: &[[V; N]], row: &[V], stride: usize) -> [V; N] {
    let mut products = [row[0].constant(0.0); N];
    for (k, column) in features.iter().enumerate() {
        for n in 0..N {
            products[n] = products[n].add_product(column[n], row[k * stride]);
        }
    }
    products
}

/// Solves (cI + AᵀS²A)u = h in place by Woodbury's identity, u = (h − AᵀS(cI + SAAᵀS)⁻¹SAh)/c,
/// which for few rows is far less work than a factor of order d.
#[inline(never)]
pub(super) fn solve_few<V: Vector>(slab: &[V], factor: &[V], shift: V, h: &mut [V], spare: &mut [V]) {
    vectorized!(shift, {
        let d = h.len();
        let (roots, matrix) = factor.split_at(slab.len() / (d + 1));
        let spare = &mut spare[..roots.len()];
        for (block, spare) in blocks(slab, d).zip(spare.chunks_mut(BLOCK)) {
            with_columns!(block, d, |columns| spare.copy_from_slice(&margins(columns, h)));
        }
        for (spare, &root) in spare.iter_mut().zip(roots) {
            *spare = *spare * root;
        }
        dense::solve(shift, matrix, spare);
        for (spare, &root) in spare.iter_mut().zip(roots) {
            *spare = shift.constant(0.0).sub_product(*spare, root);
        }
        for (block, spare) in blocks(slab, d).zip(spare.chunks(BLOCK)) {
            with_columns!(block, d, |columns| add_rows(columns, spare.as_chunks().0[0], h));
        }
        let reciprocal = shift.constant(1.0) / shift;
        for h in h {
            *h = *h * reciprocal;
        }
    })
}
