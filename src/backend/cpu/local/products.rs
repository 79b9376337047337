//! ΣⱼPᵢⱼδⱼ over some of an agent's edges, with the coordinates in the lanes.
//!
//! Each Pⱼ multiplies its own difference δⱼ = xᵢ − xⱼ. Sending Pⱼxⱼ instead would save reading the matrices, but
//! its rounding error would not vanish as the agents come to agree, and Σφᵢ would drift by that in every round.

use crate::backend::cpu::dense::add;
use crate::backend::cpu::simd::Vector;
use crate::backend::cpu::transpose::Square;
use crate::linalg::triangle;

/// The matrices that are multiplied together, so that each sum is loaded and stored once for them all.
const BATCH: usize = 5;

pub(super) struct EdgeProducts<V> {
    zero: V,
    dim: usize,
    /// Each lane's number.
    lanes: V,
    /// Where the waiting matrices start, and their vectors, a vector of coordinates at a time.
    starts: [usize; BATCH],
    waiting: usize,
    vectors: Vec<[V; BATCH]>,
    /// Σδⱼ.
    total: Vec<V>,
    has_edges: bool,
    /// The products with the lower triangles, whose lanes have yet to be added up, and with what is above them.
    along_rows: Vec<V>,
    along_columns: Vec<V>,
}

impl<V: Vector> EdgeProducts<V> {
    pub fn new(zero: V, d: usize) -> Self {
        let (mut lanes, chunks) = (zero, d.div_ceil(V::LANES));
        (0..V::LANES).for_each(|lane| lanes.set_lane(lane, lane as f64));
        Self {
            zero,
            dim: d,
            lanes,
            starts: [0; BATCH],
            waiting: 0,
            vectors: vec![[zero; BATCH]; chunks],
            total: vec![zero; chunks],
            has_edges: false,
            along_rows: vec![zero; chunks * V::LANES],
            along_columns: vec![zero; chunks],
        }
    }

    /// Adds an edge whose ends' matrices lie in `messages` from these starts on. The agent's own has none if it is
    /// the one that [`finish`](Self::finish) gets. Lanes past the last coordinate may hold anything.
    #[inline(always)]
    pub fn add(&mut self, messages: &[V::Real], (own, other): (Option<usize>, usize), difference: &[V]) {
        self.has_edges = true;
        self.push(messages, other, difference);
        match own {
            Some(own) => self.push(messages, own, difference),
            None => add(&mut self.total, difference),
        }
    }

    #[inline(always)]
    fn push(&mut self, messages: &[V::Real], start: usize, vector: &[V]) {
        for (vectors, &entries) in self.vectors.iter_mut().zip(vector) {
            vectors[self.waiting] = entries;
        }
        self.starts[self.waiting] = start;
        self.waiting += 1;
        if self.waiting == BATCH {
            self.multiply(messages);
        }
    }

    /// Adds the sum to `sum`, given where the agent's own matrix starts, and starts anew.
    #[inline(always)]
    pub fn finish(&mut self, messages: &[V::Real], own_start: usize, sum: &mut [V]) {
        if !std::mem::take(&mut self.has_edges) {
            return;
        }
        for (vectors, total) in self.vectors.iter_mut().zip(&mut self.total) {
            vectors[self.waiting] = std::mem::replace(total, self.zero);
        }
        self.starts[self.waiting] = own_start;
        self.waiting += 1;
        self.multiply(messages);
        let (zero, half) = (self.zero.constant(0.0), self.zero.constant(0.5));
        let chunks = self.along_rows.chunks_exact_mut(V::LANES).zip(&mut self.along_columns);
        for (sum, (rows, column)) in sum.iter_mut().zip(chunks) {
            *sum = sum.add_product(half, std::mem::replace(column, zero) + take_sums_of_lanes(zero, rows));
        }
    }

    #[inline(never)]
    fn multiply(&mut self, messages: &[V::Real]) {
        vectorized!(self.zero, {
            match std::mem::take(&mut self.waiting) {
                1 => self.multiply_first::<1>(messages),
                2 => self.multiply_first::<2>(messages),
                3 => self.multiply_first::<3>(messages),
                4 => self.multiply_first::<4>(messages),
                _ => self.multiply_first::<BATCH>(messages),
            }
        })
    }

    /// A row's last vector reaches past the diagonal into the next row. Those lanes are dropped from the results.
    #[inline(always)]
    fn multiply_first<const N: usize>(&mut self, messages: &[V::Real]) {
        let (zero, len) = (self.zero.constant(0.0), triangle(self.dim) + V::LANES);
        let mut matrices = [&messages[..0]; N];
        for n in 0..N {
            matrices[n] = &messages[self.starts[n]..][..len];
        }
        for (k, row_sum) in self.along_rows[..self.dim].iter_mut().enumerate() {
            let (last, lane) = (k / V::LANES, k % V::LANES);
            let (vectors, columns) = (&self.vectors[..=last], &mut self.along_columns[..=last]);
            let mut own = [zero; N];
            for n in 0..N {
                own[n] = zero.splat(vectors[last][n].lanes()[lane]);
            }
            let mut sum = *row_sum;
            for chunk in 0..last {
                let (row, column) = products(&matrices, triangle(k) + chunk * V::LANES, &vectors[chunk], own);
                (sum, columns[chunk]) = (sum + row, columns[chunk] + column);
            }
            let (row, column) = products(&matrices, triangle(k) + last * V::LANES, &vectors[last], own);
            let diagonal = zero.splat(self.lanes.lanes()[lane]);
            *row_sum = sum + diagonal.if_less(self.lanes, zero, row);
            columns[last] = columns[last] + self.lanes.if_less(diagonal, column, zero);
        }
    }
}

/// Lane k has the sum of the k-th vector's lanes. There are as many vectors as lanes, and they are left at zero.
#[inline(always)]
fn take_sums_of_lanes<V: Vector>(zero: V, vectors: &mut [V]) -> V {
    /// Halves the vectors, and the lanes that each original one is spread over.
    #[inline(always)]
    fn fold<V: Vector, const HALF: usize>(partial: &mut Square<V>) {
        for k in 0..if HALF < V::LANES { HALF } else { 0 } {
            let [low, high] = partial[k].interleave(partial[k + HALF]);
            partial[k] = low + high;
        }
    }
    let mut partial = [zero; 16];
    for k in 0..V::LANES {
        partial[k] = std::mem::replace(&mut vectors[k], zero);
    }
    fold::<V, 8>(&mut partial);
    fold::<V, 4>(&mut partial);
    fold::<V, 2>(&mut partial);
    fold::<V, 1>(&mut partial);
    partial[0]
}

/// The matrices' entries from `at` on, times the vectors' coordinates in their columns and times that in their row.
#[inline(always)]
fn products<V: Vector, const N: usize>(
    matrices: &[&[V::Real]; N],
    at: usize,
    vectors: &[V; BATCH],
    own: [V; N],
) -> (V, V) {
    let entries = own[0].load(&matrices[0][at..at + V::LANES]);
    let (mut row, mut column) = (entries * vectors[0], entries * own[0]);
    for n in 1..N {
        let entries = own[0].load(&matrices[n][at..at + V::LANES]);
        (row, column) = (row.add_product(entries, vectors[n]), column.add_product(entries, own[n]));
    }
    (row, column)
}
