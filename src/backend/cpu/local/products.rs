//! ΣⱼPᵢⱼδⱼ over some of an agent's edges, with the coordinates in the lanes.
//!
//! Each Pⱼ multiplies its own difference δⱼ = xᵢ − xⱼ. Sending Pⱼxⱼ instead would save reading the matrices, but
//! its rounding error would not vanish as the agents come to agree, and Σφᵢ would drift by that in every round.

use crate::backend::cpu::dense::add;
use crate::backend::cpu::simd::Vector;
use crate::linalg::triangle;

/// The matrices that are multiplied together, so that each sum is loaded and stored once for them all.
const BATCH: usize = 4;

pub(super) struct EdgeProducts<V> {
    zero: V,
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
            lanes,
            starts: [0; BATCH],
            waiting: 0,
            vectors: vec![[zero; BATCH]; chunks],
            total: vec![zero; chunks],
            has_edges: false,
            along_rows: vec![zero; d],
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
    pub fn finish(&mut self, messages: &[V::Real], own_start: usize, sum: &mut [f64]) {
        if !std::mem::take(&mut self.has_edges) {
            return;
        }
        for (vectors, total) in self.vectors.iter_mut().zip(&mut self.total) {
            vectors[self.waiting] = std::mem::replace(total, self.zero);
        }
        self.starts[self.waiting] = own_start;
        self.waiting += 1;
        self.multiply(messages);
        let chunks = sum.chunks_mut(V::LANES).zip(self.along_rows.chunks_mut(V::LANES));
        for ((sums, rows), column) in chunks.zip(&mut self.along_columns) {
            for ((sum, row), &above) in sums.iter_mut().zip(rows).zip(column.lanes()) {
                *sum += 0.5 * (std::mem::replace(row, self.zero).sum() + above).into();
            }
            *column = self.zero;
        }
    }

    #[inline(never)]
    fn multiply(&mut self, messages: &[V::Real]) {
        vectorized!(self.zero, {
            match std::mem::take(&mut self.waiting) {
                1 => self.multiply_first::<1>(messages),
                2 => self.multiply_first::<2>(messages),
                3 => self.multiply_first::<3>(messages),
                _ => self.multiply_first::<BATCH>(messages),
            }
        })
    }

    /// A row's last vector reaches past the diagonal into the next row. Those lanes are dropped from the results.
    #[inline(always)]
    fn multiply_first<const N: usize>(&mut self, messages: &[V::Real]) {
        let (zero, len) = (self.zero.constant(0.0), triangle(self.along_rows.len()) + V::LANES);
        let mut matrices = [&messages[..0]; N];
        for n in 0..N {
            matrices[n] = &messages[self.starts[n]..][..len];
        }
        for (k, row_sum) in self.along_rows.iter_mut().enumerate() {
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
