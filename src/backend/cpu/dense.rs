//! Small dense linear algebra, on one agent's numbers in each lane.
//!
//! A symmetric or triangular matrix is *packed*: its lower triangle, row by row.

use super::simd::{Real, Vector};

/// The length of a packed matrix of order `n`, which is also where its row `n` starts.
#[inline(always)]
pub(super) const fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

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
#[inline(never)]
pub(super) fn factor<V: Vector>(matrix: &mut [V], n: usize, shift: V) {
    /// Column `j` of the `N` rows from `first` on.
    #[inline(always)]
    fn eliminate<V: Vector, const N: usize>(matrix: &mut [V], first: usize, j: usize, reciprocal: V) {
        let pivot_row = &matrix[triangle(j)..][..j];
        let (mut rows, mut sums) = ([pivot_row; N], [reciprocal; N]);
        for n in 0..N {
            let row = &matrix[triangle(first + n)..][..=j];
            (rows[n], sums[n]) = (&row[..j], row[j]);
        }
        for k in 0..j {
            for n in 0..N {
                sums[n] = sums[n].sub_product(rows[n][k], pivot_row[k]);
            }
        }
        for n in 0..N {
            matrix[triangle(first + n) + j] = sums[n] * reciprocal;
        }
    }
    vectorized!(shift, {
        for j in 0..n {
            let (row, diagonal) = matrix[triangle(j)..][..=j].split_at_mut(j);
            // No exact pivot is below the shift, and one below the diagonal's rounding is noise.
            let floor = shift.max(diagonal[0] * shift.constant(V::Real::EPSILON));
            let pivot = floor.max(diagonal[0] + shift - dot(shift, row, row));
            let reciprocal = shift.constant(1.0) / pivot.sqrt();
            diagonal[0] = reciprocal;
            let mut i = j + 1;
            while i + 4 <= n {
                eliminate::<V, 4>(matrix, i, j, reciprocal);
                i += 4;
            }
            for i in i..n {
                eliminate::<V, 1>(matrix, i, j, reciprocal);
            }
        }
    })
}

/// Solves in place with a result of [`factor`].
#[inline(never)]
pub(super) fn solve<V: Vector>(zero: V, factor: &[V], b: &mut [V]) {
    vectorized!(zero, {
        for i in 0..b.len() {
            let row = &factor[triangle(i)..][..=i];
            let mut sum = b[i];
            for (&entry, &known) in row.iter().zip(&b[..i]) {
                sum = sum.sub_product(entry, known);
            }
            b[i] = sum * row[i];
        }
        for i in (0..b.len()).rev() {
            let row = &factor[triangle(i)..][..=i];
            let known = b[i] * row[i];
            b[i] = known;
            for (b, &entry) in b[..i].iter_mut().zip(row) {
                *b = b.sub_product(entry, known);
            }
        }
    })
}
