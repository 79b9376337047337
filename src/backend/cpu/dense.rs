//! Small dense linear algebra, on one agent's numbers in each lane.
//!
//! A symmetric or triangular matrix is *packed*: its lower triangle, row by row.

use super::simd::{Real, Vector};
use crate::linalg::triangle;

#[inline(always)]
pub(super) fn dot<V: Vector>(zero: V, a: &[V], b: &[V]) -> V {
    let ((a_pairs, a_rest), (b_pairs, b_rest)) = (a.as_chunks::<2>(), b[..a.len()].as_chunks::<2>());
    let (mut even, mut odd) = (zero.constant(0.0), zero.constant(0.0));
    for (a, b) in a_pairs.iter().zip(b_pairs) {
        (even, odd) = (even.add_product(a[0], b[0]), odd.add_product(a[1], b[1]));
    }
    if let ([a], [b]) = (a_rest, b_rest) {
        even = even.add_product(*a, *b);
    }
    even + odd
}

#[inline(always)]
pub(super) fn add<V: Vector>(sum: &mut [V], term: &[V]) {
    for (sum, &term) in sum.iter_mut().zip(term) {
        *sum = *sum + term;
    }
}

/// y += factor·x.
#[inline(always)]
pub(super) fn add_scaled<V: Vector>(y: &mut [V], factor: V, x: &[V]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y = y.add_product(factor, x);
    }
}

/// Writes one agent's numbers into its lane.
#[inline(always)]
pub(super) fn write_lane<V: Vector>(vectors: &mut [V], lane: usize, values: &[f64]) {
    for (vector, &value) in vectors.iter_mut().zip(values) {
        vector.set_lane(lane, value);
    }
}

#[inline(always)]
pub(super) fn read_lane<V: Vector>(vectors: &[V], lane: usize, values: &mut [f64]) {
    for (vector, value) in vectors.iter().zip(values) {
        *value = vector.lane(lane);
    }
}

/// The product of a packed symmetric matrix and `v`.
#[inline(never)]
pub(super) fn symmetric_product<V: Vector>(zero: V, matrix: &[V], v: &[V], out: &mut [V]) {
    vectorized!(zero, {
        for i in 0..v.len() {
            let row = &matrix[triangle(i)..][..=i];
            let (own, mut sum) = (v[i], row[i] * v[i]);
            for ((out, &entry), &other) in out[..i].iter_mut().zip(row).zip(v) {
                sum = sum.add_product(entry, other);
                *out = out.add_product(entry, own);
            }
            out[i] = sum;
        }
    })
}

/// The product of `v` and a square matrix, given row by row, that all lanes share.
#[inline(never)]
pub(super) fn shared_product<V: Vector>(zero: V, matrix: &[V::Real], v: &[V], out: &mut [V]) {
    #[inline(always)]
    fn rows<V: Vector, const N: usize>(zero: V, matrix: &[V::Real], v: &[V]) -> [V; N] {
        let rows: [_; N] = leading_rows(matrix, v.len(), v.len());
        let mut sums = [zero.constant(0.0); N];
        for k in 0..v.len() {
            for n in 0..N {
                sums[n] = sums[n].add_product(zero.splat(rows[n][k]), v[k]);
            }
        }
        sums
    }
    vectorized!(zero, {
        let (fours, rest) = out.as_chunks_mut::<4>();
        for (i, out) in fours.iter_mut().enumerate() {
            *out = rows(zero, &matrix[4 * i * v.len()..], v);
        }
        for (i, out) in rest.iter_mut().enumerate() {
            [*out] = rows(zero, &matrix[(4 * fours.len() + i) * v.len()..], v);
        }
    })
}

/// The first `N` rows of a matrix, each cut to `len` so that loops over them check no bounds.
#[inline(always)]
pub(super) fn leading_rows<T, const N: usize>(matrix: &[T], stride: usize, len: usize) -> [&[T]; N] {
    let mut rows = [&matrix[..0]; N];
    for (n, row) in rows.iter_mut().enumerate() {
        *row = &matrix[n * stride..][..len];
    }
    rows
}

/// Replaces a packed semidefinite matrix A of order `n` by the Cholesky factor of A + shift·I, with
/// the reciprocals on its diagonal.
#[inline(always)]
pub(super) fn factor<V: Vector>(matrix: &mut [V], n: usize, shift: V) {
    factor_with_floor(matrix, n, shift, 1.0);
}

/// The same, with no pivot below this many `units` of rounding of its diagonal entry.
#[inline(never)]
pub(super) fn factor_with_floor<V: Vector>(matrix: &mut [V], n: usize, shift: V, units: f64) {
    vectorized!(shift, {
        for first in (0..n).step_by(PANEL) {
            for i in first..n.min(first + PANEL) {
                let (above, row) = matrix[..triangle(i + 1)].split_at_mut(triangle(i));
                for j in first..i {
                    let pivot_row = &above[triangle(j)..][..=j];
                    row[j] = (row[j] - dot(shift, &pivot_row[..j], row)) * pivot_row[j];
                }
                // No exact pivot is below the shift, and one below the diagonal's rounding is noise.
                let floor = shift.max(row[i] * shift.constant(units * V::Real::EPSILON));
                let pivot = floor.max(row[i] + shift - dot(shift, &row[..i], row));
                row[i] = shift.constant(1.0) / pivot.sqrt();
            }
            let mut i = first + PANEL;
            while i + PANEL <= n {
                eliminate::<V, PANEL>(matrix, i, first);
                i += PANEL;
            }
            for i in i..n {
                eliminate::<V, 1>(matrix, i, first);
            }
        }
    })
}

/// The columns of a factor that are worked out together, so that each load serves several products.
const PANEL: usize = 3;

/// The factor's `N` rows from `i` on, in the panel from column `j` on, whose own rows are done.
#[inline(always)]
fn eliminate<V: Vector, const N: usize>(matrix: &mut [V], i: usize, j: usize) {
    let (mut rows, mut pivot_rows) = ([&matrix[..0]; N], [&matrix[..0]; PANEL]);
    let mut sums = [[matrix[0]; PANEL]; N];
    for n in 0..N {
        let (known, entries) = matrix[triangle(i + n)..][..j + PANEL].split_at(j);
        rows[n] = known;
        sums[n].copy_from_slice(entries);
    }
    for (p, row) in pivot_rows.iter_mut().enumerate() {
        *row = &matrix[triangle(j + p)..][..j];
    }
    for k in 0..j {
        for n in 0..N {
            for p in 0..PANEL {
                sums[n][p] = sums[n][p].sub_product(rows[n][k], pivot_rows[p][k]);
            }
        }
    }
    for p in 0..PANEL {
        let corner = &matrix[triangle(j + p) + j..][..=p];
        for sums in &mut sums {
            for q in 0..p {
                sums[p] = sums[p].sub_product(sums[q], corner[q]);
            }
            sums[p] = sums[p] * corner[p];
        }
    }
    for (n, sums) in sums.iter().enumerate() {
        matrix[triangle(i + n) + j..][..PANEL].copy_from_slice(sums);
    }
}

/// Solves in place with a result of [`factor`].
#[inline(never)]
pub(super) fn solve<V: Vector>(zero: V, factor: &[V], b: &mut [V]) {
    // Each step waits for the last, so a short vector is worth keeping in registers.
    #[inline(always)]
    fn in_registers<V: Vector, const N: usize>(factor: &[V], b: &mut [V]) {
        let mut own = [b[0]; N];
        own.copy_from_slice(b);
        substitute(&factor[..triangle(N)], &mut own);
        b.copy_from_slice(&own);
    }
    vectorized!(zero, {
        match b.len() {
            2 => in_registers::<V, 2>(factor, b),
            3 => in_registers::<V, 3>(factor, b),
            4 => in_registers::<V, 4>(factor, b),
            5 => in_registers::<V, 5>(factor, b),
            6 => in_registers::<V, 6>(factor, b),
            7 => in_registers::<V, 7>(factor, b),
            8 => in_registers::<V, 8>(factor, b),
            9 => in_registers::<V, 9>(factor, b),
            10 => in_registers::<V, 10>(factor, b),
            _ => substitute(factor, b),
        }
    })
}

#[inline(always)]
fn substitute<V: Vector>(factor: &[V], b: &mut [V]) {
    for i in 0..b.len() {
        let row = &factor[triangle(i)..][..i + 1];
        let mut sum = b[i];
        for j in 0..i {
            sum = sum.sub_product(row[j], b[j]);
        }
        b[i] = sum * row[i];
    }
    for i in (0..b.len()).rev() {
        let row = &factor[triangle(i)..][..i + 1];
        let known = b[i] * row[i];
        b[i] = known;
        for j in 0..i {
            b[j] = b[j].sub_product(row[j], known);
        }
    }
}
