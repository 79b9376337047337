//! Between iterates that lie one after another and a group's lanes, by transposing in registers.

use super::simd::Vector;

/// Room for a square of any vector's lanes. Only the first [`Vector::LANES`] are in use.
pub(super) type Square<V> = [V; 16];

#[inline(always)]
pub(super) fn transpose<V: Vector>(square: &mut Square<V>) {
    // Each perfect shuffle rotates the bits of an entry's index by one.
    for _ in 0..V::LANES.ilog2() {
        let before = *square;
        for row in 0..V::LANES / 2 {
            [square[2 * row], square[2 * row + 1]] = before[row].interleave(before[row + V::LANES / 2]);
        }
    }
}

/// Moves into lanes the rows of `x.len()` numbers that start every `stride`. Lanes past the end of
/// `rows` become zero.
#[inline(never)]
pub(super) fn to_lanes<V: Vector>(zero: V, rows: &[V::Real], stride: usize, x: &mut [V]) {
    vectorized!(zero, {
        if V::IS_SINGLE {
            return x.iter_mut().zip(rows).for_each(|(x, &value)| *x = zero.splat(value));
        }
        let mut starts = [0; 16];
        for (lane, start) in starts[..V::LANES].iter_mut().enumerate() {
            *start = lane * stride;
        }
        gather_to_lanes(zero, rows, &starts, x);
    })
}

/// The same for a row that starts anywhere in each lane.
#[inline(always)]
pub(super) fn gather_to_lanes<V: Vector>(zero: V, rows: &[V::Real], starts: &[usize; 16], x: &mut [V]) {
    for (chunk, x) in x.chunks_mut(V::LANES).enumerate() {
        let mut square = [zero.constant(0.0); 16];
        for (row, start) in square[..V::LANES].iter_mut().zip(starts) {
            *row = zero.load_some(rows.get(start + chunk * V::LANES..).unwrap_or_default());
        }
        transpose(&mut square);
        for (k, &column) in square[..V::LANES].iter().enumerate() {
            let Some(x) = x.get_mut(k) else { break };
            *x = column;
        }
    }
}

/// Writes the lanes one after another, as many as `rows` has room for. It must end with the last.
#[inline(never)]
pub(super) fn from_lanes<V: Vector>(x: &[V], rows: &mut [V::Real]) {
    vectorized!(x[0], {
        if V::IS_SINGLE {
            return rows.iter_mut().zip(x).for_each(|(value, x)| *value = x.lanes()[0]);
        }
        // A short chunk spills into the next row, which the stores after it put right.
        for (chunk, columns) in x.chunks(V::LANES).enumerate().rev() {
            let mut square = [columns[0]; 16];
            for (k, column) in square[..V::LANES].iter_mut().enumerate() {
                *column = columns[k.min(columns.len() - 1)];
            }
            transpose(&mut square);
            for (lane, row) in square[..V::LANES].iter().enumerate() {
                row.store_some(rows.get_mut(lane * x.len() + chunk * V::LANES..).unwrap_or_default());
            }
        }
    })
}
