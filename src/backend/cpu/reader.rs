//! Reading the host's rows into slabs. They are scaled and whitened in f64, whatever the slab's type.

use std::iter::repeat;
use std::ops::Range;

use super::loss::padding_target;
use super::simd::Vector;
use super::slab::BLOCK;
use super::transpose::transpose;
use crate::problem::{Loss, Rows};

/// The whitened features that are worked out together. With a block's rows they fit in 16 registers.
const FEATURES_AT_ONCE: usize = 3;

/// Rows are asked for at least and at most this many bytes before they are read.
const LOOKAHEAD: [usize; 2] = [4 << 10, 256 << 10];

/// Which slots go into each lane of a slab. Lanes are filled up with padding.
pub(super) struct Deal {
    lanes: [Range<usize>; 16],
    /// From one of a lane's slots to its next.
    step: usize,
    /// Whether the caller asks the memory for later rows, so that the reader need not.
    pub is_requested: bool,
}

impl Deal {
    /// Each list of slots in a lane of its own.
    pub fn across(lists: impl IntoIterator<Item = Range<usize>>) -> Self {
        let mut lists = lists.into_iter();
        Self {
            lanes: std::array::from_fn(|_| lists.next().unwrap_or_default()),
            step: 1,
            is_requested: false,
        }
    }

    /// One list over all of this many lanes.
    pub fn along(slots: Range<usize>, lanes: usize) -> Self {
        Self {
            lanes: std::array::from_fn(|lane| slots.start + lane..slots.end),
            step: lanes,
            is_requested: false,
        }
    }

    /// How many slots ahead to ask for rows of this many bytes. Deals follow each other, so it is the same
    /// place in the next one, unless that is too far.
    fn lookahead(&self, row_bytes: usize) -> usize {
        if self.is_requested {
            return 0;
        }
        let slots =
            if self.step == 1 { self.lanes.iter().map(Range::len).sum() } else { self.lanes[0].len() };
        let [least, most] = LOOKAHEAD.map(|bytes| bytes.div_ceil(row_bytes));
        if slots <= most { slots.max(least) } else { least.next_multiple_of(self.step) }
    }

    #[inline(always)]
    fn slot(&self, row: usize, lane: usize) -> Option<usize> {
        Some(self.lanes[lane].start + row * self.step).filter(|&slot| slot < self.lanes[lane].end)
    }
}

/// `W` is the vector of f64 in which it works.
pub(super) struct Reader<'a, W> {
    rows: Rows<'a>,
    padding: f64,
    /// The basis's centre and the reciprocals of its scales, filled up to whole vectors.
    centre: Vec<f64>,
    reciprocal_scales: Vec<f64>,
    /// The data's last rows, with room after them to load whole vectors, and where they start in it.
    last_rows: (Vec<f64>, usize),
    block: Vec<W>,
    /// That of the present deal.
    lookahead: usize,
}

impl<'a, W: Vector<Real = f64>> Reader<'a, W> {
    pub fn new(zero: W, rows: Rows<'a>, loss: &Loss) -> Self {
        let (values, padded) = (rows.data.values().dense(), rows.data.features().next_multiple_of(W::LANES));
        let filled_up =
            |values: &[f64], len: usize| values.iter().chain(repeat(&0.0)).take(len).copied().collect();
        let reciprocal_scales: Vec<f64> = rows.basis.scale.iter().map(|scale| scale.recip()).collect();
        let first_of_last = values.len().saturating_sub(padded);
        Self {
            rows,
            padding: padding_target(loss),
            centre: filled_up(&rows.basis.centre, padded),
            reciprocal_scales: filled_up(&reciprocal_scales, padded),
            last_rows: (filled_up(&values[first_of_last..], 2 * padded), first_of_last),
            // An intercept and the target come after the features.
            block: vec![zero; BLOCK * (padded + 2)],
            lookahead: 0,
        }
    }

    /// Overwrites a slab, which must be deep enough for every lane's slots.
    #[inline(never)]
    pub fn fill<V: Vector<Wide = W>>(&mut self, deal: &Deal, slab: &mut [V]) {
        let (width, mut wide) = (self.rows.dim() + 1, std::mem::take(&mut self.block));
        self.lookahead = deal.lookahead(self.rows.data.features() * size_of::<f64>());
        for (index, block) in slab.chunks_mut(BLOCK * width).enumerate() {
            for part in 0..V::LANES / W::LANES {
                let first = (index * BLOCK, part * W::LANES);
                match block.len() / width {
                    BLOCK => self.read_block::<BLOCK>(deal, first, wide.as_chunks_mut().0),
                    3 => self.read_block::<3>(deal, first, wide.as_chunks_mut().0),
                    2 => self.read_block::<2>(deal, first, wide.as_chunks_mut().0),
                    _ => self.read_block::<1>(deal, first, wide.as_chunks_mut().0),
                }
                set_part(block, part, &wide);
            }
        }
        self.block = wide;
    }

    /// Reads a block of `N` rows for as many lanes as `W` has, from this row and lane on.
    #[inline(never)]
    fn read_block<const N: usize>(
        &self,
        deal: &Deal,
        (first_row, first_lane): (usize, usize),
        columns: &mut [[W; N]],
    ) {
        vectorized!(columns[0][0], {
            let (rows, zero) = (self.rows, columns[0][0].constant(0.0));
            for n in 0..N {
                if rows.data.is_stored_sparse() {
                    self.fill_sparse(deal, (first_row + n, first_lane), columns, n);
                    continue;
                }
                let Sources { features, targets, present } =
                    self.sources(zero, deal, first_row + n, first_lane);
                self.transpose_scaled(&features, columns, n);
                if rows.basis.intercept {
                    columns[rows.dim() - 1][n] = present * zero.splat(rows.basis.constant);
                }
                columns[rows.dim()][n] = targets;
            }
            if let Some(whitening) = &rows.basis.whitening {
                whiten(&mut columns[..rows.dim()], whitening.backward.as_slice());
            }
        })
    }

    /// Writes a sparse row with its zeros in each lane, as row `n` of a block.
    #[inline(never)]
    fn fill_sparse<const N: usize>(
        &self,
        deal: &Deal,
        (row, first_lane): (usize, usize),
        columns: &mut [[W; N]],
        n: usize,
    ) {
        vectorized!(columns[0][0], {
            let (rows, zero) = (self.rows, columns[0][0].constant(0.0));
            let slots = (0..W::LANES).filter_map(|lane| Some((lane, deal.slot(row, first_lane + lane)?)));
            let (mut present, mut targets) = (zero, zero.splat(self.padding));
            for (lane, slot) in slots.clone() {
                present.set_lane(lane, 1.0);
                targets.set_lane(lane, rows.target(slot));
            }
            let scaled = |j: usize, value: f64| (value - self.centre[j]) * self.reciprocal_scales[j];
            for (j, column) in columns[..rows.data.features()].iter_mut().enumerate() {
                column[n] = present * zero.splat(scaled(j, 0.0));
            }
            for (lane, slot) in slots {
                let entries = rows.data.entries(rows.holdings.row_in(slot));
                entries.for_each(|(j, value)| columns[j][n].set_lane(lane, scaled(j, value)));
            }
            if rows.basis.intercept {
                columns[rows.dim() - 1][n] = present * zero.splat(rows.basis.constant);
            }
            columns[rows.dim()][n] = targets;
        })
    }

    /// Finds one row for each lane, and asks for a later one.
    #[inline(always)]
    fn sources(&self, zero: W, deal: &Deal, row: usize, first_lane: usize) -> Sources<'_, W> {
        let Rows { data, holdings, positive, target_origin, .. } = self.rows;
        let (values, targets, width, padded) =
            (data.values().dense(), data.targets(), data.features(), self.centre.len());
        // Padding reads the centre, which scales to zero.
        let mut sources =
            Sources { features: [&self.centre[..]; 16], targets: zero, present: zero.constant(1.0) };
        for lane in 0..W::LANES {
            let Some(slot) = deal.slot(row, first_lane + lane) else {
                sources.present.set_lane(lane, 0.0);
                continue;
            };
            let (row, later) = match &holdings.order {
                None => (slot, slot + self.lookahead),
                Some(order) => {
                    (order[slot] as usize, order.get(slot + self.lookahead).map_or(0, |&row| row as usize))
                }
            };
            zero.prefetch(values.as_ptr().wrapping_add(later * width), width);
            let (last_rows, first_of_last) = &self.last_rows;
            sources.features[lane] = match values.get(row * width..row * width + padded) {
                Some(features) => features,
                None => &last_rows[row * width - first_of_last..],
            };
            sources.targets.set_lane(lane, targets[row] - target_origin);
        }
        if let Some(label) = positive {
            sources.targets = sources.targets.if_equal(zero.splat(label), zero.constant(1.0), zero);
        }
        sources.targets = sources.present.choose(sources.targets, zero.splat(self.padding));
        sources
    }

    /// Writes the lanes' rows, in scaled coordinates, as row `n` of a block.
    #[inline(always)]
    fn transpose_scaled<const N: usize>(&self, rows: &[&[f64]; 16], columns: &mut [[W; N]], n: usize) {
        let zero = columns[0][0].constant(0.0);
        let scaling = self.centre.chunks_exact(W::LANES).zip(self.reciprocal_scales.chunks_exact(W::LANES));
        for (chunk, ((centre, reciprocal), columns)) in
            scaling.zip(columns.chunks_exact_mut(W::LANES)).enumerate()
        {
            let (centre, reciprocal, mut square) = (zero.load(centre), zero.load(reciprocal), [zero; 16]);
            for lane in 0..W::LANES {
                let features = zero.load(&rows[lane][chunk * W::LANES..(chunk + 1) * W::LANES]);
                square[lane] = (features - centre) * reciprocal;
            }
            transpose(&mut square);
            for k in 0..W::LANES {
                columns[k][n] = square[k];
            }
        }
    }
}

/// One row in each lane.
struct Sources<'a, W> {
    /// Each is at least as long as the whole vectors that cover it.
    features: [&'a [f64]; 16],
    targets: W,
    /// Flags the lanes that are not padding.
    present: W,
}

/// Replaces each row a by R⁻ᵀa. R⁻¹ is upper triangular and given by columns, so a new feature needs
/// only the old ones up to its own, and the work can go backwards in place.
#[inline(always)]
fn whiten<W: Vector<Real = f64>, const N: usize>(features: &mut [[W; N]], backward: &[f64]) {
    let mut end = features.len();
    while end >= FEATURES_AT_ONCE {
        whiten_last::<W, N, FEATURES_AT_ONCE>(features, end, backward);
        end -= FEATURES_AT_ONCE;
    }
    while end > 0 {
        whiten_last::<W, N, 1>(features, end, backward);
        end -= 1;
    }
}

/// The `COUNT` features before `end`.
#[inline(always)]
fn whiten_last<W: Vector<Real = f64>, const N: usize, const COUNT: usize>(
    features: &mut [[W; N]],
    end: usize,
    backward: &[f64],
) {
    let (d, zero) = (features.len(), features[0][0].constant(0.0));
    let columns: [_; COUNT] = super::dense::leading_rows(&backward[(end - COUNT) * d..], d, end);
    let mut sums = [[zero; N]; COUNT];
    for (k, old) in features[..end].iter().enumerate() {
        for j in 0..COUNT {
            for n in 0..N {
                sums[j][n] = sums[j][n].add_product(zero.splat(columns[j][k]), old[n]);
            }
        }
    }
    features[end - COUNT..end].copy_from_slice(&sums);
}

/// Writes `wide` into one part of the lanes of `block`.
#[inline(never)]
fn set_part<V: Vector>(block: &mut [V], part: usize, wide: &[V::Wide]) {
    vectorized!(wide[0], {
        for (vector, &wide) in block.iter_mut().zip(wide) {
            vector.set_part(part, wide);
            // A store waits for its line as a load does.
            wide.prefetch(std::ptr::from_ref(vector).wrapping_byte_add(LOOKAHEAD[0]), 1);
        }
    })
}
